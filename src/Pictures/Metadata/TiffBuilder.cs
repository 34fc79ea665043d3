namespace Mlic.Native.Pictures.Metadata;

/// <summary>Builds EXIF data, or all of a TIFF file but its pixels, by adding to its end. No byte that is there already moves.</summary>
/// <param name="start">A classic TIFF header, and whatever follows it.</param>
internal sealed class TiffBuilder(ReadOnlyMemory<byte> start)
{
    private readonly List<byte> added = [];

    public bool IsLittleEndian { get; } = start.Span[0] == 'I';

    public static TiffBuilder Empty(bool littleEndian) => new((littleEndian ? "II*\0\0\0\0\0"u8 : "MM\0*\0\0\0\0"u8).ToArray());

    public static byte[] Number(long value, int size, bool littleEndian)
    {
        var number = new byte[size];
        for (int i = 0; i < size; i++)
            number[littleEndian ? i : size - 1 - i] = (byte)(value >> 8 * i);
        return number;
    }

    /// <param name="values">For a rational, its numerator and its denominator.</param>
    public TiffField Field(TiffTag tag, TiffType type, params long[] values) =>
        new(
            tag,
            type,
            type == TiffType.Rational ? values.Length / 2 : values.Length,
            values.SelectMany(value => Number(value, type == TiffType.Short ? 2 : 4, IsLittleEndian)).ToArray()
        );

    /// <summary>Returns where the directory starts. Of fields with one tag, the first counts.</summary>
    public long Add(IEnumerable<TiffField> fields)
    {
        var table = new List<byte>();
        TiffField[] sorted = [.. fields.Where(each => each.Type < TiffType.Long8).DistinctBy(each => each.Tag).OrderBy(each => each.Tag)];
        table.AddRange(Number(sorted.Length, 2, IsLittleEndian));
        foreach ((TiffTag tag, TiffType type, long count, Memory<byte> values) in sorted)
        {
            table.AddRange([
                .. Number((int)tag, 2, IsLittleEndian),
                .. Number((int)type, 2, IsLittleEndian),
                .. Number(count, 4, IsLittleEndian),
            ]);
            table.AddRange(
                values.Length <= 4 ? [.. values.Span, .. new byte[4 - values.Length]] : Number(Add(values.Span), 4, IsLittleEndian)
            );
        }
        return Add([.. table, 0, 0, 0, 0]);
    }

    /// <summary>Ends with the first directory. The length is even.</summary>
    public byte[] Finish(IEnumerable<TiffField> first)
    {
        long directory = Add(first);
        byte[] whole = [.. start.Span, .. added];
        Number(directory, 4, IsLittleEndian).CopyTo(whole, 4);
        return whole;
    }

    private long Add(ReadOnlySpan<byte> values)
    {
        added.AddRange(new byte[(start.Length + added.Count) % 2]);
        added.AddRange(values);
        return (long)start.Length + added.Count - values.Length;
    }
}
