using System.Collections.Concurrent;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu.Gradients;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Chooses the vector width.</summary>
internal static class CpuKernels
{
    /// <summary>The widths, in bits, that this CPU runs in hardware, widest first. 128 is always there, if only in scalar code.</summary>
    public static int[] Widths { get; } =
        Avx512BW.IsSupported ? [512, 256, 128]
        : Avx2.IsSupported ? [256, 128]
        : [128];

    public static IKernels Create(int threads) => Create(threads, Widths[0]);

    public static IKernels Create(int threads, int width) =>
        width switch
        {
            512 => new CpuKernels<Lanes512>(threads),
            256 => new CpuKernels<Lanes256>(threads),
            _ => new CpuKernels<Lanes128>(threads),
        };

    public static IGradientKernels CreateWithGradients(int threads, int? width = null) =>
        (width ?? Widths[0]) switch
        {
            512 => new CpuGradients<Lanes512>(threads),
            256 => new CpuGradients<Lanes256>(threads),
            _ => new CpuGradients<Lanes128>(threads),
        };

    /// <summary>F(4x4) quadruples a filter's memory, which only pays in the narrower layers that see many positions.</summary>
    public static bool UsesWinograd4(Operator op, NumberFormat format) =>
        format == NumberFormat.Float && op is Convolution c && c.Inputs * c.Filters <= 192 * 192;

    public static string Describe(int width) =>
        width switch
        {
            512 => Avx512BW.IsSupported ? "AVX-512" : "512-bit, emulated",
            256 => Avx2.IsSupported ? "AVX2" : "256-bit, emulated",
            _ => Sse2.IsSupported ? "SSE"
            : Vector128.IsHardwareAccelerated ? "NEON"
            : "scalar",
        };
}

