namespace Mlic.Native.Encoder.Goals;

/// <summary>What the user wants of a file: a quality, a size, a PSNR, a score or a bound.</summary>
internal interface IGoal
{
    /// <summary>The candidate's file that serves the goal best, or else the nearest. Null if it gave up above so many bytes.</summary>
    Draft? Fit(ICandidate candidate, OperatingPoint start, long mostBytes) => candidate.At(start, Check.Suspects, mostBytes);

    bool IsMetBy(Draft draft) => true;

    /// <summary>Whether a file meets the goal with no more to spare than is promised.</summary>
    bool IsHitBy(Draft draft) => true;

    /// <summary>Of two files that meet the goal, whether the first does better at what the goal leaves free.</summary>
    bool Prefers(Draft first, Draft second);

    bool IsUnbeatable(Draft draft) => false;

    /// <summary>The size above which no file can win.</summary>
    long MostBytes(Draft? best);

    /// <summary>Whether the goal needs, or can afford, a better picture than the base gives at its finest.</summary>
    bool AsksMoreThan(Draft draft) => false;

    /// <summary>Where a file like this one would just meet the goal, for a latent that cannot be searched.</summary>
    OperatingPoint Aim(Draft draft) => draft.Point;

    /// <summary>The error for a goal that no file has met.</summary>
    Exception OutOfReach(int smallestBytes) => new System.Diagnostics.UnreachableException("The lossless file meets this goal.");
}

/// <summary>The file whose bits and priced error are least, at one operating point.</summary>
internal sealed class QualityGoal : IGoal
{
    public bool Prefers(Draft first, Draft second) => Cost(first) < Cost(second);

    public long MostBytes(Draft? best) => best is null ? long.MaxValue : (long)(Cost(best) / 8);

    private static double Cost(Draft draft) => draft.Point.Cost(draft.File.Length, draft.Distortion);
}

/// <summary>The smallest file, among candidates that all keep every sample within a bound.</summary>
internal sealed class BoundGoal : IGoal
{
    public bool Prefers(Draft first, Draft second) =>
        first.File.Length < second.File.Length || (first.File.Length == second.File.Length && first.Error < second.Error);

    public long MostBytes(Draft? best) => best?.File.Length ?? long.MaxValue;
}
