using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text;
using Mlic.Native.Format;
using Mlic.Native.Pictures.Metadata;
using static Mlic.Native.Pictures.Formats.JpegMarker;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Metadata as a JPEG's application segments. What is too long for one segment goes on in others.</summary>
internal static class JpegMetadata
{
    /// <summary>A piece of extended XMP starts with the extension's name, its whole length and the piece's offset.</summary>
    private const int NameBytes = 32, PieceHeaderBytes = NameBytes + 8;

    private static ReadOnlySpan<byte> Jfif => "JFIF\0"u8;
    public static ReadOnlySpan<byte> Xmp => "http://ns.adobe.com/xap/1.0/\0"u8;
    private static ReadOnlySpan<byte> ExtendedXmp => "http://ns.adobe.com/xmp/extension/\0"u8;
    private static ReadOnlySpan<byte> Icc => "ICC_PROFILE\0"u8;
    private static ReadOnlySpan<byte> Photoshop => "Photoshop 3.0\0"u8;

    public static MlicMetadata Read(ReadOnlyMemory<byte> file, Reading reading)
    {
        var metadata = new MlicMetadata();
        List<ReadOnlyMemory<byte>> icc = [], extension = [], resources = [], comments = [];
        long indexedEnd = 0;
        foreach (JpegSegment segment in JpegSegments.Read(file))
        {
            if (segment.Marker == EndOfImage)
                Attachments.DropTrailer(file.Span[(int)Math.Clamp(indexedEnd, segment.Start, file.Length)..], reading);
            else if (segment.Marker is < App0 or (> App15 and not Comment) || !reading.HasRoom("metadata", MlicMetadata.EntryBytes))
                continue;
            else if (segment.Is(App0, Jfif, out ReadOnlyMemory<byte> rest) && rest.Length >= 7)
                metadata = metadata with { Resolution = ReadDensity(rest.Span) };
            else if (segment.Is(App1, ExifData.Label, out rest) && metadata.Exif.IsEmpty)
                metadata = metadata with { Exif = rest };
            else if (segment.Is(App1, Xmp, out rest) && metadata.Xmp.IsEmpty)
                metadata = metadata with { Xmp = rest };
            else if (segment.Is(App1, ExtendedXmp, out rest) && rest.Length >= PieceHeaderBytes)
                extension.Add(rest);
            else if (segment.Is(App2, Icc, out rest) && rest.Length >= 2)
                icc.Add(rest);
            else if (segment.Is(App2, "MPF\0"u8, out rest) && indexedEnd == 0)
                indexedEnd = Math.Max(1, Attachments.DropIndexed(file, segment.Start + 4, rest.Length, reading));
            else if (segment.Is(App13, Photoshop, out rest))
                resources.Add(rest);
            else if (segment.Marker == Comment)
                comments.Add(segment.Content);
            else
                DropUnknown(segment, reading);
        }
        return metadata with
        {
            Icc = icc.Count == 0 ? default : JoinIcc(icc, reading),
            Xmp = extension.Count == 0 ? metadata.Xmp : JoinXmp(metadata.Xmp, extension, reading),
            Iptc = resources.Count == 0 ? default : PhotoshopResources.IptcIn(Join(resources, skip: 0), reading),
            Comments = comments,
        };
    }

    public static void Write(Stream output, MlicMetadata metadata, Action<string> drop)
    {
        (int x, int y, MlicResolutionUnit unit) = metadata.Resolution?.InWholeNumbers() ?? (1, 1, MlicResolutionUnit.None);
        if (Math.Max(x, y) > ushort.MaxValue)
        {
            drop("high resolution");
            (x, y, unit) = (1, 1, MlicResolutionUnit.None);
        }
        JpegSegments.Write(output, App0, [.. Jfif, 1, 2, (byte)unit, .. BigEndian.Short(x), .. BigEndian.Short(y), 0, 0]);

        if (metadata.Exif.Length > Room(ExifData.Label))
            drop("large EXIF");
        else if (!metadata.Exif.IsEmpty)
            JpegSegments.Write(output, App1, [.. ExifData.Label, .. metadata.Exif.Span]);
        WriteXmp(output, metadata.Xmp.Span, drop);

        byte[][] icc = Pieces(metadata.Icc.Span, Room(Icc) - 2);
        if (icc.Length > byte.MaxValue)
            drop("large ICC profile");
        for (int n = 0; n < icc.Length && icc.Length <= byte.MaxValue; n++)
            JpegSegments.Write(output, App2, [.. Icc, (byte)(n + 1), (byte)icc.Length, .. icc[n]]);

        foreach (byte[] piece in metadata.Iptc.IsEmpty ? [] : Pieces(PhotoshopResources.AroundIptc(metadata.Iptc.Span), Room(Photoshop)))
            JpegSegments.Write(output, App13, [.. Photoshop, .. piece]);
        foreach (byte[] piece in metadata.Comments.SelectMany(comment => Pieces(comment.Span, JpegSegments.LongestContent)))
            JpegSegments.Write(output, Comment, piece);
    }

