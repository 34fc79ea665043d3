using System.Numerics;
using Mlic.Native.Format;

namespace Mlic.Native.Entropy;

/// <param name="Index">Among all the values of a region, in the order of their coding.</param>
internal readonly record struct Outlier(int Index, int Excess);

/// <summary>
/// What must be added to the few values that their lanes cannot give: those that have no symbol and yet are not zero, and those beyond
/// their tables. So a lane needs no escape, and a picture that surprises the model costs bits and not quality.
/// </summary>
internal sealed class Outliers
{
    private const int LengthBits = 5;

    private readonly List<Outlier> all = [];

    /// <summary>The outliers, and the values, that <see cref="Next"/> has passed.</summary>
    private int taken,
        passed;

    /// <param name="gap">From the last one's index.</param>
    public static int Cost(int gap, int excess) =>
        LengthBits + BitOperations.Log2((uint)gap) + 2 * BitOperations.Log2(FrequencyTable.Zigzag(excess)) + 1;

    public void Clear()
    {
        all.Clear();
        taken = passed = 0;
    }

    /// <summary>They come in order.</summary>
    public void Add(int index, int excess) => all.Add(new(index, excess));

    public void Write(RangeEncoder encoder)
    {
        encoder.EncodeExcess((uint)all.Count);
        int last = -1;
        foreach ((int index, int excess) in all)
        {
            int length = BitOperations.Log2((uint)(index - last));
            encoder.EncodeBits((uint)length, LengthBits);
            encoder.EncodeBits((uint)(index - last - (1 << length)), length);
            encoder.EncodeExcess(FrequencyTable.Zigzag(excess) - 1);
            last = index;
        }
    }

    /// <param name="values">Those of the region.</param>
    public void Read(RangeDecoder decoder, long values)
    {
        Clear();
        for (long left = decoder.DecodeExcess(), index = -1; left > 0; left--)
        {
            int length = (int)decoder.DecodeBits(LengthBits);
            index += (1L << length) + decoder.DecodeBits(length);
            if (index >= values || decoder.Overrun >= RangeEncoder.WindowBytes)
                throw FileHeader.Damaged();
            Add((int)index, FrequencyTable.Unzigzag(decoder.DecodeExcess() + 1));
        }
    }

    /// <summary>Those among the next so many values, counted from the first of them. Each is given once.</summary>
    public ReadOnlySpan<Outlier> Next(int values)
    {
        int first = taken;
        for (; taken < all.Count && all[taken].Index - passed < values; taken++)
            all[taken] = all[taken] with { Index = all[taken].Index - passed };
        passed += values;
        return System.Runtime.InteropServices.CollectionsMarshal.AsSpan(all)[first..taken];
    }
}
