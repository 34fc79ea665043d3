using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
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

    /// <summary>Runs some proofs, on a GPU in each variant. A device that is asked for by name must be there.</summary>
    /// <param name="progress">Told a device's name and the share of the proofs that it has run.</param>
    public static List<MlicConformanceResult> Prove(
        Proof[] proofs,
        MlicDevice only,
        int threads,
        Action<string, double>? progress,
        CancellationToken cancellation
    )
    {
        if (!Enum.IsDefined(only))
            throw new ArgumentOutOfRangeException(nameof(only));
        var results = new List<MlicConformanceResult>();
        foreach (IKernels opened in Backends.Present(threads, only, Backends.Insist(only)))
        {
            using IKernels kernels = opened;
            using var check = new ConformanceCheck(kernels, cancellation);
            foreach ((int index, Proof proof) in proofs.Index())
            {
                progress?.Invoke(kernels.Name, (double)index / proofs.Length);
                Finding finding = GpuDrivers.CanCompile && kernels is GpuKernels gpu ? InEachVariant(proof, check, gpu) : proof.Run(check);
                results.Add(new(proof.Name, kernels.Name, finding.Hash, finding.Fault));
            }
        }
        return [.. results.GroupBy(result => result.Stream).SelectMany(ofStream => ofStream)];
    }

    private static Finding InEachVariant(Proof proof, ConformanceCheck check, GpuKernels gpu)
    {
        Finding finding = new(null, null);
        foreach (Variant variant in Variant.Each(gpu.Traits.HasTensorCores))
        {
            gpu.Variant = variant;
            finding = proof.Run(check);
            if (finding.Fault is not null)
                return finding with { Fault = $"with {variant} products, {finding.Fault}" };
        }
        return finding;
    }
}