    /// <summary>After the version: the unit, numbered as ours are, and the two densities.</summary>
    private static MlicResolution? ReadDensity(ReadOnlySpan<byte> jfif) =>
        Resolutions.Stated(BigEndian.Short(jfif[3..]), BigEndian.Short(jfif[5..]), (MlicResolutionUnit)jfif[2]);

    private static void DropUnknown(JpegSegment segment, Reading reading)
    {
        // These hold a thumbnail, the encoder's settings or padding. A gain map is warned of where it lies.
        bool isOfThisFile =
            segment.Marker is App0 or App14
            || segment.Content.Span.StartsWith("Ducky"u8)
            || segment.Is(App2, "urn:iso:std:iso:ts:21496"u8, out _)
            || !segment.Content.Span.ContainsAnyExcept((byte)0);
        if (!isOfThisFile)
            reading.Drop(segment.Is(App11, "JP"u8, out _) ? "content credentials (JUMBF)" : $"APP{segment.Marker - App0} segment");
    }

    /// <summary>Each piece starts with its number and their count.</summary>
    private static byte[] JoinIcc(List<ReadOnlyMemory<byte>> pieces, Reading reading)
    {
        byte[] profile = Join(pieces.DistinctBy(piece => piece.Span[0]).OrderBy(piece => piece.Span[0]), skip: 2);
        if (profile.Length >= 4 && (uint)BigEndian.Word(profile) <= profile.Length)
            return profile;
        reading.Drop(Reading.Profile, "is damaged");
        return [];
    }

    /// <summary>Pieces that the standard packet does not name are an earlier edit's, which the XMP standard says to ignore.</summary>
    private static ReadOnlyMemory<byte> JoinXmp(ReadOnlyMemory<byte> standard, List<ReadOnlyMemory<byte>> pieces, Reading reading)
    {
        ReadOnlyMemory<byte>[] named =
        [
            .. pieces
                .Where(piece => standard.Span.IndexOf(piece.Span[..NameBytes]) >= 0)
                .OrderBy(piece => BigEndian.Word(piece.Span[(NameBytes + 4)..])),
        ];
        byte[] extension = Join(named, PieceHeaderBytes);
        bool isComplete = named.Length > 0 && BigEndian.Word(named[0].Span[NameBytes..]) == extension.Length;
        if (isComplete && XmpPacket.Join(standard.Span, extension) is { } whole)
            return whole;
        reading.Drop("extended XMP", "is missing or damaged");
        return standard;
    }

    private static void WriteXmp(Stream output, ReadOnlySpan<byte> packet, Action<string> drop)
    {
        if (packet.Length <= Room(Xmp))
        {
            if (!packet.IsEmpty)
                JpegSegments.Write(output, App1, [.. Xmp, .. packet]);
        }
        else if (XmpPacket.Split(packet, Room(Xmp), NameOf) is var (standard, extension))
        {
            JpegSegments.Write(output, App1, [.. Xmp, .. standard]);
            (byte[] name, int size) = (Encoding.ASCII.GetBytes(NameOf(extension)), Room(ExtendedXmp) - PieceHeaderBytes);
            foreach ((int n, byte[] piece) in Pieces(extension, size).Index())
                JpegSegments.Write(output, App1, [.. ExtendedXmp, .. name, .. BigEndian.Words(extension.Length, n * size), .. piece]);
        }
        else
        {
            drop("large XMP");
        }
    }

    [SuppressMessage("Security", "CA5351", Justification = "The XMP standard names an extension by its MD5, which guards nothing.")]
    private static string NameOf(byte[] extension) => Convert.ToHexString(MD5.HashData(extension));

    private static int Room(ReadOnlySpan<byte> label) => JpegSegments.LongestContent - label.Length;

    private static byte[][] Pieces(ReadOnlySpan<byte> whole, int size) => [.. whole.ToArray().Chunk(size)];

    private static byte[] Join(IEnumerable<ReadOnlyMemory<byte>> pieces, int skip)
    {
        var whole = new MemoryStream();
        foreach (ReadOnlyMemory<byte> piece in pieces)
            whole.Write(piece.Span[skip..]);
        return whole.ToArray();
    }
}
