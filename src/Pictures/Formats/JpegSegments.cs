namespace Mlic.Native.Pictures.Formats;

/// <summary>The markers that are looked at.</summary>
internal enum JpegMarker
{
    BaselineFrame = 0xC0,
    ProgressiveFrame = 0xC2,
    HuffmanTables = 0xC4,
    Extension = 0xC8,
    ArithmeticTables = 0xCC,
    FirstRestart = 0xD0,
    StartOfImage = 0xD8,
    EndOfImage = 0xD9,
    StartOfScan = 0xDA,
    App0 = 0xE0,
    App1 = 0xE1,
    App2 = 0xE2,
    App11 = 0xEB,
    App13 = 0xED,
    App14 = 0xEE,
    App15 = 0xEF,
    Comment = 0xFE,
}

/// <param name="Start">Where the content is in the file.</param>
internal readonly record struct JpegSegment(JpegMarker Marker, int Start, ReadOnlyMemory<byte> Content)
{
    /// <summary>The rest of the content, if the segment has this marker and starts with this label.</summary>
    public bool Is(JpegMarker marker, ReadOnlySpan<byte> label, out ReadOnlyMemory<byte> rest)
    {
        bool matches = Marker == marker && Content.Span.StartsWith(label);
        rest = matches ? Content[label.Length..] : default;
        return matches;
    }
}

/// <summary>JPEG's container.</summary>
internal static class JpegSegments
{
    public const int LongestContent = ushort.MaxValue - 2;

    /// <summary>The segments up to the end of the picture, that marker included. A segment that is cut ends the walk.</summary>
    public static IEnumerable<JpegSegment> Read(ReadOnlyMemory<byte> file)
    {
        for (int at = 2, skipped; at < file.Length && (skipped = file.Span[at..^1].IndexOf((byte)0xFF)) >= 0;)
        {
            // Within a scan's data, 0xFF is followed by a zero or a restart marker.
            var marker = (JpegMarker)file.Span[at += skipped + 1];
            if (marker is < JpegMarker.BaselineFrame or (>= JpegMarker.FirstRestart and <= JpegMarker.StartOfImage) or > JpegMarker.Comment)
                continue;
            if (marker == JpegMarker.EndOfImage)
            {
                yield return new(marker, at + 1, default);
                yield break;
            }
            int length = at + 3 <= file.Length ? Math.Max(2, BigEndian.Short(file.Span[(at + 1)..])) : int.MaxValue;
            if (length > file.Length - at - 1)
                yield break;
            yield return new(marker, at + 3, file.Slice(at + 3, length - 2));
            at += 1 + length;
        }
    }

    public static void Write(Stream output, JpegMarker marker, ReadOnlySpan<byte> content) =>
        output.Write([0xFF, (byte)marker, .. BigEndian.Short(content.Length + 2), .. content]);
}
