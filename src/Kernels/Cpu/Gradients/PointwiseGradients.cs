using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>Which <see cref="Elementwise{T}"/> formulas make the gradient of each activation and pointwise operator.</summary>
internal static class PointwiseGradients<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The forward step that is kept apart from its operator, so that the backward one can read its input.</summary>
    public static void Activate(Activation activation, in Tensor linear, in Tensor residual, in Tensor output)
    {
        if (activation == Activation.Gelu)
            Elementwise<T>.Run(new Elementwise<T>.Gelu(residual.Exists), output, linear, residual);
        else if (activation == Activation.Tanh)
            Elementwise<T>.Run(new Elementwise<T>.Tanh(residual.Exists), output, linear, residual);
        else
            Elementwise<T>.Run(new Elementwise<T>.LeakyRelu(residual.Exists), output, linear, residual);
    }

    /// <summary>Turns the gradient of an activation's result into that of its input, in place.</summary>
    public static void ThroughActivation(Activation activation, in Tensor linear, in Tensor gradient)
    {
        if (activation == Activation.Gelu)
            Elementwise<T>.Run(default(Elementwise<T>.TimesGeluSlope), gradient, linear);
        else if (activation == Activation.Tanh)
            Elementwise<T>.Run(default(Elementwise<T>.TimesTanhSlope), gradient, linear);
        else if (activation == Activation.LeakyRelu)
            Elementwise<T>.Run(default(Elementwise<T>.TimesLeakySlope), gradient, linear);
    }

    public static void Backward(IGradientContext context, PointwiseKind kind, TapeEntry entry, in Tensor gradient)
    {
        Tensor x = entry.Inputs[0];
        switch (kind)
        {
            case PointwiseKind.Magnitude:
                Elementwise<T>.Run(default(Elementwise<T>.AddMagnitudeSlope), context.Gradient(x), gradient, x, entry.Output);
                break;
            case PointwiseKind.Positive:
                Elementwise<T>.Run(default(Elementwise<T>.AddPositiveSlope), context.Gradient(x), gradient, entry.Output);
                break;
            case PointwiseKind.Gate:
                Gate(context, gradient, x, entry.Inputs[1]);
                break;
            default:
                (float first, float second) = Slopes(kind, entry.Step.Value);
                for (int i = 0; i < entry.Inputs.Length; i++)
                    Elementwise<T>.Run(new Elementwise<T>.AddScaled(i == 0 ? first : second), context.Gradient(entry.Inputs[i]), gradient);
                break;
        }
    }

    /// <summary>If the logits are broadcast, so is their gradient, and every position adds to the one that is stored.</summary>
    public static void Gate(IGradientContext context, in Tensor gradient, in Tensor x, in Tensor logits)
    {
        Elementwise<T>.Run(default(Elementwise<T>.AddGated), context.Gradient(x), gradient, logits);
        Elementwise<T>.Run(default(Elementwise<T>.AddGateSlope), context.Gradient(logits), gradient, logits, x);
    }

    private static (float First, float Second) Slopes(PointwiseKind kind, float step) =>
        kind switch
        {
            PointwiseKind.Copy or PointwiseKind.Add => (1, 1),
            PointwiseKind.Subtract => (1, -1),
            PointwiseKind.AddHalfSteps => (1, step / 2),
            PointwiseKind.DivideByStep => (1 / step, 0),
            PointwiseKind.MultiplyByStep => (step, 0),
            _ => throw new NotSupportedException($"{kind} has no gradient."),
        };
}
