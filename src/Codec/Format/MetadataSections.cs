using System.Buffers.Binary;
using System.Text;

namespace Mlic.Native.Format;

/// <summary>The optional sections of a header, which hold its <see cref="MlicMetadata"/>.</summary>
internal static class MetadataSections
{
    private enum Section
    {
        Icc = 0x81,
        Exif,
        Xmp,
        Cicp,
        Iptc,
        Resolution,
        Texts,
        Comments,
    }

    public static void Write(BinaryWriter sections, MlicMetadata metadata)
    {
        sections.WriteSection((int)Section.Icc, metadata.Icc.Span);
        sections.WriteSection((int)Section.Exif, metadata.Exif.Span);
        sections.WriteSection((int)Section.Xmp, metadata.Xmp.Span);
        if (metadata.Cicp is { } cicp)
            sections.WriteSection((int)Section.Cicp, [cicp.Primaries, cicp.Transfer, cicp.IsFullRange ? (byte)1 : (byte)0]);
        sections.WriteSection((int)Section.Iptc, metadata.Iptc.Span);
        if (metadata.Resolution is { } resolution)
        {
            WriteComposed(
                sections,
                Section.Resolution,
                content =>
                {
                    content.Write((byte)resolution.Unit);
                    content.Write(resolution.X);
                    content.Write(resolution.Y);
                }
            );
        }
        WriteComposed(
            sections,
            Section.Texts,
            content =>
            {
                foreach (MlicText text in metadata.Texts)
                    Array.ForEach(text.Fields, field => content.WriteCounted(Encoding.UTF8.GetBytes(field)));
            }
        );
        WriteComposed(
            sections,
            Section.Comments,
            content =>
            {
                foreach (ReadOnlyMemory<byte> comment in metadata.Comments)
                    content.WriteCounted(comment.Span);
            }
        );
    }

    /// <summary>Adds a section to what is known. One of an unknown type changes nothing.</summary>
    public static MlicMetadata Read(MlicMetadata known, int type, ReadOnlySpan<byte> content, int limit)
    {
        var reader = new ByteReader(content, isVerified: true);
        return (Section)type switch
        {
            Section.Icc => known with { Icc = Copy(content, known, limit) },
            Section.Exif => known with { Exif = Copy(content, known, limit) },
            Section.Xmp => known with { Xmp = Copy(content, known, limit) },
            Section.Iptc => known with { Iptc = Copy(content, known, limit) },
            Section.Cicp => known with { Cicp = new MlicCicp(reader.Take(1)[0], reader.Take(1)[0], reader.Take(1)[0] != 0) },
            Section.Resolution => known with { Resolution = ReadResolution(reader.Take(17)) },
            Section.Texts => known with { Texts = ReadTexts(content, known, limit) },
            Section.Comments => known with { Comments = ReadComments(content, known, limit) },
            _ => known,
        };
    }

    private static void WriteComposed(BinaryWriter sections, Section type, Action<BinaryWriter> compose)
    {
        using var content = new BinaryWriter(new MemoryStream());
        compose(content);
        sections.WriteSection((int)type, content.Written());
    }

    private static byte[] Copy(ReadOnlySpan<byte> content, MlicMetadata known, int limit)
    {
        Check(known.ByteCount + content.Length, limit);
        return content.ToArray();
    }

    private static MlicResolution ReadResolution(ReadOnlySpan<byte> content)
    {
        (double x, double y) = (
            BinaryPrimitives.ReadDoubleLittleEndian(content[1..]),
            BinaryPrimitives.ReadDoubleLittleEndian(content[9..])
        );
        return new MlicResolution(x, y, (MlicResolutionUnit)content[0]) is { IsValid: true } valid ? valid : throw FileHeader.Damaged();
    }

    private static List<MlicText> ReadTexts(ReadOnlySpan<byte> content, MlicMetadata known, int limit)
    {
        (List<MlicText> texts, long bytes) = ([], known.ByteCount);
        for (var reader = new ByteReader(content, isVerified: true); reader.Position < content.Length;)
        {
            ReadOnlySpan<byte> keyword = reader.Counted(),
                text = reader.Counted(),
                language = reader.Counted(),
                other = reader.Counted();
            Check(bytes += (long)MlicMetadata.EntryBytes + keyword.Length + text.Length + language.Length + other.Length, limit);
            texts.Add(new(Text(keyword), Text(text)) { Language = Text(language), TranslatedKeyword = Text(other) });
        }
        return texts;

        static string Text(ReadOnlySpan<byte> utf8) => Encoding.UTF8.GetString(utf8);
    }

    private static List<ReadOnlyMemory<byte>> ReadComments(ReadOnlySpan<byte> content, MlicMetadata known, int limit)
    {
        (List<ReadOnlyMemory<byte>> comments, long bytes) = ([], known.ByteCount);
        for (var reader = new ByteReader(content, isVerified: true); reader.Position < content.Length;)
        {
            ReadOnlySpan<byte> comment = reader.Counted();
            Check(bytes += (long)MlicMetadata.EntryBytes + comment.Length, limit);
            comments.Add(comment.ToArray());
        }
        return comments;
    }

    private static void Check(long bytes, int limit)
    {
        if (bytes > limit)
            throw new MlicException(MlicError.LimitExceeded, $"its metadata is larger than the limit of {limit} bytes");
    }
}
