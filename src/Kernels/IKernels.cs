using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels;

/// <summary>
/// A back end: one kernel for each operator, in float and in fixed point. A kernel fills the stored positions of its output,
/// which overlaps no input. In fixed point, every back end gives the same bits.
/// </summary>
internal interface IKernels : IDisposable
{
    string Name { get; }

    Granularity Granularity => Granularity.Cpu;

    /// <summary>
    /// The same back end and weights for one thread, whose work does not wait for another's. A back end that any thread may use
    /// returns itself; dispose of any other result.
    /// </summary>
    IKernels OpenQueue() => this;

    /// <summary>If its kernels run ahead, the pictures of a size that may be in flight together.</summary>
    int PicturesAtOnce(long pixels) => 1;

    /// <summary>Uninitialised memory.</summary>
    Storage Allocate(long words);

    /// <summary>Packs an operator's weights now, rather than at its first use.</summary>
    void Prepare(Operator op, NumberFormat format);

    /// <summary>Waits for the kernels and reads begun so far. <see cref="Tensor.Read"/> waits by itself.</summary>
    void Synchronize() { }

    /// <summary><see cref="Tensor.BeginRead"/> for integers from 0 to 254. Only <see cref="Synchronize"/> completes it.</summary>
    void BeginReadBytes(in Tensor tensor, Memory<int> words) => tensor.BeginRead(words);

    /// <summary>The same for integers that usually fit in 16 bits. The tensor must keep its values until then.</summary>
    void BeginReadShorts(in Tensor tensor, Memory<int> words) => tensor.BeginRead(words);

    /// <summary><see cref="Tensor.Write"/> for integers that usually fit in 16 bits.</summary>
    void WriteShorts(in Tensor tensor, ReadOnlySpan<int> words) => tensor.Write(words);

    void Run(Convolution op, in Call call, in Tensor output);

    void Run(DepthwiseConvolution op, in Call call, in Tensor output);

    void Run(Gdn op, in Call call, in Tensor output);

    void Run(LayerNorm op, in Call call, in Tensor output);

    void Run(WindowAttention op, in Call call, in Tensor output);

    void Run(LinearAttention op, in Call call, in Tensor output);

    void Run(SoftmaxAttention op, in Call call, in Tensor output);

    void Run(DynamicDepthwise op, in Call call, in Tensor output);

    void Run(Pooling op, in Call call, in Tensor output);

    void Run(Pointwise op, in Call call, in Tensor output);

    void Run(Concatenation op, in Call call, in Tensor output) => Concatenation.CopyEach(this, call, output);

    /// <summary>
    /// Fills one position with words whose wrapping sum is that of <see cref="Arithmetic.FixedPoint.Digest"/> over a tensor's values.
    /// </summary>
    void Checksum(in Tensor tensor, in Tensor parts);
}

/// <summary>How a back end likes its work cut.</summary>
/// <param name="StripPositions">Positions in a strip of a transform.</param>
/// <param name="SlabWords">The least that a pool allocates at a time.</param>
/// <param name="RetainedBytes">A call that needed more gives its memory back, so that one huge picture is not paid for ever after.</param>
/// <param name="RunsAhead">Whether its kernels run while the host goes on, so that every read is a wait.</param>
internal readonly record struct Granularity(int StripPositions, long SlabWords, long RetainedBytes, bool RunsAhead)
{
    /// <summary>The width of the windows into which a very wide and low picture is cut. It is a multiple of 256.</summary>
    public int WindowPixels { get; init; } = 4096;

    /// <summary>A tensor this large shares its slab with no other.</summary>
    public long LoneWords { get; init; } = long.MaxValue;

    /// <summary>Past this size, a pool gives its unused slabs back before it takes another.</summary>
    public long FreeGrowthWords { get; init; } = long.MaxValue;

    /// <summary>The symbols that go to or from the range coder at a time.</summary>
    public long BandSymbols { get; init; } = int.MaxValue;

    /// <summary>Its strips are enough to keep a few cores busy, and few enough to stay in cache.</summary>
    public static Granularity Cpu =>
        new(StripPositions: 3072, SlabWords: 8 << 20, RetainedBytes: 512L << 20, RunsAhead: false)
        {
            LoneWords = 2 << 20,
            FreeGrowthWords = 64 << 20,
            BandSymbols = 128 << 10,
        };
}
