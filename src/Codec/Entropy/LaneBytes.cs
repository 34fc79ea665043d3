using Mlic.Native.Format;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Entropy;

/// <summary>
/// The bytes of a region's groups of lanes. In a file the groups take turns, so that the start of a region holds the first slices of all.
/// Here they lie one after the other.
/// </summary>
internal sealed class LaneBytes
{
    /// <summary>The bytes of a turn.</summary>
    private const int Turn = 256;

    private byte[] bytes = [];
    private int[] starts = [];

    public int Lanes { get; private set; }

    public int Groups => Rans.Groups(Lanes);

    /// <summary>With zeros up to a whole word.</summary>
    public ReadOnlySpan<byte> All => bytes.AsSpan(0, (starts[Groups] + 3) & -4);

    /// <summary>Where each group starts in <see cref="All"/>, and where the last one ends.</summary>
    public ReadOnlySpan<int> Starts => starts.AsSpan(0, Groups + 1);

    /// <summary>As many of a group's bytes as are there.</summary>
    public ReadOnlySpan<byte> this[int group] => bytes.AsSpan(starts[group]..starts[group + 1]);

    /// <summary>Returns the writer's length that holds each slice.</summary>
    public static int[] Write(BinaryWriter writer, int lanes, CodedGroup[] groups)
    {
        writer.Write7BitEncodedInt(lanes);
        foreach (CodedGroup group in groups.AsSpan(..^1))
            writer.Write7BitEncodedInt(group.Bytes.Length);
        var sliceEnds = new int[groups[0].SliceEnds.Length];
        for (int first = 0, longest = groups.Max(group => group.Bytes.Length); first < longest; first += Turn)
        {
            foreach ((ReadOnlyMemory<byte> bytes, int[] ends) in groups)
            {
                for (int slice = 0; slice < ends.Length; slice++)
                {
                    if (ends[slice] > first)
                        sliceEnds[slice] = (int)writer.BaseStream.Length + Math.Min(Turn, ends[slice] - first);
                }
                if (first < bytes.Length)
                    writer.Write(bytes.Span.Slice(first, Math.Min(Turn, bytes.Length - first)));
            }
        }
        return sliceEnds;
    }

    /// <param name="data">What <see cref="Write"/> wrote, or its start.</param>
    /// <param name="length">That of the whole.</param>
    public void Read(ReadOnlySpan<byte> data, int length)
    {
        var reader = new ByteReader(data, isVerified: true);
        Lanes = reader.Number() is > 0 and <= Rans.MostLanes and var lanes ? lanes : throw FileHeader.Damaged();
        Span<int> lengths = stackalloc int[Groups];
        long rest = length;
        foreach (ref int each in lengths[..^1])
            rest -= each = reader.Number();
        lengths[^1] = rest >= reader.Position ? (int)rest - reader.Position : throw FileHeader.Damaged();

        data = data[reader.Position..];
        bytes = bytes.Length < data.Length + 3 ? new byte[data.Length + 3] : bytes;
        bytes.AsSpan(data.Length, 3).Clear();
        starts = starts.Length <= Groups ? new int[Groups + 1] : starts;
        Array.Clear(starts);
        Deal(data, lengths, copies: false);
        for (int group = 0; group < Groups; group++)
            starts[group + 1] += starts[group];
        Deal(data, lengths, copies: true);
    }

    /// <summary>Goes through the turns, to count each group's bytes or to copy them.</summary>
    private void Deal(ReadOnlySpan<byte> data, scoped ReadOnlySpan<int> lengths, bool copies)
    {
        for (int first = 0; !data.IsEmpty; first += Turn)
        {
            for (int group = 0; group < Groups; group++)
            {
                int count = Math.Clamp(lengths[group] - first, 0, Math.Min(Turn, data.Length));
                if (!copies)
                    starts[group + 1] += count;
                else if (count > 0)
                    data[..count].CopyTo(bytes.AsSpan(starts[group] + first));
                data = data[count..];
            }
        }
    }
}
