using System.Buffers;
using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;
using Mlic.Native.Pictures;
using Mlic.Native.Training.Data;

namespace Mlic.Native.Training;

/// <summary>What a model is trained to keep small, beside its rate.</summary>
internal abstract record Distortion
{
    /// <summary>The square of white in 8-bit levels, the unit that the papers' lambdas assume.</summary>
    private const double SquaredLevels = 255 * 255;

    public static Distortion Mse { get; } = new SquaredError();

    /// <summary>Each kind, with its usual settings.</summary>
    public static IReadOnlyList<Distortion> All { get; } = [Mse, new Dissimilarity(), new Visual()];

    /// <summary>As <c>--distortion</c> and a model's provenance spell it.</summary>
    public abstract string Name { get; }

    /// <summary>Its weight at step 1, for the paper's middle rate.</summary>
    public virtual double UsualLambda => 0.013;

    /// <param name="mse">On a scale where white is 1.</param>
    /// <param name="gradient">It comes in as the samples' errors, and goes out as the gradient by them.</param>
    public abstract double Measure(Crop original, ReadOnlySpan<float> decoded, double mse, Span<float> gradient);

    private sealed record SquaredError : Distortion
    {
        public override string Name => "mse";

        public override double Measure(Crop original, ReadOnlySpan<float> decoded, double mse, Span<float> gradient)
        {
            TensorPrimitives.Multiply(gradient, (float)(2 * SquaredLevels / gradient.Length), gradient);
            return SquaredLevels * mse;
        }
    }

    private sealed record Dissimilarity : Distortion
    {
        public override string Name => "ms-ssim";

        public override double UsualLambda => 16.64;

        public override double Measure(Crop original, ReadOnlySpan<float> decoded, double mse, Span<float> gradient)
        {
            double similarity = MsSsim.Measure(original.Rgb, decoded, original.Size, original.Size, gradient);
            TensorPrimitives.Negate(gradient, gradient);
            return 1 - similarity;
        }
    }

    /// <inheritdoc cref="VisualError"/>
    internal sealed record Visual : Distortion
    {
        public override string Name => VisualError.Name;

        /// <summary>A saved state is resumed only with the share that it had.</summary>
        public double MseShare { get; } = VisualError.OfSquares;

        public override double Measure(Crop original, ReadOnlySpan<float> decoded, double mse, Span<float> gradient)
        {
            float[] memory = ArrayPool<float>.Shared.Rent(gradient.Length);
            Span<float> seen = memory.AsSpan(0, gradient.Length);
            double squared = Mse.Measure(original, decoded, mse, gradient),
                visible = VisualError.Sum.Of(original.Rgb, decoded, original.Size, original.Size, Border.Ignored, seen);
            TensorPrimitives.Multiply(gradient, (float)MseShare, gradient);
            TensorPrimitives.MultiplyAdd(seen, (float)VisualError.OfSum, gradient, gradient);
            ArrayPool<float>.Shared.Return(memory);
            return MseShare * squared + VisualError.OfSum * visible;
        }
    }
}
