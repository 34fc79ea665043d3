using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels;

/// <summary>
/// A back end: one kernel for each operator, in float and in fixed point. A kernel fills the stored positions of its output,
/// which overlaps no input. In fixed point, every back end gives the same bits.
/// </summary>
internal interface IKernels : IDisposable
{
    string Name { get; }

    /// <summary>Uninitialised memory.</summary>
    Storage Allocate(long words);

    /// <summary>Packs an operator's weights now, rather than at its first use.</summary>
    void Prepare(Operator op, NumberFormat format);

    /// <summary>Waits for the kernels launched so far. Only timing needs this: reading a tensor waits by itself.</summary>
    void Synchronize() { }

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

    /// <summary>The wrapping sum of <see cref="Arithmetic.FixedPoint.Digest"/> over the stored values.</summary>
    uint Checksum(in Tensor tensor);
}
