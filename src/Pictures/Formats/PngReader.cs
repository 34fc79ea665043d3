using Mlic.Native.Pictures.Metadata;
using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads a PNG. libvips sees only the chunks of its pixels, so that the others are inflated once, and within the limit.</summary>
internal static class PngReader
{
    private const int ColourBit = 2;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        var bare = new MemoryStream(file.Length);
        bare.Write(PngChunks.Signature);
        (List<PngChunk> others, int end, bool gray) = ([], PngChunks.Signature.Length, false);
        foreach (PngChunk chunk in PngChunks.Read(file))
        {
            end += chunk.Whole.Length;
            bool isOfPixels = chunk.IsCritical || chunk.Type == "tRNS";
            if (chunk.Type == "acTL" && chunk.Content.Length == 8 && (uint)BigEndian.Word(chunk.Content.Span) is > 1 and uint frames)
                throw PictureReader.Animation("PNG", frames);
            if (chunk is { Type: "IHDR", Content.Length: 13 })
                gray = (chunk.Content.Span[9] & ColourBit) == 0;

            if (!chunk.IsSound && chunk.IsCritical)
                throw new InvalidDataException($"its {chunk.Type} chunk has the wrong checksum");
            if (!chunk.IsSound)
                reading.Drop($"{chunk.Type} chunk", "has the wrong checksum");
            else if (isOfPixels)
                bare.Write(chunk.Whole.Span);
            else if (reading.HasRoom("metadata", MlicMetadata.EntryBytes))
                others.Add(chunk);
        }
        if (!bare.GetBuffer().AsSpan(0, (int)bare.Length)[..^4].EndsWith("IEND"u8))
            PngChunks.Write(bare, "IEND", []);
        Attachments.DropTrailer(file.AsSpan(end), reading);

        Image Load()
        {
            using var source = Source.NewFromMemory(bare.GetBuffer().AsSpan(0, (int)bare.Length));
            return Image.PngloadSource(source, access: Enums.Access.Sequential, failOn: Enums.FailOn.Error);
        }
        return Vips.Read(Load, reading).Picture.With(PngMetadata.Read(others, gray, reading));
    }
}
