using Mlic.Native.Pipeline;

namespace Mlic.Native.Verification;

internal sealed record DeviceStatus(string Name, bool IsUsable, string Status);

/// <param name="Fault">Null if the stream gave its pixels.</param>
internal sealed record ConformanceResult(string Stream, string Device, string? Fault);

/// <summary>Tests every back end of this machine.</summary>
internal static class DeviceSurvey
{
    /// <summary>Each back end's result in the known-answer test, and why each absent one is.</summary>
    public static List<DeviceStatus> List(int threads)
    {
        var devices = new List<DeviceStatus>();
        foreach (IKernels opened in Backends.Present(threads, absent: (api, why) => devices.Add(new($"{api}".ToLowerInvariant(), false, why))))
        {
            using IKernels kernels = opened;
            string? fault = KnownAnswer.Check(kernels);
            devices.Add(new(kernels.Name, fault is null, fault is null ? "ready" : $"fails the known-answer test: {fault}"));
        }
        return devices;
    }

    /// <summary>Decodes the conformance set. A device that is asked for by name must be there.</summary>
    /// <param name="progress">Told a device's name and the share of the streams that it has decoded.</param>
    public static List<ConformanceResult> Conform(MlicDevice only, int threads, Action<string, double> progress, CancellationToken cancellation)
    {
        ConformanceStream[] streams = [.. ConformanceSet.Load()];
        var results = new List<ConformanceResult>();
        foreach (IKernels opened in Backends.Present(threads, only, only == MlicDevice.Auto ? null : (_, reason) => Refuse(reason)))
        {
            using IKernels kernels = opened;
            using var check = new ConformanceCheck(kernels, cancellation);
            foreach ((int index, ConformanceStream stream) in streams.Index())
            {
                progress(kernels.Name, (double)index / streams.Length);
                results.Add(new(stream.Name, kernels.Name, check.Fault(stream)));
            }
        }
        return [.. results.GroupBy(result => result.Stream).SelectMany(ofStream => ofStream)];

        static void Refuse(string reason) => throw new MlicException(MlicError.DeviceUnavailable, reason);
    }
}
