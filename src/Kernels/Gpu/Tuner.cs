using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Execution;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// Lets a device choose its variant: for each form of the product, the fastest cores that pass a test; and the size up to which the fused
/// form is the faster.
/// </summary>
/// <param name="test">Returns null, or what is wrong with a back end.</param>
internal sealed class Tuner(DiskCache cache, Func<GpuKernels, string?> test)
{
    /// <summary>The range of <see cref="Variant.FusedDoublings"/>.</summary>
    private const int FewestDoublings = -3,
        MostDoublings = 4;

    /// <summary>The seconds that a back end takes over a layer whose size is the usual fused one, doubled so often.</summary>
    public Func<GpuKernels, int, double> Time { get; init; } = TimeALayer;

    /// <summary>Sets a back end's variant, and returns null; or returns why none will do. A choice from the cache is tested too.</summary>
    public string? Tune(GpuKernels kernels)
    {
        string key = $"{kernels.Traits.Identity}: variant";
        if (cache.Read(key) is [byte fusedCores, byte stagedCores, byte form, byte doublings])
        {
            kernels.Variant = new Variant(fusedCores != 0, stagedCores != 0, (ProductForm)form, (sbyte)doublings);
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
                passed.Add((variant, kernels.Traits.HasTensorCores ? Time(kernels, SuitedDoublings(variant.Form)) : 0));
        }
        Variant? Fastest(ProductForm of) =>
            passed.OrderBy(each => each.Seconds).Select(each => (Variant?)each.Variant).FirstOrDefault(each => each?.Form == of);
        (Variant? fused, Variant? staged) = (Fastest(ProductForm.Fused), Fastest(ProductForm.Staged));
        if ((fused ?? staged) is not { } only)
            return firstFault;
        Variant chosen = kernels.Variant =
            staged is { } wide && fused is not null
                ? new(only.FusedOnTensorCores, wide.StagedOnTensorCores, ProductForm.Auto, Crossover(kernels, only, wide))
                : only;
        byte[] cores = [Convert.ToByte(chosen.FusedOnTensorCores), Convert.ToByte(chosen.StagedOnTensorCores)];
        cache.Write(key, [.. cores, (byte)chosen.Form, (byte)chosen.FusedDoublings]);

        // A variant that faulted may have taken the whole device with it.
        return firstFault is null ? null : test(kernels);
    }

    private static int SuitedDoublings(ProductForm form) => form == ProductForm.Fused ? 0 : MostDoublings + 2;

    /// <summary>Doubles a layer for as long as the fused form is no slower on it.</summary>
    private int Crossover(GpuKernels kernels, Variant fused, Variant staged)
    {
        double Seconds(Variant variant, int doublings)
        {
            kernels.Variant = variant;
            return Time(kernels, doublings);
        }
        int last = FewestDoublings;
        while (last < MostDoublings && Seconds(fused, last + 1) <= Seconds(staged, last + 1))
            last++;
        return last;
    }

    private static double TimeALayer(GpuKernels kernels, int doublings)
    {
        // With 64 channels and filters, a Winograd product's fused size is its count of 2x2 tiles.
        const int Channels = 64,
            Width = 32,
            Rounds = 5,
            Launches = 8;
        int height = (int)Math.ScaleB(4 * ProductLauncher.UsualFusedSize / Width, doublings);

        // A device multiplies zeros at less power, and so at a higher clock, than real values.
        var random = new Random(1);
        float[] weights = [.. Enumerable.Range(0, Channels * 9 * Channels).Select(_ => (random.NextSingle() - 0.5f) / 16)];
        var weight = new ArrayParameter("", [Channels, 3, 3, Channels], weights);
        var layer = new Convolution("", weight, new ArrayParameter("", [Channels], new float[Channels]));
        var shape = new Shape(height, Width, Channels, NumberFormat.Fixed);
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
