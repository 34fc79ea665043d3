using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Cpu;

internal static unsafe class ConvolutionKernel
{
    public static void Run<T, TMath>(Convolution op, PreparedOperator prepared, in Call call, in Tensor output, WorkerTeam team)
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        View* inputs = stackalloc View[call.Inputs.Length];
        for (int i = 0; i < call.Inputs.Length; i++)
        {
            inputs[i] = new View(call.Inputs[i]);
            Debug.Assert(!TMath.IsFixed || inputs[i].IsWithinLimit(), "Fixed-point inputs lie within the saturation limit.");
        }
        var product = new Product
        {
            Inputs = inputs,
            InputCount = call.Inputs.Length,
            Output = new View(output),
            Residual = new View(call.Residual),
            Grid = op.Grid(output.Layout),
            Activation = call.Activation,
            Size = op.Size,
            Stride = op.Stride,
            Upscale = op.Upscale,
            Bias = prepared.Vectors.Words,
        };

        PackedWeights weights = prepared.Matrices!;
        if (weights.Tiling == Tiling.Direct && !TMath.IsFixed && PatchJob<T>.Suits(op, output))
            PatchJob<T>.Launch(product, weights, team);
        else if (weights.Tiling == Tiling.Direct)
            ProductJob<T, TMath, DirectScheme<T, TMath>>.Launch(product, weights, team);
        else if (weights.Tiling == Tiling.Winograd2)
            ProductJob<T, TMath, Winograd2Scheme<T, TMath>>.Launch(product, weights, team);
        else if (TMath.IsFixed)
            ProductJob<T, TMath, LargeTileScheme<T>>.Launch(product, weights, team);
        else
            ProductJob<T, TMath, Winograd4Scheme<T>>.Launch(product, weights, team);
    }
}
