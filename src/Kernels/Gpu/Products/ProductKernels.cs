using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>The kernels of one scheme, on one kind of cores.</summary>
/// <param name="Fused">Null if the scheme has only the staged form.</param>
/// <param name="Finish">Null unless the scheme has several components.</param>
internal sealed record ProductKernels(
    GpuKernel<ProductArguments>? Fused,
    GpuKernel<ProductArguments> Gather,
    GpuKernel<ProductArguments> Staged,
    GpuKernel<ProductArguments>? Finish
)
{
    public IEnumerable<GpuKernel> Members => new[] { Fused, Gather, Staged, Finish }.OfType<GpuKernel>();

    /// <param name="suffix">The format, and the cores if they are not the portable ones.</param>
    public static ProductKernels Of<TMath, TScheme, TCores, TTile>(string scheme, string suffix)
        where TMath : struct, IArithmetic
        where TScheme : struct, IScheme
        where TCores : struct, ICores
        where TTile : struct, ITile<TTile> =>
        new(
            new($"{scheme}_fused_{suffix}", FusedProduct.Run<TMath, TScheme, TCores>, FusedProduct.Threads)
            {
                GroupsAtOnce = TScheme.Components > 1 ? 2 : 4,
            },
            new($"{scheme}_gather_{suffix}", StagedProduct.Gather<TScheme>, IScheme.Threads),
            new($"{scheme}_product_{suffix}", StagedProduct.Multiply<TScheme, TTile>, StagedProduct.Threads)
            {
                GroupsAtOnce = TTile.GroupsAtOnce,
            },
            TScheme.Components > 1
                ? new($"{scheme}_finish_{suffix}", StagedProduct.Finish<TScheme>, StagedProduct.Threads) { GroupsAtOnce = 5 }
                : null
        );
}

/// <summary>The schemes' kernels.</summary>
internal sealed record ProductSet(ProductKernels Direct, ProductKernels Winograd, ProductKernels Gdn)
{
    private static readonly GpuKernel<ProductArguments> LargeGather =
            new("large_gather_fixed", LargeTileGather.Run, LargeTileGather.Threads),
        LargeFinish = new("large_finish_fixed", LargeTileFinish.Run, StagedProduct.Threads);

    public static ProductSet Fixed { get; } = Of<FixedArithmetic, PortableCores<FixedArithmetic>, PortableTile<FixedArithmetic>>("fixed");
    public static ProductSet Float { get; } = Of<FloatArithmetic, PortableCores<FloatArithmetic>, PortableTile<FloatArithmetic>>("float");

    /// <summary>Fixed point, for CUDA from sm_80 on. OpenCL would drop their assembly without a word.</summary>
    public static ProductSet Tensor { get; } = Of<FixedArithmetic, TensorCores, TensorTile>("fixed_mma");

    /// <summary>The two ends of large tiles, which both sets in fixed point share.</summary>
    public static IEnumerable<GpuKernel> Shared => [LargeGather, LargeFinish];

    /// <summary>In fixed point only. The product itself is the same for any number of components.</summary>
    public ProductKernels LargeTiles { get; } = new(null, LargeGather, Winograd.Staged, LargeFinish);

    public IEnumerable<GpuKernel> Members => [.. Direct.Members, .. Winograd.Members, .. Gdn.Members];

    private static ProductSet Of<TMath, TCores, TTile>(string suffix)
        where TMath : struct, IArithmetic
        where TCores : struct, ICores
        where TTile : struct, ITile<TTile> =>
        new(
            ProductKernels.Of<TMath, DirectScheme<TMath>, TCores, TTile>("direct", suffix),
            ProductKernels.Of<TMath, WinogradScheme<TMath>, TCores, TTile>("winograd", suffix),
            ProductKernels.Of<TMath, GdnScheme<TMath>, TCores, TTile>("gdn", suffix)
        );
}
