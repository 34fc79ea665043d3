using System.Buffers;
using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training;

/// <summary>
/// Keeps gates ajar. While a block's filters are mostly noise, the quickest gain is to shut its gates. Then it never learns again, and
/// the weights behind them wander, until a rare picture opens the gates and the signal explodes. A clamp on the gates' biases would not
/// do: the layers before them do not feel it, and outgrow it.
/// </summary>
internal static class GatePenalty
{
    /// <summary>A gate's mean logit over a crop costs nothing within this distance of zero.</summary>
    private const float Free = 1.5f;

    /// <summary>The cost grows with the square of the excess up to this, and linearly beyond.</summary>
    private const float Knee = 3;

    /// <summary>The entropy model's gates have more reason to shut, since most slices of a smooth crop hold nothing.</summary>
    private const float InTransforms = 0.1f,
        InEntropyModel = 0.03f;

    /// <summary>Adds the penalty's gradient to a tape that has run its forward pass.</summary>
    /// <param name="weight">The crop's weight in the loss.</param>
    public static void Add(CodecModel model, Tape tape, float weight)
    {
        foreach (TapeEntry entry in tape.Entries)
        {
            if (model.LayerOf(entry.Op) is { Role: Role.Gate } gate)
                Add(tape, entry.Output, weight * (gate.IsInTransform ? InTransforms : InEntropyModel));
        }
    }

    private static void Add(Tape tape, Tensor logits, float weight)
    {
        int count = (int)logits.Shape.Size;
        float[] pulls = Array.ConvertAll(
                ChannelMoments.Of(logits).Means,
                mean => weight * Math.Clamp(mean - Math.Clamp(mean, -Free, Free), -Knee, Knee) / count
            ),
            gradient = ArrayPool<float>.Shared.Rent(count);
        for (int i = 0; i < count; i += pulls.Length)
            pulls.CopyTo(gradient, i);
        tape.AddGradient(logits, gradient.AsSpan(0, count));
        ArrayPool<float>.Shared.Return(gradient);
    }
}
