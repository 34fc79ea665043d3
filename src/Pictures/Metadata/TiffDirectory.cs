namespace Mlic.Native.Pictures.Metadata;

/// <summary>A tag, with its values in the byte order of their file.</summary>
internal sealed record TiffField(TiffTag Tag, TiffType Type, long Count, Memory<byte> Values);

/// <summary>
/// A directory of a TIFF file or of EXIF data. It is a view: a change goes to the bytes. A field that sticks out is left out.
/// </summary>
internal sealed class TiffDirectory
{
    public const int ClassicVersion = 42;

    private const int BigTiffVersion = 43, MostFields = 4096;

    private readonly Memory<byte> file, link;
    private readonly List<TiffField> fields = [];

    private TiffDirectory(Memory<byte> file, int start, int count)
    {
        this.file = file;
        int wide = OffsetBytes(file.Span), at = start;
        for (int n = 0; n < count; n++, at += 4 + 2 * wide)
        {
            var type = (TiffType)Read(at + 2, 2);
            long values = Read(at + 4, wide), length = Math.Clamp(values, 0, int.MaxValue) * SizeOf(type);
            long position = length <= wide ? at + 4 + wide : Read(at + 4 + wide, wide);
            if (length > 0 && position >= 0 && position <= file.Length - length)
                fields.Add(new((TiffTag)Read(at, 2), type, values, file.Slice((int)position, (int)length)));
        }
        link = at + wide <= file.Length ? file.Slice(at, wide) : default;
    }

    public IReadOnlyList<TiffField> Fields => fields;

    public bool IsLittleEndian => file.Span[0] == 'I';

    /// <summary>The bytes of one value, by its type. Zero stands for an unknown type.</summary>
    private static ReadOnlySpan<byte> TypeSizes => [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];

    /// <summary>The next page of a TIFF file, or the thumbnail of EXIF data.</summary>
    public TiffDirectory? Next => At(file, Number(file.Span, link.Span));

    public TiffField? this[TiffTag tag] => fields.Find(each => each.Tag == tag);

    /// <summary>Null if the bytes are not of this structure.</summary>
    public static TiffDirectory? First(Memory<byte> file) =>
        file.Length >= 16 && PictureFormat.Tiff.Begins(file.Span) && OffsetBytes(file.Span) is var wide
            ? At(file, Number(file.Span, file.Span.Slice(wide, wide)))
            : null;

    /// <summary>The directory that a tag points at.</summary>
    public TiffDirectory? Child(TiffTag tag) => At(file, Value(tag) ?? 0);

    /// <summary>A tag's first value, if it is a whole number.</summary>
    public long? Value(TiffTag tag) =>
        this[tag] is { Type: not TiffType.Rational } field ? Number(file.Span, field.Values.Span[..SizeOf(field.Type)]) : null;

    public IEnumerable<long> Numbers(TiffField field) =>
        Enumerable.Range(0, (int)field.Count).Select(n => Number(field.Values.Span.Slice(n * SizeOf(field.Type), SizeOf(field.Type))));

    public double? Ratio(TiffTag tag) =>
        this[tag] is { Type: TiffType.Rational, Values: var pair }
            ? (double)Number(file.Span, pair.Span[..4]) / Number(file.Span, pair.Span[4..8])
            : Value(tag);

    public ReadOnlyMemory<byte> Bytes(TiffTag tag) => this[tag]?.Values ?? default;

    /// <summary>A number in this file's byte order.</summary>
    public long Number(ReadOnlySpan<byte> bytes) => Number(file.Span, bytes);

    /// <summary>Overwrites a tag's first value, if it has one.</summary>
    public void Replace(TiffTag tag, long value)
    {
        if (this[tag] is { } field)
            TiffBuilder.Number(value, SizeOf(field.Type), IsLittleEndian).CopyTo(field.Values);
    }

    /// <summary>Exchanges the values of two tags.</summary>
    public void Swap(TiffTag first, TiffTag second)
    {
        if (this[first] is not { } a || this[second] is not { } b)
            return;
        if (a.Values.Length == b.Values.Length)
        {
            byte[] kept = a.Values.ToArray();
            b.Values.CopyTo(a.Values);
            kept.CopyTo(b.Values);
        }
        else if ((Value(first), Value(second)) is (long one, long other))
        {
            Replace(first, other);
            Replace(second, one);
        }
    }

    public void Unlink() => link.Span.Clear();

    private static TiffDirectory? At(Memory<byte> file, long offset)
    {
        int wide = OffsetBytes(file.Span), countBytes = wide == 8 ? 8 : 2;
        if (offset < 8 || offset > file.Length - countBytes)
            return null;
        long count = Number(file.Span, file.Span.Slice((int)offset, countBytes));
        return count is >= 0 and <= MostFields && offset + countBytes + count * (4 + 2 * wide) <= file.Length
            ? new(file, (int)offset + countBytes, (int)count)
            : null;
    }

    /// <summary>BigTIFF has wider counts and offsets.</summary>
    private static int OffsetBytes(ReadOnlySpan<byte> file) => Number(file, file[2..4]) == BigTiffVersion ? 8 : 4;

    private static int SizeOf(TiffType type) => (int)type < TypeSizes.Length ? TypeSizes[(int)type] : 0;

    private static long Number(ReadOnlySpan<byte> file, ReadOnlySpan<byte> bytes)
    {
        long value = 0;
        for (int i = 0; i < bytes.Length; i++)
            value = value << 8 | bytes[file[0] == 'I' ? bytes.Length - 1 - i : i];
        return value;
    }

    private long Read(int position, int size) => Number(file.Span.Slice(position, size));
}
