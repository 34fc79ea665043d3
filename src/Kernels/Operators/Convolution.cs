namespace Mlic.Native.Kernels.Operators;

/// <summary>
/// <c>activation(weight * inputs + bias) + residual</c>, zero-padded by half the kernel. The inputs count as one map, joined
/// along channels.
/// </summary>
/// <param name="weight">[outputs, size, size, inputs].</param>
/// <param name="upscale">2 for a sub-pixel convolution, whose outputs are ordered (dy, dx, channel).</param>
internal sealed class Convolution(string name, Parameter weight, Parameter bias, int stride = 1, int upscale = 1) : Operator(name)
{
    /// <summary>The most input channels for which the fixed-point sums are proven not to overflow.</summary>
    public const int MaxInputs = 4096;

    /// <summary>The same bound for size * size * inputs.</summary>
    public const int MaxDepth = 65536;

    private Convolution? large;

    public Parameter Weight { get; } = weight;

    public Parameter Bias { get; } = bias;

    public override Parameter[] Parameters => [Weight, Bias];

    public int Stride { get; } = stride;

    public int Upscale { get; } = upscale;

    /// <summary>Rows of the weight matrix.</summary>
    public int Filters { get; } = weight.Dimensions[0];

    public int Size { get; } = weight.Dimensions[1];

    public int Inputs { get; } = weight.Dimensions[3];

    /// <summary>Channels of the result.</summary>
    public int Outputs => Filters / (Upscale * Upscale);

    public override bool IsLocal => Size == 1 && Stride == 1 && Upscale == 1;

    /// <summary>Whether fixed point is defined in a Winograd domain.</summary>
    public bool IsWinograd => Size == 3 && Stride == 1;

    /// <summary>Whether that is F(4x4, 3x3), and not F(2x2, 3x3). Other convolutions ignore it.</summary>
    public bool HasLargeTiles => Original is not null;

    /// <summary>With large tiles, the same layer without them.</summary>
    public Convolution? Original { get; private init; }

    /// <summary>The same layer with large tiles. It is one object, since back ends keep packed weights for each operator.</summary>
    public Convolution WithLargeTiles()
    {
        if (large is null)
            Interlocked.CompareExchange(ref large, new(Name, Weight, Bias, Stride, Upscale) { Original = this }, null);
        return large;
    }

    public Tensor Forward(IOperators ops, Tensor x, Activation activation = default, Tensor residual = default, Lattice at = default) =>
        Forward(ops, [x], activation, residual, at);

    public Tensor Forward(
        IOperators ops,
        ReadOnlySpan<Tensor> joined,
        Activation activation = default,
        Tensor residual = default,
        Lattice at = default
    ) =>
        ops.Apply(
            this,
            new Call(joined)
            {
                Activation = activation,
                Residual = residual,
                At = at,
            }
        );

    public override Shape OutputShape(in Call call)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(call.Channels, Inputs);
        Shape x = call.Inputs[0].Shape;
        return new Shape(Resize(x.Height), Resize(x.Width), Outputs, x.Format, call.At);
    }

    public override long MultiplyAdds(in Call call, in Shape output) => output.Size * Size * Size * Inputs;

    public override (int Top, int End) InputRows(int top, int end) =>
        (top / Upscale * Stride - Size / 2, (end - 1) / Upscale * Stride + Size / 2 + 1);

    public override int RowAlignment(NumberFormat format) =>
        Upscale
        * (
            !IsWinograd ? 1
            : format == NumberFormat.Float || HasLargeTiles ? 4
            : 2
        );

    /// <summary>The positions at which the filters are evaluated to fill <paramref name="output"/>.</summary>
    public Layout Grid(Layout output) =>
        output with
        {
            Top = output.Top / Upscale,
            Height = output.Height / Upscale,
            Width = output.Width / Upscale,
        };

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);

    private int Resize(int length) => (length + Stride - 1) / Stride * Upscale;
}
