namespace Mlic.Native.Pictures;

/// <summary>The first directory of a TIFF file or of EXIF data, for looking at single values. What is not there reads as null.</summary>
internal readonly struct TiffDirectory(byte[] bytes)
{
    private const int BigTiffVersion = 43;

    /// <summary>The field types that are wider than a byte.</summary>
    private const int Short = 3, Long = 4, Long8 = 16;

    /// <summary>Whether another directory follows, which in a TIFF file is another page.</summary>
    public bool HasNext => Read(Start + CountBytes + Count * EntryBytes, OffsetBytes) > 0;

    /// <summary>BigTIFF has wider counts and offsets.</summary>
    private int OffsetBytes => Read(2, 2) == BigTiffVersion ? 8 : 4;

    private int CountBytes => OffsetBytes == 8 ? 8 : 2;

    private int EntryBytes => 4 + 2 * OffsetBytes;

    private long Start => Read(OffsetBytes, OffsetBytes) ?? bytes.Length;

    private long Count => Math.Min(Read(Start, CountBytes) ?? 0, ushort.MaxValue);

    /// <summary>A tag's first value.</summary>
    public long? Value(TiffTag tag) => Find(tag) is var (position, size) ? Read(position, size) : null;

    /// <summary>Overwrites the first value of a tag that has one.</summary>
    public void Replace(TiffTag tag, byte value)
    {
        (long position, int size) = Find(tag)!.Value;
        bytes.AsSpan((int)position, size).Clear();
        bytes[bytes[0] == 'I' ? position : position + size - 1] = value;
    }

    private (long Position, int Size)? Find(TiffTag tag)
    {
        for (long n = 0, entry = Start + CountBytes; n < Count; n++, entry += EntryBytes)
        {
            if (Read(entry, 2) != (int)tag)
                continue;
            int size = Read(entry + 2, 2) switch
            {
                Short => 2,
                Long => 4,
                Long8 => 8,
                _ => 1,
            };
            long field = entry + 4 + OffsetBytes;
            return (Read(entry + 4, OffsetBytes) > OffsetBytes / size ? Read(field, OffsetBytes) ?? -1 : field, size);
        }
        return null;
    }

    private long? Read(long position, int size)
    {
        if (position < 0 || position > bytes.Length - size)
            return null;
        long value = 0;
        for (int i = 0; i < size; i++)
            value = value << 8 | bytes[position + (bytes[0] == 'I' ? size - 1 - i : i)];
        return value;
    }
}
