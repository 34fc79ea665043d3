using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native;

/// <summary>A back end of this machine, or a kind of GPU that it lacks.</summary>
public sealed class MlicDeviceStatus
{
    internal MlicDeviceStatus(string name, bool isUsable, string status) => (Name, IsUsable, Status) = (name, isUsable, status);

    /// <summary>As in <see cref="MlicCodec.DeviceName"/>.</summary>
    public string Name { get; }

    /// <summary>Whether it is there, and passes the known-answer test.</summary>
    public bool IsUsable { get; }

    /// <summary>That it is ready, or why not, for people to read.</summary>
    public string Status { get; }
}

/// <summary>How one back end did on one conformance stream.</summary>
public sealed class MlicConformanceResult
{
    internal MlicConformanceResult(string stream, string device, string? hash, string? fault) =>
        (Stream, Device, Hash, Fault) = (stream, device, hash, fault);

    /// <summary>The stream's name.</summary>
    public string Stream { get; }

    /// <summary>As in <see cref="MlicCodec.DeviceName"/>.</summary>
    public string Device { get; }

    /// <summary>That of the pixels which it gave, as in <see cref="MlicPicture.ComputeHash"/>; or null if it gave none.</summary>
    public string? Hash { get; }

    /// <summary>Null if the stream gave its known pixels. If not, the first operator that went wrong.</summary>
    public string? Fault { get; }
}

/// <summary>Finds this machine's back ends, and proves that they decode as every other machine's do.</summary>
public static class MlicDevices
{
    /// <summary>Starts and tests every back end, which takes seconds for a GPU.</summary>
    public static IReadOnlyList<MlicDeviceStatus> List() => List(threads: 0);

    /// <inheritdoc cref="List()"/>
    /// <param name="threads">As in <see cref="MlicCodecOptions.Threads"/>.</param>
    public static IReadOnlyList<MlicDeviceStatus> List(int threads) => DeviceSurvey.List(Limits.Threads(threads));

    /// <summary>Decodes the built-in conformance files.</summary>
    /// <param name="device">The kind of back end to test. <see cref="MlicDevice.Auto"/> is all that are present.</param>
    /// <param name="cancellationToken">Checked between kernels.</param>
    /// <exception cref="MlicException">The device that was asked for is absent.</exception>
    public static IReadOnlyList<MlicConformanceResult> Verify(
        MlicDevice device = MlicDevice.Auto,
        CancellationToken cancellationToken = default
    ) => VerifyWith(device, threads: 0, progress: null, cancellationToken);

    /// <summary><see cref="Verify"/>, on so many threads and with reports of its progress.</summary>
    /// <param name="threads">As in <see cref="MlicCodecOptions.Threads"/>.</param>
    /// <param name="progress">Told each back end's name, and the share of its files that are done.</param>
    /// <inheritdoc cref="Verify"/>
    public static IReadOnlyList<MlicConformanceResult> VerifyWith(
        MlicDevice device,
        int threads,
        Action<string, double>? progress,
        CancellationToken cancellationToken = default
    ) => DeviceSurvey.Prove(Proof.OfConformanceSet(), device, Limits.Threads(threads), progress, cancellationToken);

    /// <summary>
    /// Proves one model: every back end must decode the same test data to the same pixels, and encode a picture that the CPU decodes. The
    /// results' hashes are the same on every machine.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <inheritdoc cref="VerifyWith"/>
    public static IReadOnlyList<MlicConformanceResult> VerifyModel(
        MlicModel model,
        MlicDevice device = MlicDevice.Auto,
        int threads = 0,
        Action<string, double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        using Model shared = model.Share();
        threads = Limits.Threads(threads);
        return DeviceSurvey.Prove(Proof.Of(shared, threads, cancellationToken), device, threads, progress, cancellationToken);
    }
}
