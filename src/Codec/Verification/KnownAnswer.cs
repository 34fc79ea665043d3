using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Models;

namespace Mlic.Native.Verification;

/// <summary>A quick test of a device, on a tiny seeded model that has every kind of layer.</summary>
internal static class KnownAnswer
{
    /// <summary>
    /// Null if a stream decodes to its known pixels and the float analysis is close to the CPU's. If not, what went wrong.
    /// </summary>
    public static string? Check(IKernels kernels)
    {
        using var check = new ConformanceCheck(kernels);
        ConformanceStream stream = ConformanceSet.Load().First();
        if (check.Fault(stream) is { } fault)
            return fault;
        using IKernels cpu = CpuKernels.Create(1);
        try
        {
            bool close = Analyse(check.ModelOf(stream), kernels)
                .Zip(Analyse(check.ModelOf(stream), cpu))
                .All(pair => Math.Abs(pair.First - pair.Second) < 1e-3);
            return close ? null : "its floating-point analysis is not the CPU's";
        }
        catch (DeviceException error)
        {
            return error.Message;
        }
    }

    private static float[] Analyse(Model model, IKernels kernels)
    {
        using var executor = new Executor(kernels);
        int[] samples = Array.ConvertAll(ProbePicture.Draw(64, 64).Pixels, level => FloatArithmetic.Word(level / 255f));
        Tensor picture = executor.Upload(new Shape(64, 64, 3, NumberFormat.Float), samples);
        Tensor latent = model.Networks.Analysis.Forward(executor, picture, Step.One);
        var words = new int[latent.Shape.Size];
        latent.Read(words);
        return Array.ConvertAll(words, FloatArithmetic.Real);
    }
}
