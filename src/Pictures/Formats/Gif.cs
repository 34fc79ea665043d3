using System.Buffers.Binary;
using Mlic.Native.Pictures.Metadata;
using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads a GIF of one frame.</summary>
internal static class Gif
{
    private const int ScreenBytes = 13,
        DescriptorBytes = 10;
    private const byte Extension = (byte)'!',
        Frame = (byte)',',
        Trailer = (byte)';',
        Comment = 0xFE,
        Application = 0xFF;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        (MlicMetadata metadata, List<ReadOnlyMemory<byte>> comments, int frames, int first) = (new(), [], 0, 0);
        int at = ScreenBytes + PaletteBytes(file, 10);
        while (at + 2 < file.Length && file[at] is Extension or Frame)
        {
            (int start, bool isFrame) = (at, file[at] == Frame);
            int blocks = isFrame ? at + DescriptorBytes + PaletteBytes(file, at + 9) + 1 : at + 2;
            for (at = blocks; at < file.Length && file[at] > 0;)
                at += 1 + file[at];
            if (at++ >= file.Length)
                throw new InvalidDataException("it is cut short");

            ReadOnlyMemory<byte> content = file.AsMemory(blocks..at);
            if (isFrame && frames++ == 0)
                first = start;
            else if (!isFrame && file[start + 1] == Comment && reading.HasRoom("comment", MlicMetadata.EntryBytes))
                comments.Add(Join(content.Span));
            else if (!isFrame && file[start + 1] == Application)
                metadata = WithApplication(metadata, content, reading);
        }
        if (frames != 1)
            throw frames > 1 ? PictureReader.Animation("GIF", frames) : new InvalidDataException("it has no frame");
        if (at < file.Length && file[at] == Trailer)
            Attachments.DropTrailer(file.AsSpan(at + 1), reading);
        return Vips.Read(() => Load(FitCanvas(file, first)), reading).Picture.With(metadata with { Comments = comments });
    }

    /// <summary>libvips takes a canvas of a usual screen's size, or a large one, for a mistake, and shrinks it to the frame.</summary>
    private static Image Load(byte[] gif)
    {
        using Image image = Image.GifloadBuffer(gif, failOn: Enums.FailOn.Truncated);
        return image.Embed(0, 0, Field(gif, 6), Field(gif, 8));
    }

    private static int Field(byte[] gif, int offset) => BinaryPrimitives.ReadUInt16LittleEndian(gif.AsSpan(offset));

    private static int PaletteBytes(byte[] file, int flags) => flags < file.Length && file[flags] >= 0x80 ? 6 << (file[flags] & 7) : 0;

    /// <summary>
    /// A name of 11 bytes comes first. XMP follows it as plain text, and ends with 258 bytes that lead any reader to its end.
    /// </summary>
    private static MlicMetadata WithApplication(MlicMetadata metadata, ReadOnlyMemory<byte> content, Reading reading)
    {
        const int NameBytes = 12,
            XmpTailBytes = 258;
        if (content.Span.StartsWith("\vXMP DataXMP"u8) && content.Length >= NameBytes + XmpTailBytes)
            return metadata with { Xmp = content[NameBytes..^XmpTailBytes] };
        if (content.Span.StartsWith("\vICCRGBG1012"u8))
            return metadata with { Icc = Join(content.Span[NameBytes..]) };
        if (!content.Span.StartsWith("\vNETSCAPE"u8) && !content.Span.StartsWith("\vImageMagick"u8))
            reading.Drop("application extension");
        return metadata;
    }

    private static byte[] Join(ReadOnlySpan<byte> blocks)
    {
        var whole = new MemoryStream();
        for (; blocks[0] > 0; blocks = blocks[(1 + blocks[0])..])
            whole.Write(blocks.Slice(1, blocks[0]));
        return whole.ToArray();
    }

    /// <summary>A frame that sticks out of its canvas is taken to be the whole picture, so that none of it is lost.</summary>
    private static byte[] FitCanvas(byte[] gif, int frame)
    {
        bool fits =
            Field(gif, frame + 1) + Field(gif, frame + 5) <= Field(gif, 6)
            && Field(gif, frame + 3) + Field(gif, frame + 7) <= Field(gif, 8);
        return fits ? gif : [.. gif[..6], .. gif[(frame + 5)..(frame + 9)], .. gif[10..(frame + 1)], 0, 0, 0, 0, .. gif[(frame + 5)..]];
    }
}
