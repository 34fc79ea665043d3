using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>The kernels of one scheme, on one kind of cores.</summary>
/// <param name="Finish">Null unless the scheme has several components.</param>
internal sealed record ProductKernels(
    GpuKernel<ProductArguments> Fused,
    GpuKernel<ProductArguments> Gather,
    GpuKernel<ProductArguments> Staged,
    GpuKernel<ProductArguments>? Finish
)
{
    public IEnumerable<GpuKernel> Members => Finish is null ? [Fused, Gather, Staged] : [Fused, Gather, Staged, Finish];

    /// <param name="suffix">The format, and the cores if they are not the portable ones.</param>
    public static ProductKernels Of<TMath, TScheme, TCores, TTile>(string scheme, string suffix)
        where TMath : struct, IArithmetic
        where TScheme : struct, IScheme
        where TCores : struct, ICores
        where TTile : struct, ITile<TTile> =>
        new(
            new($"{scheme}_fused_{suffix}", FusedProduct.Run<TMath, TScheme, TCores>, FusedProduct.Threads),
            new($"{scheme}_gather_{suffix}", StagedProduct.Gather<TScheme>, IScheme.Threads),
            new($"{scheme}_product_{suffix}", StagedProduct.Multiply<TScheme, TTile>, StagedProduct.Threads),
            TScheme.Components > 1 ? new($"{scheme}_finish_{suffix}", StagedProduct.Finish<TScheme>, StagedProduct.Threads) : null
        );
}

/// <summary>The three schemes' kernels.</summary>
internal sealed record ProductSet(ProductKernels Direct, ProductKernels Winograd, ProductKernels Gdn)
{
    public static ProductSet Fixed { get; } = Of<FixedArithmetic, PortableCores<FixedArithmetic>, PortableTile<FixedArithmetic>>("fixed");
    public static ProductSet Float { get; } = Of<FloatArithmetic, PortableCores<FloatArithmetic>, PortableTile<FloatArithmetic>>("float");

    /// <summary>Fixed point, for CUDA from sm_80 on. OpenCL would drop their assembly without a word.</summary>
    public static ProductSet Tensor { get; } = Of<FixedArithmetic, TensorCores, TensorTile>("fixed_mma");

    public IEnumerable<GpuKernel> Members => [.. Direct.Members, .. Winograd.Members, .. Gdn.Members];

    private static ProductSet Of<TMath, TCores, TTile>(string suffix)
        where TMath : struct, IArithmetic
        where TCores : struct, ICores
        where TTile : struct, ITile<TTile> =>
        new(
            ProductKernels.Of<TMath, DirectScheme<TMath, TCores>, TCores, TTile>("direct", suffix),
            ProductKernels.Of<TMath, WinogradScheme<TMath>, TCores, TTile>("winograd", suffix),
            ProductKernels.Of<TMath, GdnScheme<TMath, TCores>, TCores, TTile>("gdn", suffix)
        );
}
