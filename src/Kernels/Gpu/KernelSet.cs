using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>The GPU kernels of one number format, other than its <see cref="ProductSet"/>.</summary>
internal sealed class KernelSet
{
    public static KernelSet Fixed { get; } = Of<FixedArithmetic>("fixed");

    public static KernelSet Float { get; } = Of<FloatArithmetic>("float");

    public static GpuKernel<MapArguments> Checksum { get; } = new("checksum", PointwiseKernel.Checksum, PointwiseKernel.Threads);

    public static GpuKernel<ProductArguments> Join { get; } = new("join", PointwiseKernel.Join, PointwiseKernel.Threads);

    public static GpuKernel<PixelArguments> ReadPixels { get; } = new("read_pixels", PixelKernel.Read, PixelKernel.Threads);

    public static GpuKernel<PixelArguments> WritePixels { get; } = new("write_pixels", PixelKernel.Write, PixelKernel.Threads);

    public static GpuKernel<MapArguments> PackBytes { get; } = new("pack_bytes", NarrowCopies.PackBytes, NarrowCopies.Threads);

    public static GpuKernel<MapArguments> PackShorts { get; } = new("pack_shorts", NarrowCopies.PackShorts, NarrowCopies.Threads);

    public static GpuKernel<MapArguments> UnpackShorts { get; } = new("unpack_shorts", NarrowCopies.UnpackShorts, NarrowCopies.Threads);

    public static GpuKernel<RansArguments> CountSymbols { get; } = new("count_symbols", RansKernel.Count, RansKernel.Threads);

    public static GpuKernel<RansArguments> ListSymbols { get; } = new("list_symbols", RansKernel.List, RansKernel.Threads);

    public static GpuKernel<RansArguments> DecodeLanes { get; } = new("decode_lanes", RansKernel.Decode, Rans.GroupLanes);

    public static GpuKernel<RansArguments> AddOutliers { get; } = new("add_outliers", RansKernel.AddOutliers, RansKernel.Threads);

    public static GpuKernel<RansArguments> RoundResiduals { get; } = new("round_residuals", TrellisKernel.Round, TrellisKernel.Threads);

    public static GpuKernel<RansArguments> SearchTrellis { get; } = new("search_trellis", TrellisKernel.Search, TrellisKernel.Threads);

    /// <summary>Every kernel that a device could run.</summary>
    public static IEnumerable<GpuKernel> All(bool hasTensorCores) =>
        [
            .. ProductSet.Fixed.Members,
            .. hasTensorCores ? ProductSet.Tensor.Members : [],
            .. ProductSet.Shared,
            .. Fixed.Members,
            .. ProductSet.Float.Members,
            .. Float.Members,
            Checksum,
            Join,
            ReadPixels,
            WritePixels,
            PackBytes,
            PackShorts,
            UnpackShorts,
            CountSymbols,
            ListSymbols,
            DecodeLanes,
            AddOutliers,
            RoundResiduals,
            SearchTrellis,
        ];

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
            Depthwise = new($"depthwise_{format}", DepthwiseKernel.Run<TMath>, FourWarps),
            DynamicDepthwise = new($"dynamic_depthwise_{format}", DepthwiseKernel.RunDynamic<TMath>, FourWarps),
            Pooling = new($"pooling_{format}", PoolingKernel.Run<TMath>, PoolingKernel.Threads),
            SoftmaxAttention = new($"softmax_attention_{format}", SoftmaxAttentionKernel.Run<TMath>, SoftmaxAttentionKernel.Threads),
            LayerNorm = new($"layer_norm_{format}", LayerNormKernel.Run<TMath>, FourWarps),
            WindowAttention = new($"window_attention_{format}", WindowAttentionKernel.Run<TMath>, WindowAttentionKernel.Threads),
            Pointwise = new($"pointwise_{format}", PointwiseKernel.Run<TMath>, PointwiseKernel.Threads),
            KeyReductions =
            [
                new($"key_maxima_{format}", LinearAttentionKernel<TMath>.FindMaxima, Attention),
                new($"key_totals_{format}", LinearAttentionKernel<TMath>.FindTotals, Attention),
                new($"key_value_sums_{format}", LinearAttentionKernel<TMath>.SumProducts, Attention),
            ],
            Summarize = new($"summarize_heads_{format}", LinearAttentionKernel<TMath>.Summarize, Attention),
            Answer = new($"answer_queries_{format}", LinearAttentionKernel<TMath>.Answer, Attention),
        };
    }
}
