using System.Buffers;
using Mlic.Native.Imaging;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Training.Data;

namespace Mlic.Native.Training;

/// <summary>How a model did on a crop, or on average over several.</summary>
internal readonly record struct Score(double Loss, double BitsPerPixel, double Psnr)
{
    public static Score Mean(IReadOnlyCollection<Score> scores) =>
        new(scores.Average(s => s.Loss), scores.Average(s => s.BitsPerPixel), scores.Average(s => s.Psnr));
}

/// <summary>
/// The loss of one crop at one step D: <c>D (bpp + lambda distortion / D^2)</c>. Rate falls about as 1/D, so the factor in
/// front makes a percent saved count the same at every step.
/// </summary>
/// <param name="lambda">For MSE, on the scale of 8-bit levels.</param>
internal sealed class Objective(IGradientKernels kernels, CodecModel model, Distortion distortion, double lambda) : IDisposable
{
    private RelaxedCoder? coder;

    public Tape Tape { get; } = new(kernels, learnsWeights: true);

    /// <summary>Whether gradients reach the analysis and the hyper analysis.</summary>
    public bool TrainsEncoder { get; set; } = true;

    public RelaxedCoder Coder => coder ??= new RelaxedCoder(Tape, model);

    /// <summary>Runs the forward pass and seeds the gradients, so that <see cref="Tape.Backward"/> may follow.</summary>
    /// <param name="weight">Multiplies the gradients, but not the score.</param>
    public Score Evaluate(Crop crop, Step step, Relaxation relaxation, Random noise, float weight = 1)
    {
        int count = crop.Rgb.Length,
            pixels = count / 3;
        Tape.Reset();
        (Coder.Relaxation, Coder.Noise, Coder.BitWeight) = (relaxation, noise, weight * step.Value / pixels);
        IOperators encoder = TrainsEncoder ? Tape : Tape.Executor;
        Tensor latent = model.Analysis.Forward(encoder, Tape.Constant(crop.Shape, crop.Rgb), step),
            hyperLatent = TrainsEncoder ? default : model.HyperAnalysis.Forward(encoder, model.ToCodedUnits(encoder, latent, step));
        Tensor decoded = model.Synthesis.Forward(Tape, Coder.Walk(latent, step, hyperLatent), step);

        float[] memory = ArrayPool<float>.Shared.Rent(2 * count);
        Span<float> values = memory.AsSpan(0, count),
            gradient = memory.AsSpan(count, count);
        Tape.Read(decoded, values);
        double mse = Errors(crop.Rgb, values, gradient),
            factor = lambda / step.Value;
        double cost = distortion.Measure(crop, values, mse, gradient);
        TensorPrimitives.Multiply(gradient, (float)(weight * factor), gradient);
        Tape.AddGradient(decoded, gradient);
        ArrayPool<float>.Shared.Return(memory);
        return new Score(step.Value * Coder.Bits / pixels + factor * cost, Coder.Bits / pixels, Fidelity.Psnr(mse));
    }

    public void Dispose() => Tape.Dispose();

    /// <summary>Returns the mean square. Overshooting black or white is no error, since the decoder clamps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Errors(ReadOnlySpan<float> original, ReadOnlySpan<float> decoded, Span<float> errors)
    {
        for (int i = 0; i < errors.Length; i++)
        {
            float error = decoded[i] - original[i];
            errors[i] =
                original[i] >= 1 ? Math.Min(error, 0)
                : original[i] <= 0 ? Math.Max(error, 0)
                : error;
        }
        return TensorPrimitives.SumOfSquares<float>(errors) / errors.Length;
    }
}
