using Mlic.Native.Encoder.Goals;

namespace Mlic.Native.Encoder;

/// <summary>
/// Holds the best file so far. One that meets the goal comes first, then one that holds the floor, then the goal's choice.
/// </summary>
internal sealed class Contest(IGoal goal)
{
    private int smallest = int.MaxValue;

    public IGoal Goal => goal;

    /// <summary>Null until some file meets the goal.</summary>
    public Draft? Best { get; private set; }

    /// <summary>Whether no other file could be better.</summary>
    public bool IsOver => Best is not null && goal.IsUnbeatable(Best);

    /// <summary>The best file, or an error that tells what is in reach.</summary>
    public Draft Winner => Best ?? throw goal.OutOfReach(smallest);

    /// <summary>Fits a candidate to the goal, and keeps its file if that is the best. Null if it was given up as too large.</summary>
    /// <param name="start">Where the goal is likely to be met.</param>
    /// <param name="mostBytes">The size above which to give it up, if it could win even so.</param>
    public Draft? Enter(ICandidate candidate, OperatingPoint start, long mostBytes = long.MaxValue)
    {
        mostBytes = Math.Min(mostBytes, goal.MostBytes(Best is { HoldsFloor: true, Checked: Check.All } ? Best : null));
        return !IsOver && goal.Fit(candidate, start, mostBytes) is { } draft ? Offer(draft) : null;
    }

    /// <summary>Measures all of the best file's blocks now, before its candidate's latent changes.</summary>
    public void CheckWholly()
    {
        if (Winner.WhollyChecked() is var whole && goal.IsMetBy(whole))
            Best = whole;
    }

    /// <summary>Returns the draft, measured as far as the comparison needed.</summary>
    public Draft Offer(Draft draft)
    {
        smallest = Math.Min(smallest, draft.File.Length);
        if (!goal.IsMetBy(draft))
            return draft;

        // Errors in the suspects alone can be compared only where those are the same blocks.
        if (Best?.HoldsFloor == draft.HoldsFloor && (Best.Checked != draft.Checked || Best.Point != draft.Point))
        {
            Best = Best.WhollyChecked();
            draft = draft.WhollyChecked();
        }
        bool wins =
            Best is null ? true
            : goal.IsMetBy(Best) != goal.IsMetBy(draft) ? goal.IsMetBy(draft)
            : Best.HoldsFloor != draft.HoldsFloor ? draft.HoldsFloor
            : goal.Prefers(draft, Best);
        if (wins)
            Best = draft;
        return draft;
    }
}
