using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// The values that some channels use, where those are few: 8 or 12 bits stretched to 16, say. The layer then codes each sample's rank
/// among them, and spends nothing on the gaps.
/// </summary>
/// <param name="ranks">For an encoder that rounds to these levels, the rank that each value gets.</param>
internal sealed class Levels(ushort[] values, int firstChannel, int endChannel, ushort[]? ranks = null)
{
    private ushort[]? ranks = ranks;

    public int LastRank => values.Length - 1;

    /// <summary>Null unless it would pay.</summary>
    /// <param name="kept">Blocks to leave out.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Levels? Find(Raster picture, Planes planes, int firstChannel, int endChannel, bool[]? kept = null)
    {
        var isUsed = new bool[planes.Stored.Peak() + 1];
        var grid = BlockGrid.Of(picture.Bounds.Size);
        Span<ulong> run = stackalloc ulong[BlockGrid.Side];
        for (int block = 0; block < grid.Length; block++)
        {
            var area = Rectangle.Intersect(BlockGrid.InPixels(grid.Place(block)), picture.Bounds);
            for (int y = area.Top; kept?[block] != true && y < area.Bottom; y++)
            {
                planes.Read(picture, area.Left, y, run[..area.Width]);
                for (int channel = firstChannel; channel < endChannel; channel++)
                {
                    foreach (ulong pixel in run[..area.Width])
                        isUsed[Canvas.Sample(pixel, channel)] = true;
                }
            }
        }
        ushort[] values = Listed(isUsed);
        bool pays =
            values.Length > 0 && 3 * values.Length <= 2 * (values[^1] - values[0]) && 32L * values.Length <= picture.Layout.PixelCount;
        return pays ? new(values, firstChannel, endChannel) : null;
    }

    public static Levels Read(ReadOnlySpan<byte> bytes, int peak, int firstChannel, int endChannel)
    {
        var decoder = new RangeDecoder();
        decoder.Reset(bytes);
        ushort[] values = Code(new BitCoder(null, decoder), new bool[peak + 1]);
        return values.Length > 0 ? new(values, firstChannel, endChannel) : throw FileHeader.Damaged();
    }

    public byte[] ToBytes(int peak)
    {
        (var encoder, bool[] isUsed) = (new RangeEncoder(), new bool[peak + 1]);
        Array.ForEach(values, value => isUsed[value] = true);
        Code(new BitCoder(encoder, null), isUsed);
        return encoder.Finish().ToArray();
    }

    public void ToRanks(Span<ulong> pixels) => Map(pixels, LazyInitializer.EnsureInitialized(ref ranks, Ranks));

    public void ToValues(Span<ulong> pixels) => Map(pixels, values);

    private static ushort[] Listed(bool[] isUsed) => [.. Enumerable.Range(0, isUsed.Length).Where(v => isUsed[v]).Select(v => (ushort)v)];

    /// <summary>A bit for each value. Its context is how the gap so far compares with the last whole one.</summary>
    private static ushort[] Code(BitCoder coder, bool[] isUsed)
    {
        var counters = new Counter[5];
        for (int value = 0, gap = 1, lastGap = 1; value < isUsed.Length; value++, gap++)
        {
            isUsed[value] = coder.Code(ref counters[Math.Clamp(gap - lastGap, -2, 2) + 2], isUsed[value]);
            (lastGap, gap) = isUsed[value] ? (gap, 0) : (lastGap, gap);
        }
        return Listed(isUsed);
    }

    private ushort[] Ranks()
    {
        var table = new ushort[ushort.MaxValue + 1];
        for (int rank = 0; rank < values.Length; rank++)
            table[values[rank]] = (ushort)rank;
        return table;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Map(Span<ulong> pixels, ushort[] table)
    {
        for (int channel = firstChannel; channel < endChannel; channel++)
        {
            foreach (ref ulong pixel in pixels)
                pixel ^= (ulong)(Canvas.Sample(pixel, channel) ^ table[Canvas.Sample(pixel, channel)]) << (16 * channel);
        }
    }
}
