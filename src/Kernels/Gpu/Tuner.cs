using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Execution;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>Lets a device choose its variant: for each form of the product, the fastest cores that pass a test.</summary>
/// <param name="test">Returns null, or what is wrong with a back end.</param>
internal sealed class Tuner(DiskCache cache, Func<GpuKernels, string?> test)
{
    /// <summary>The seconds that a back end takes over a layer that suits its variant's form.</summary>
    public Func<GpuKernels, double> Time { get; init; } = TimeALayer;

    /// <summary>Sets a back end's variant, and returns null; or returns why none will do. A choice from the cache is tested too.</summary>
    public string? Tune(GpuKernels kernels)
    {
        string key = $"{kernels.Traits.Identity}: variant";
        if (cache.Read(key) is [byte fusedCores, byte stagedCores, byte form])
        {
            kernels.Variant = new Variant(fusedCores != 0, stagedCores != 0, (ProductForm)form);
            if (test(kernels) is null)
                return null;
        }

        string? firstFault = null;
        var passed = new List<(Variant Variant, double Seconds)>();
        foreach (Variant variant in Variant.Each(kernels.Traits.HasTensorCores))
        {
            kernels.Variant = variant;
            string? fault = test(kernels);
            firstFault ??= fault;
            if (fault is null)
                passed.Add((variant, kernels.Traits.HasTensorCores ? Time(kernels) : 0));
        }
        Variant? Fastest(ProductForm of) =>
            passed.OrderBy(each => each.Seconds).Select(each => (Variant?)each.Variant).FirstOrDefault(each => each?.Form == of);
        (Variant? fused, Variant? staged) = (Fastest(ProductForm.Fused), Fastest(ProductForm.Staged));
        if ((fused ?? staged) is not { } only)
            return firstFault;
        Variant chosen = kernels.Variant =
            staged is { } wide && fused is not null ? new(only.FusedOnTensorCores, wide.StagedOnTensorCores) : only;
        cache.Write(key, [Convert.ToByte(chosen.FusedOnTensorCores), Convert.ToByte(chosen.StagedOnTensorCores), (byte)chosen.Form]);

        // A variant that faulted may have taken the whole device with it.
        return firstFault is null ? null : test(kernels);
    }

    private static double TimeALayer(GpuKernels kernels)
    {
        const int Channels = 192,
            Rounds = 5,
            Launches = 8;
        (int filters, int side) = kernels.Variant.Form == ProductForm.Fused ? (64, 96) : (Channels, 128);

        // A device multiplies zeros at less power, and so at a higher clock, than real values.
        var random = new Random(1);
        float[] weights = [.. Enumerable.Range(0, filters * 9 * Channels).Select(_ => (random.NextSingle() - 0.5f) / 16)];
        var weight = new ArrayParameter("", [filters, 3, 3, Channels], weights);
        var layer = new Convolution("", weight, new ArrayParameter("", [filters], new float[filters]));
        var shape = new Shape(side, side, Channels, NumberFormat.Fixed);
        using var executor = new Executor(kernels);
        int[] values = [.. Enumerable.Range(0, (int)shape.Size).Select(_ => random.Next(-FixedPoint.One, FixedPoint.One))];
        Tensor input = executor.Upload(shape, values),
            output = layer.Forward(executor, input);
        double best = double.PositiveInfinity;
        for (int round = 0; round < Rounds; round++)
        {
            kernels.Synchronize();
            long start = Stopwatch.GetTimestamp();
            for (int launch = 0; launch < Launches; launch++)
                executor.Launch(layer, new Call([input]), output);
            kernels.Synchronize();
            best = Math.Min(best, Stopwatch.GetElapsedTime(start).TotalSeconds);
        }
        return best;
    }
}
