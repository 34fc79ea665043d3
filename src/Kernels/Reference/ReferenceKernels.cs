using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

/// <summary>Plain scalar loops on one thread: the specification that the other back ends are tested against.</summary>
internal sealed class ReferenceKernels : IKernels
{
    public string Name => "reference";

    public Storage Allocate(long words) => new ArrayStorage(new int[words]);

    public void Prepare(Operator op, NumberFormat format) { }

    public void Run(Convolution op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Float)
            ConvolutionKernel.RunFloat(op, call, new View(output));
        else if (op.IsWinograd)
            ConvolutionKernel.RunWinograd(op, call, new View(output));
        else
            ConvolutionKernel.RunFixed(op, call, new View(output));
    }

    public void Run(DepthwiseConvolution op, in Call call, in Tensor output) =>
        Depthwise(op.Weight.Words(output.Format), op.Bias.Words(output.Format), op.Size, call, output);

    public void Run(DynamicDepthwise op, in Call call, in Tensor output) =>
        Depthwise(new View(call.Inputs[1]).Vector(0, 0), new int[output.Channels], op.Size, call, output);

    public void Run(Pooling op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            PoolingKernel.Run<FixedArithmetic>(new View(call.Inputs[0]), new View(output));
        else
            PoolingKernel.Run<FloatArithmetic>(new View(call.Inputs[0]), new View(output));
    }

    public void Run(Gdn op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            GdnKernel.RunFixed(op, call, new View(output));
        else
            GdnKernel.RunFloat(op, call, new View(output));
    }

    public void Run(LayerNorm op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            LayerNormKernel.RunFixed(op, new View(call.Inputs[0]), new View(output));
        else
            LayerNormKernel.RunFloat(op, new View(call.Inputs[0]), new View(output));
    }

    public void Run(WindowAttention op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            WindowAttentionKernel.Run<FixedArithmetic>(op, new View(call.Inputs[0]), new View(output));
        else
            WindowAttentionKernel.Run<FloatArithmetic>(op, new View(call.Inputs[0]), new View(output));
    }

    public void Run(LinearAttention op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            LinearAttentionKernel.Run<FixedArithmetic>(op, call, new View(output));
        else
            LinearAttentionKernel.Run<FloatArithmetic>(op, call, new View(output));
    }

    public void Run(SoftmaxAttention op, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            SoftmaxAttentionKernel.Run<FixedArithmetic>(op, call, new View(output));
        else
            SoftmaxAttentionKernel.Run<FloatArithmetic>(op, call, new View(output));
    }

    public void Run(Pointwise op, in Call call, in Tensor output)
    {
        if (call.Inputs[0].Format == NumberFormat.Fixed)
            PointwiseKernel.Run<FixedArithmetic>(op, call, new View(output));
        else
            PointwiseKernel.Run<FloatArithmetic>(op, call, new View(output));
    }

    public void Checksum(in Tensor tensor, in Tensor parts) =>
        parts.Write([(int)PointwiseKernel.Checksum(new View(tensor)), .. new int[parts.Channels - 1]]);

    public void Dispose() { }

    private static void Depthwise(int[] weights, int[] bias, int size, in Call call, in Tensor output)
    {
        if (output.Format == NumberFormat.Fixed)
            DepthwiseKernel.Run<FixedArithmetic>(weights, bias, size, call, new View(output));
        else
            DepthwiseKernel.Run<FloatArithmetic>(weights, bias, size, call, new View(output));
    }
}
