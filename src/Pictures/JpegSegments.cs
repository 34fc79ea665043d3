using System.Buffers.Binary;

namespace Mlic.Native.Pictures;

/// <summary>Walks a JPEG's segments up to its first scan, for its profiles and for the kinds that are refused by name.</summary>
internal static class JpegSegments
{
    private const byte BaselineFrame = 0xC0, ProgressiveFrame = 0xC2, HuffmanTables = 0xC4, Extension = 0xC8, ArithmeticTables = 0xCC;
    private const byte FirstRestart = 0xD0, StartOfScan = 0xDA, App1 = 0xE1, App2 = 0xE2;

    public static MlicMetadata Read(ReadOnlyMemory<byte> file)
    {
        var metadata = new MlicMetadata();
        var profile = new SortedDictionary<int, byte[]>();
        ReadOnlySpan<byte> xmp = "http://ns.adobe.com/xap/1.0/\0"u8;
        for (int at = 2; at + 4 <= file.Length && file.Span[at..] is not [0xFF, StartOfScan, ..]; at++)
        {
            if (file.Span[at..] is not [0xFF, (>= BaselineFrame and < FirstRestart or > StartOfScan and < 0xFF) and var marker, ..])
                continue;
            int length = Math.Clamp(BinaryPrimitives.ReadUInt16BigEndian(file.Span[(at + 2)..]), 2, file.Length - at - 2);
            ReadOnlyMemory<byte> content = file.Slice(at + 4, length - 2);
            at += 1 + length;

            if (marker is < FirstRestart and not (HuffmanTables or Extension or ArithmeticTables) && content.Length > 0)
                CheckFrame(marker, content.Span[0]);
            else if (marker == App1 && content.Span.StartsWith("Exif\0\0"u8) && metadata.Exif.IsEmpty)
                metadata = metadata with { Exif = content[6..] };
            else if (marker == App1 && content.Span.StartsWith(xmp))
                metadata = metadata with { Xmp = content[xmp.Length..] };
            else if (marker == App2 && content.Length > 14 && content.Span.StartsWith("ICC_PROFILE\0"u8))
                profile[content.Span[12]] = content[14..].ToArray();
        }
        return metadata with { Icc = profile.Values.SelectMany(part => part).ToArray() };
    }

    private static void CheckFrame(int marker, int precision)
    {
        string? kind =
            precision != 8 ? $"a {precision}-bit"
            : marker > Extension ? "an arithmetic-coded"
            : marker > ProgressiveFrame ? "a lossless or hierarchical"
            : null;
        if (kind is not null)
            throw PictureReader.Refusal($"it is {kind} JPEG, which is not supported; convert it to PNG first");
    }
}
