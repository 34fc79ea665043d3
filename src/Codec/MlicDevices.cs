using Mlic.Native.Imaging;
using Mlic.Native.Runtime;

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
    internal MlicConformanceResult(string stream, string device, string? fault) => (Stream, Device, Fault) = (stream, device, fault);

    /// <summary>The stream's name.</summary>
    public string Stream { get; }

    /// <summary>As in <see cref="MlicCodec.DeviceName"/>.</summary>
    public string Device { get; }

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
    ) =>
        Enum.IsDefined(device)
            ? DeviceSurvey.Conform(device, Limits.Threads(threads), progress ?? ((_, _) => { }), cancellationToken)
            : throw new ArgumentOutOfRangeException(nameof(device));
}
