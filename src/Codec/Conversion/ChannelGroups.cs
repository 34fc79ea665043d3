namespace Mlic.Native.Conversion;

/// <summary>
/// The channels of a model's feature maps, numbered, in groups that can only change their scale together: the two sides of a sum, say.
/// It is a union-find structure.
/// </summary>
internal sealed class ChannelGroups
{
    /// <summary>A channel that needs this little room is left as it is.</summary>
    private const float WidePeak = 64;

    /// <summary>A wider one is brought to a peak of 2^2 to 2^3.</summary>
    private const int TargetExponent = 2;

    private readonly List<Group> groups = [];

    /// <summary>The largest magnitude that rescaling would bring down.</summary>
    public float LargestNeedlessPeak => Enumerable.Range(0, groups.Count).Max(channel => ScaleOf(channel) < 1 ? Of(channel).Peak : 0);

    /// <summary>Returns the number of a new channel with this largest magnitude.</summary>
    public int Add(float peak)
    {
        groups.Add(new Group { Parent = groups.Count, Peak = peak });
        return groups.Count - 1;
    }

    public void Join(int a, int b)
    {
        (Group first, Group second) = (Of(a), Of(b));
        (first.Peak, first.MostHalvings) = (Math.Max(first.Peak, second.Peak), Math.Min(first.MostHalvings, second.MostHalvings));
        second.Parent = first.Parent;
    }

    /// <summary>Says that a channel may be divided by no more than this. Below 2, it keeps its scale.</summary>
    public void Limit(int channel, double divisor) =>
        Of(channel).MostHalvings = Math.Min(Of(channel).MostHalvings, divisor >= 2 ? Math.ILogB(divisor) : 0);

    /// <summary>Says that only the product of two channels counts, so that the wider may hand a factor to the other.</summary>
    public void Pair(int a, int b) => (Of(a).Partner, Of(b).Partner) = (Of(b), Of(a));

    /// <summary>The power of two to multiply a channel by.</summary>
    public float ScaleOf(int channel)
    {
        Group group = Of(channel);
        if (group.Partner is { } partner)
        {
            bool isLopsided = float.IsNormal(group.Peak) && float.IsNormal(partner.Peak) && Math.Max(group.Peak, partner.Peak) > WidePeak;
            return isLopsided ? MathF.ScaleB(1, (MathF.ILogB(partner.Peak) - MathF.ILogB(group.Peak)) / 2) : 1;
        }
        return group.Peak is > WidePeak and <= float.MaxValue
            ? MathF.ScaleB(1, -Math.Min(group.MostHalvings, MathF.ILogB(group.Peak) - TargetExponent))
            : 1;
    }

    private Group Of(int channel)
    {
        while (groups[channel].Parent != channel)
            channel = groups[channel].Parent = groups[groups[channel].Parent].Parent;
        return groups[channel];
    }

    private sealed class Group
    {
        public int Parent { get; set; }

        public float Peak { get; set; }

        public int MostHalvings { get; set; } = int.MaxValue;

        public Group? Partner { get; set; }
    }
}
