using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>Every GPU kernel of one number format.</summary>
internal sealed class KernelSet
{
    public static KernelSet Fixed { get; } = Of<FixedArithmetic>("fixed");

    public static KernelSet Float { get; } = Of<FloatArithmetic>("float");

    public static GpuKernel<MapArguments> Checksum { get; } = new("checksum", PointwiseKernel.Checksum, PointwiseKernel.Threads);

    public static IEnumerable<GpuKernel> All => [.. Fixed.Members, .. Float.Members, Checksum];

    public required GpuKernel<ProductArguments> GatherPatches { get; init; }

    public required GpuKernel<ProductArguments> DirectProduct { get; init; }

    public required GpuKernel<ProductArguments> GatherTiles { get; init; }

    public required GpuKernel<ProductArguments> WinogradProduct { get; init; }

    public required GpuKernel<ProductArguments> ScatterTiles { get; init; }

    public required GpuKernel<ProductArguments> GatherSquares { get; init; }

    public required GpuKernel<ProductArguments> GdnProduct { get; init; }

    public required GpuKernel<MapArguments> Depthwise { get; init; }

    public required GpuKernel<MapArguments> DynamicDepthwise { get; init; }

    public required GpuKernel<MapArguments> Pooling { get; init; }

    public required GpuKernel<SoftmaxArguments> SoftmaxAttention { get; init; }

    public required GpuKernel<MapArguments> LayerNorm { get; init; }

    public required GpuKernel<MapArguments> WindowAttention { get; init; }

    public required GpuKernel<MapArguments> Pointwise { get; init; }

    /// <summary>The reductions over keys, in order.</summary>
    public required GpuKernel<AttentionArguments>[] KeyReductions { get; init; }

    public required GpuKernel<AttentionArguments> Summarize { get; init; }

    public required GpuKernel<AttentionArguments> Answer { get; init; }

    private IEnumerable<GpuKernel> Members =>
        [
            GatherPatches,
            DirectProduct,
            GatherTiles,
            WinogradProduct,
            ScatterTiles,
            GatherSquares,
            GdnProduct,
            Depthwise,
            DynamicDepthwise,
            Pooling,
            SoftmaxAttention,
            LayerNorm,
            WindowAttention,
            Pointwise,
            .. KeyReductions,
            Summarize,
            Answer,
        ];

    public static KernelSet For(NumberFormat format) => format == NumberFormat.Fixed ? Fixed : Float;

    private static KernelSet Of<TMath>(string format)
        where TMath : struct, IArithmetic
    {
        const int FourWarps = 4 * Groups.Lanes,
            Attention = LinearAttentionKernel<TMath>.Threads;
        return new KernelSet
        {
            GatherPatches = new($"gather patches, {format}", ConvolutionKernel<TMath>.Gather, FourWarps),
            DirectProduct = new($"direct product, {format}", MatrixProduct.Run<TMath, ConvolutionKernel<TMath>>, MatrixProduct.Threads),
            GatherTiles = new($"gather tiles, {format}", WinogradKernel<TMath>.Gather, FourWarps),
            WinogradProduct = new($"winograd product, {format}", MatrixProduct.Run<TMath, WinogradKernel<TMath>>, MatrixProduct.Threads),
            ScatterTiles = new($"scatter tiles, {format}", WinogradKernel<TMath>.Scatter, FourWarps),
            GatherSquares = new($"gather squares, {format}", GdnKernel<TMath>.Gather, FourWarps),
            GdnProduct = new($"gdn product, {format}", MatrixProduct.Run<TMath, GdnKernel<TMath>>, MatrixProduct.Threads),
            Depthwise = new($"depthwise, {format}", DepthwiseKernel.Run<TMath>, FourWarps),
            DynamicDepthwise = new($"dynamic depthwise, {format}", DepthwiseKernel.RunDynamic<TMath>, FourWarps),
            Pooling = new($"pooling, {format}", PoolingKernel.Run<TMath>, PoolingKernel.Threads),
            SoftmaxAttention = new($"softmax attention, {format}", SoftmaxAttentionKernel.Run<TMath>, SoftmaxAttentionKernel.Threads),
            LayerNorm = new($"layer norm, {format}", LayerNormKernel.Run<TMath>, FourWarps),
            WindowAttention = new($"window attention, {format}", WindowAttentionKernel.Run<TMath>, WindowAttentionKernel.Threads),
            Pointwise = new($"pointwise, {format}", PointwiseKernel.Run<TMath>, PointwiseKernel.Threads),
            KeyReductions =
            [
                new($"key maxima, {format}", LinearAttentionKernel<TMath>.FindMaxima, Attention),
                new($"key totals, {format}", LinearAttentionKernel<TMath>.FindTotals, Attention),
                new($"key-value sums, {format}", LinearAttentionKernel<TMath>.SumProducts, Attention),
            ],
            Summarize = new($"summarize heads, {format}", LinearAttentionKernel<TMath>.Summarize, Attention),
            Answer = new($"answer queries, {format}", LinearAttentionKernel<TMath>.Answer, Attention),
        };
    }
}
