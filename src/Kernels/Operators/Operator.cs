namespace Mlic.Native.Kernels.Operators;

internal enum Activation
{
    None,
    Gelu,
    Tanh,

    /// <summary><c>max(x, x / 128)</c>.</summary>
    LeakyRelu,
}

/// <summary>The arguments of one application of an operator.</summary>
internal readonly ref struct Call(ReadOnlySpan<Tensor> inputs)
{
    public ReadOnlySpan<Tensor> Inputs { get; } = inputs;

    public Activation Activation { get; init; }

    /// <summary>Added after the activation, if it exists.</summary>
    public Tensor Residual { get; init; }

    /// <summary>The positions to compute.</summary>
    public Lattice At { get; init; }

    /// <summary>The quantisation step, for the operators that take one.</summary>
    public Step Step { get; init; }

    /// <summary>The channels of all the inputs.</summary>
    public int Channels
    {
        get
        {
            int channels = 0;
            foreach (ref readonly Tensor input in Inputs)
                channels += input.Channels;
            return channels;
        }
    }
}

/// <summary>One node of a model: its weights and its geometry. The arithmetic is in the back ends.</summary>
internal abstract class Operator(string name)
{
    public string Name { get; } = name;

    /// <summary>What training may change.</summary>
    public virtual Parameter[] Parameters => [];

    /// <summary>Whether each position of the output depends on that position of the inputs alone.</summary>
    public virtual bool IsLocal => false;

    public virtual Shape OutputShape(in Call call) => call.Inputs[0].Shape with { Lattice = call.At };

    /// <summary>The multiply-adds that a direct evaluation takes.</summary>
    public virtual long MultiplyAdds(in Call call, in Shape output) => 0;

    /// <summary>The input rows behind the output rows from <paramref name="top"/> up to <paramref name="end"/>.</summary>
    public virtual (int Top, int End) InputRows(int top, int end) => (top, end);

    /// <summary>Whether an input is a single position that every output row reads, whatever <see cref="InputRows"/> says.</summary>
    public virtual bool IsGlobal(int input) => false;

    /// <summary>A strip of the output starts at a multiple of this.</summary>
    public virtual int RowAlignment(NumberFormat format) => 1;

    /// <summary>Calls this operator's overload of <c>Run</c>.</summary>
    public abstract void Dispatch(IKernels kernels, in Call call, in Tensor output);
}
