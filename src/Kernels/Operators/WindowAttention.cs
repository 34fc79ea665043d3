namespace Mlic.Native.Kernels.Operators;

/// <summary>
/// Masked checkerboard attention among the 25 taps of each position's 5x5 window. The input holds queries, keys and values,
/// each as two heads of 16 channels; the output holds every tap's result, ordered (tap, head, channel).
/// </summary>
/// <param name="positionBias">[81, heads], by the query's offset from the key.</param>
internal sealed class WindowAttention(string name, Parameter positionBias) : Operator(name)
{
    public const int Size = 5;
    public const int Taps = Size * Size;
    public const int Heads = 2;
    public const int HeadChannels = 16;
    public const int Channels = Heads * HeadChannels;
    public const int Offsets = (2 * Size - 1) * (2 * Size - 1);

    /// <summary>Logits are scaled by 2^-2, the inverse root of <see cref="HeadChannels"/>.</summary>
    public const int ScaleShift = 2;

    /// <summary>Subtracted from a logit whose query is an anchor of the picture and whose key is not.</summary>
    /// <remarks>The checkpoints' mask also lowers the whole row of any other query, which leaves its softmax as it is.</remarks>
    public const int MaskPenalty = 100;

    public Parameter PositionBias { get; } = positionBias;

    public override Parameter[] Parameters => [PositionBias];

    /// <summary>The row of <see cref="PositionBias"/> for a pair of taps.</summary>
    public static int Offset(int query, int key) =>
        (query / Size - key / Size + Size - 1) * (2 * Size - 1) + query % Size - key % Size + Size - 1;

    public Tensor Forward(IOperators ops, Tensor projections, Lattice at) => ops.Apply(this, new Call([projections]) { At = at });

    public override Shape OutputShape(in Call call) => base.OutputShape(call) with { Channels = Taps * Channels };

    public override long MultiplyAdds(in Call call, in Shape output) => 2 * output.Size * Taps;

    public override (int Top, int End) InputRows(int top, int end) => (top - Size / 2, end + Size / 2);

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
