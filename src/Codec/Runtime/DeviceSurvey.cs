using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Verification;

namespace Mlic.Native.Runtime;

/// <summary>Tests every back end of this machine.</summary>
internal static class DeviceSurvey
{
    /// <summary>Each back end's result in the known-answer test, and why each absent one is.</summary>
    public static List<MlicDeviceStatus> List(int threads)
    {
        var devices = new List<MlicDeviceStatus>();
        foreach (
            IKernels opened in Backends.Present(threads, absent: (api, why) => devices.Add(new($"{api}".ToLowerInvariant(), false, why)))
        )
        {
            using IKernels kernels = opened;
            string? fault = Backends.Test(kernels);
            string ready = kernels is GpuKernels gpu ? $"ready, with {gpu.Variant} products" : "ready";
            devices.Add(new(kernels.Name, fault is null, fault is null ? ready : $"fails the known-answer test: {fault}"));
        }
        return devices;
    }

    /// <summary>Decodes the conformance set, on a GPU in each variant. A device that is asked for by name must be there.</summary>
    /// <param name="progress">Told a device's name and the share of the streams that it has decoded.</param>
    public static List<MlicConformanceResult> Conform(
        MlicDevice only,
        int threads,
        Action<string, double> progress,
        CancellationToken cancellation
    )
    {
        ConformanceStream[] streams = [.. ConformanceSet.Load()];
        var results = new List<MlicConformanceResult>();
        foreach (IKernels opened in Backends.Present(threads, only, Backends.Insist(only)))
        {
            using IKernels kernels = opened;
            using var check = new ConformanceCheck(kernels, cancellation);
            GpuKernels? gpu = kernels as GpuKernels;
            Variant[] variants = gpu is null ? [default] : Variant.Each(gpu.Traits.HasTensorCores);
            foreach ((int index, ConformanceStream stream) in streams.Index())
            {
                progress(kernels.Name, (double)index / streams.Length);
                results.Add(
                    new(stream.Name, kernels.Name, variants.Select(variant => Fault(stream, variant)).FirstOrDefault(f => f is not null))
                );
            }

            string? Fault(ConformanceStream stream, Variant variant)
            {
                if (gpu is null)
                    return check.Fault(stream);
                gpu.Variant = variant;
                return check.Fault(stream) is { } fault ? $"with {variant} products, {fault}" : null;
            }
        }
        return [.. results.GroupBy(result => result.Stream).SelectMany(ofStream => ofStream)];
    }
}
