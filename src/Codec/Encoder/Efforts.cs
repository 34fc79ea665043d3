namespace Mlic.Native.Encoder;

/// <summary>What one level of effort adds to those below it.</summary>
/// <param name="Descents">Steps of gradient descent on the whole latent.</param>
/// <param name="Stride">If not zero, the level ends by settling the latent, so many passes at a time.</param>
internal readonly record struct EffortLevel(int Descents, int Stride = 0);

/// <summary>What each effort tries. Effort 0 lists the same candidates as the others, and leaves its winner as it is.</summary>
internal static class Efforts
{
    public const int Highest = 9;

    private static readonly (EffortLevel Rounding, EffortLevel Trellis)[] Table =
    [
        (new(0), new(0)),
        (new(1), new(1)),
        (new(1), new(1)),
        (new(2), new(2)),
        (new(3), new(1, Stride: 8)),
        (new(4), new(1, Stride: 4)),
        (new(6), new(1, Stride: 3)),
        (new(9), new(2, Stride: 2)),
        (new(14), new(4, Stride: 1)),
        (new(24), new(12, Stride: 1)),
    ];

    /// <summary>The levels from 1 up to an effort, which depend on how the model quantises.</summary>
    public static EffortLevel[] UpTo(int effort, CodecModel model) =>
        [.. Table[1..(effort + 1)].Select(row => model.HasTrellis ? row.Trellis : row.Rounding)];
}
