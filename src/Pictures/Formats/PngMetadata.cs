using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Metadata as a PNG's ancillary chunks.</summary>
internal static class PngMetadata
{
    public static MlicMetadata Read(List<PngChunk> chunks, bool gray, Reading reading)
    {
        var metadata = new MlicMetadata();
        (List<MlicText> texts, ReadOnlyMemory<byte> gamma, ReadOnlyMemory<byte> primaries, bool isSrgb) = ([], default, default, false);
        foreach (PngChunk chunk in chunks)
        {
            ReadOnlySpan<byte> content = chunk.Content.Span;
            switch (chunk.Type)
            {
                // A name, a zero and the method come before the profile.
                case "iCCP":
                    metadata = metadata with
                    {
                        Icc = reading.Inflate(Reading.Profile, content[Math.Min(content.IndexOf((byte)0) + 2, content.Length)..]),
                    };
                    break;
                case "cICP" when content is [byte colours, byte transfer, 0, byte range]:
                    metadata = metadata with { Cicp = new(colours, transfer, range != 0) };
                    break;
                case "eXIf":
                    metadata = metadata with { Exif = ExifData.Unlabelled(chunk.Content) };
                    break;
                case "pHYs" when content.Length == 9:
                    (int x, int y) = (BigEndian.Word(content), BigEndian.Word(content[4..]));
                    metadata = metadata with
                    {
                        Resolution = content[8] == 1 ? Resolutions.FromMetres(x, y) : Resolutions.Stated(x, y, MlicResolutionUnit.None),
                    };
                    break;
                case "tEXt" or "zTXt" or "iTXt":
                    metadata = PngText.Read(chunk, metadata, texts, reading);
                    break;
                case "gAMA":
                    gamma = chunk.Content;
                    break;
                case "cHRM":
                    primaries = chunk.Content;
                    break;
                case "sRGB":
                    isSrgb = true;
                    break;

                // These are hints about one file's samples or its making, and say nothing of the picture.
                case "bKGD"
                or "sBIT"
                or "hIST"
                or "sPLT"
                or "tIME"
                or "acTL"
                or "fcTL"
                or "iDOT"
                or "vpAg"
                or "caNv"
                or "orNT":
                    break;
                default:
                    reading.Drop(chunk.Type == "caBX" ? "content credentials (JUMBF)" : $"{chunk.Type} chunk");
                    break;
            }
        }
        bool needsGamma = metadata.Icc.IsEmpty && !isSrgb && gamma.Length + primaries.Length > 0;
        return metadata with { Icc = needsGamma ? GammaProfile.From(gamma.Span, primaries.Span, gray) : metadata.Icc, Texts = texts };
    }

    public static void Write(Stream output, MlicMetadata metadata, bool gray, Action<string> drop)
    {
        if (metadata.Cicp is { } cicp)
            PngChunks.Write(output, "cICP", [cicp.Primaries, cicp.Transfer, 0, cicp.IsFullRange ? (byte)1 : (byte)0]);
        if (!metadata.Icc.IsEmpty)
            WriteProfile(output, metadata.Icc.Span, gray);
        if (metadata.Resolution is { } resolution && resolution.InMetres() is var (x, y))
            PngChunks.Write(output, "pHYs", [.. BigEndian.Words(x, y), resolution.Unit == MlicResolutionUnit.None ? (byte)0 : (byte)1]);
        if (!metadata.Exif.IsEmpty)
            PngChunks.Write(output, "eXIf", metadata.Exif.Span);
        if (metadata is not { Xmp.IsEmpty: true, Iptc.IsEmpty: true, Texts.Count: 0 })
            PngText.Write(output, metadata, drop);
    }

    private static void WriteProfile(Stream output, ReadOnlySpan<byte> profile, bool gray)
    {
        if (GammaProfile.ToChunks(profile, gray) is not var (gamma, primaries))
        {
            PngChunks.Write(output, "iCCP", [.. "ICC profile\0\0"u8, .. PngChunks.Deflate(profile)]);
            return;
        }
        PngChunks.Write(output, "gAMA", gamma);
        if (primaries.Length > 0)
            PngChunks.Write(output, "cHRM", primaries);
    }
}
