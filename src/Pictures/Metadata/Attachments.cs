using Mlic.Native.Format;

namespace Mlic.Native.Pictures.Metadata;

/// <summary>What phones and cameras store after a picture. None of it is kept, and neither is the XMP that points at it.</summary>
internal static class Attachments
{
    public const string GainMap = "dropped its HDR gain map, which has no place in a .mlic file",
        Video = "dropped its motion photo's video, which has no place in a .mlic file";

    /// <summary>Warns of what a multi-picture index (CIPA DC-007) lists, but for previews. Returns where the last picture ends.</summary>
    /// <param name="start">Where the index is in the file, which its offsets count from.</param>
    public static long DropIndexed(ReadOnlyMemory<byte> file, int start, int length, Reading reading)
    {
        const int EntryBytes = 16, PreviewClass = 1;
        if (ExifData.View(file.Slice(start, length)) is not { } index)
            return 0;
        (ReadOnlyMemory<byte> entries, long end) = (index.Bytes(TiffTag.MultiPictureEntries), 0);
        for (int at = EntryBytes; at + EntryBytes <= entries.Length; at += EntryBytes)
        {
            long Field(int offset) => index.Number(entries.Span.Slice(at + offset, 4));
            (long kind, long first, long size) = (Field(0) >> 16 & 0xFF, start + Field(8), Field(4));

            // An editor may leave the index, and drop the pictures. The start of one says what it is.
            if (first >= file.Length || !file.Span[(int)first..].StartsWith<byte>([0xFF, 0xD8]))
                continue;
            ReadOnlySpan<byte> head = file.Span.Slice((int)first, (int)Math.Min(Math.Min(size, 8192), file.Length - first));
            end = Math.Max(end, first + size);
            if (head.IndexOf("hdr-gain-map"u8) >= 0 || head.IndexOf("HDRGainMap"u8) >= 0 || head.IndexOf("ts:21496"u8) >= 0)
                reading.Warn(GainMap, Loss.Attachment);
            else if (kind != PreviewClass)
                reading.Warn("dropped its second picture, which has no place in a .mlic file");
        }
        return end;
    }

    /// <summary>Warns of the bytes after the end of a picture, unless they are padding.</summary>
    public static void DropTrailer(ReadOnlySpan<byte> trailer, Reading reading)
    {
        const int LongestPadding = 16;
        if (trailer.IndexOf("ftyp"u8) >= 0)
            reading.Warn(Video, Loss.Attachment);
        else if (trailer.IndexOf("hdr-gain-map"u8) >= 0)
            reading.Warn(GainMap, Loss.Attachment);
        else if (trailer.Trim<byte>([0, 0xFF]).Length > LongestPadding)
            reading.Warn($"dropped the {trailer.Length} bytes after the end of its picture");
    }

    /// <summary>Takes the pointers out of the XMP, and warns of what they pointed at, if nothing has yet.</summary>
    public static MlicMetadata Forget(MlicMetadata metadata, Reading reading)
    {
        XmpPointers pointers = metadata.Xmp.IsEmpty ? XmpPointers.None : XmpPacket.PointersIn(metadata.Xmp.Span);
        if (pointers == XmpPointers.None)
            return metadata;
        if (pointers.HasFlag(XmpPointers.GainMap))
            reading.Warn(GainMap, Loss.Attachment);
        if (pointers.HasFlag(XmpPointers.Extension))
            reading.Drop("extended XMP", "is missing or damaged");
        if (reading.Warnings.Count == 0)
            reading.Drop("XMP about a video or other attachment", "is not in the file");
        return metadata with { Xmp = XmpPacket.WithoutPointers(metadata.Xmp) };
    }
}