/// <summary>The SIMD back end. Any number of threads may launch on it at once.</summary>
internal unsafe class CpuKernels<T>(int threads) : IKernels, IChainKernels
    where T : unmanaged, ILanes<T>
{
    private readonly WorkerTeam team = WorkerTeam.Join(threads);
    private readonly ConcurrentDictionary<Operator, PreparedOperator> floats = new(),
        fixeds = new();
    private readonly Lock preparing = new();
    private int disposals;

    public string Name { get; } = $"cpu ({CpuKernels.Describe(T.Count * 32)})";

    public Storage Allocate(long words) => new HostStorage(words);

    public void Prepare(Operator op, NumberFormat format) => Prepared(op, format);

    public void Run(Convolution op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            ConvolutionKernel.Run<T, FixedVectors<T>>(op, Prepared(op, output.Format), call, output, team);
        else
            ConvolutionKernel.Run<T, FloatVectors<T>>(op, Prepared(op, output.Format), call, output, team);
    }

    public void Run(DepthwiseConvolution op, in Call call, in Tensor output)
    {
        int* bias = Prepared(op, output.Format).Vectors.Words;
        Depthwise(call, output, bias, bias + output.Channels, op.Size);
    }

    public void Run(DynamicDepthwise op, in Call call, in Tensor output) =>
        Depthwise(call, output, Constants.Zeros, new View(call.Inputs[1]).At(0, 0), op.Size);

    public void Run(Pooling op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            team.Run(new PoolingKernel<T, FixedVectors<T>>(new(call.Inputs[0]), new(output)), Pooling.Parts);
        else
            team.Run(new PoolingKernel<T, FloatVectors<T>>(new(call.Inputs[0]), new(output)), Pooling.Parts);
    }

    public void Run(Gdn op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            GdnKernel<T, FixedVectors<T>>.Run(op, Prepared(op, output.Format), call, output, team);
        else
            GdnKernel<T, FloatVectors<T>>.Run(op, Prepared(op, output.Format), call, output, team);
    }

    public void Run(LayerNorm op, in Call call, in Tensor output)
    {
        int* parameters = Prepared(op, output.Format).Vectors.Words;
        if (output.Format == NumberFormat.Fixed)
            team.Run(new LayerNormKernel<T, FixedVectors<T>>(new(call.Inputs[0]), new(output), parameters));
        else
            team.Run(new LayerNormKernel<T, FloatVectors<T>>(new(call.Inputs[0]), new(output), parameters));
    }

    public void Run(WindowAttention op, in Call call, in Tensor output)
    {
        int* bias = Prepared(op, output.Format).Vectors.Words;
        if (output.Format == NumberFormat.Fixed)
            new WindowAttentionKernel<T, FixedVectors<T>>(new(call.Inputs[0]), new(output), bias).Launch(team);
        else
            new WindowAttentionKernel<T, FloatVectors<T>>(new(call.Inputs[0]), new(output), bias).Launch(team);
    }

    public void Run(LinearAttention op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            LinearAttentionKernel<T, FixedVectors<T>>.Launch(op, call, output, team);
        else
            LinearAttentionKernel<T, FloatVectors<T>>.Launch(op, call, output, team);
    }

    public void Run(SoftmaxAttention op, in Call call, in Tensor output)
    {
        View* inputs = stackalloc View[call.Inputs.Length];
        AttentionLaunch launch = LaunchOf(op, call, inputs);
        if (output.Format == NumberFormat.Fixed)
            team.Run(new SoftmaxAttentionKernel<T, FixedVectors<T>>(launch, new(output)), launch.Blocks);
        else
            team.Run(new SoftmaxAttentionKernel<T, FloatVectors<T>>(launch, new(output)), launch.Blocks);
    }

    public void Run(Pointwise op, in Call call, in Tensor output)
    {
        View a = new(call.Inputs[0]),
            b = new(call.Inputs[^1]);
        StepWords step = StepWords.Of(call.Step, call.Inputs[0].Format);
        if (call.Inputs[0].Format == NumberFormat.Fixed)
            team.Run(new PointwiseKernel<T, FixedVectors<T>>(op.Kind, a, b, new(output), step));
        else
            team.Run(new PointwiseKernel<T, FloatVectors<T>>(op.Kind, a, b, new(output), step));
    }

    public void Run(Link[] chain, int top, int end)
    {
        var job = new ChainJob(this, chain, top);
        team.Run(job, (end - top) * job.PiecesInRow);
    }

    public void Checksum(in Tensor tensor, in Tensor parts)
    {
        var words = new Span<int>(new View(parts).At(0, 0), parts.Channels);
        words.Clear();
        words[0] = (int)ChecksumKernel.Run(new View(tensor));
    }

    public void Dispose()
    {
        foreach (PreparedOperator prepared in floats.Values.Concat(fixeds.Values))
            prepared.Dispose();
        floats.Clear();
        fixeds.Clear();
        if (Interlocked.Increment(ref disposals) == 1)
            team.Dispose();
    }

    /// <param name="inputs">Room for a view of each input.</param>
    protected AttentionLaunch LaunchOf(SoftmaxAttention op, in Call call, View* inputs)
    {
        for (int i = 0; i < call.Inputs.Length; i++)
            inputs[i] = new View(call.Inputs[i]);
        return new AttentionLaunch(op, call, inputs, op.PositionBias is null ? null : Prepared(op, call.Inputs[0].Format).Vectors.Words);
    }

    /// <summary>Packs a float operator's weights again, if they were ever packed, after training has changed them.</summary>
    protected void Repack(Operator op) => floats.GetValueOrDefault(op)?.Refresh<T>(team);

    /// <param name="winograd">For float weights not yet packed, a tiling in place of the one that suits whole pictures.</param>
    protected PreparedOperator Prepared(Operator op, NumberFormat format, Tiling? winograd = null)
    {
        ConcurrentDictionary<Operator, PreparedOperator> cache = format == NumberFormat.Fixed ? fixeds : floats;
        if (cache.TryGetValue(op, out PreparedOperator? prepared))
            return prepared;
        lock (preparing)
        {
            if (cache.TryGetValue(op, out prepared))
                return prepared;
            winograd ??= CpuKernels.UsesWinograd4(op, format) ? Tiling.Winograd4 : Tiling.Winograd2;
            return cache[op] = PreparedOperator.Create<T>(op, format, winograd.Value, 2 * T.Count, team);
        }
    }

    private void Depthwise(in Call call, in Tensor output, int* bias, int* weights, int size)
    {
        if (output.Format == NumberFormat.Fixed)
            team.Run(new DepthwiseKernel<T, FixedVectors<T>>(new(call.Inputs[0]), new(output), bias, weights, size, call.Activation));
        else
            team.Run(new DepthwiseKernel<T, FloatVectors<T>>(new(call.Inputs[0]), new(output), bias, weights, size, call.Activation));
    }
}
