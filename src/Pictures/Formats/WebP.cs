using System.Buffers.Binary;
using Mlic.Native.Pictures.Metadata;
using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>WebP. It is written losslessly.</summary>
internal static class WebP
{
    public const int LongestSide = 16383;

    private const int HeaderBytes = 12,
        HasXmp = 4,
        HasExif = 8,
        HasAlpha = 16,
        HasIcc = 32;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        (MlicMetadata metadata, int frames) = (new(), 0);
        foreach ((string name, ReadOnlyMemory<byte> content) in Chunks(file))
        {
            frames += name == "ANMF" ? 1 : 0;
            if (name is "ICCP" or "EXIF" or "XMP ")
            {
                metadata =
                    name == "ICCP" ? metadata with { Icc = content }
                    : name == "EXIF" ? metadata with { Exif = ExifData.Unlabelled(content) }
                    : metadata with { Xmp = content };
            }
            else if (name is not ("VP8 " or "VP8L" or "VP8X" or "ALPH" or "ANIM" or "ANMF"))
            {
                reading.Drop($"{name} chunk");
            }
        }
        if (frames > 1)
            throw PictureReader.Animation("WebP", frames);
        Attachments.DropTrailer(file.AsSpan(End(file)), reading);
        return Vips.Read(() => Image.WebploadBuffer(file, access: Enums.Access.Sequential, failOn: Enums.FailOn.Error), reading)
            .Picture.With(metadata);
    }

    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        byte[] bare = Vips.With(
            picture,
            image => image.WebpsaveBuffer(lossless: true, exact: true, effort: 1, q: 25, keep: Enums.ForeignKeep.None)
        );
        (MlicMetadata metadata, PixelLayout layout) = (picture.Metadata, picture.Layout);
        int flags = (metadata.Icc.IsEmpty ? 0 : HasIcc) | (metadata.Exif.IsEmpty ? 0 : HasExif) | (metadata.Xmp.IsEmpty ? 0 : HasXmp);
        byte[] canvas =
            flags == 0
                ? []
                :
                [
                    .. Number(flags | (layout.Format.HasAlpha() ? HasAlpha : 0), 4),
                    .. Number(layout.Width - 1, 3),
                    .. Number(layout.Height - 1, 3),
                ];
        (string Name, ReadOnlyMemory<byte> Content)[] chunks =
        [
            ("VP8X", canvas),
            ("ICCP", metadata.Icc),
            Chunks(bare).First(chunk => chunk.Name == "VP8L"),
            ("EXIF", metadata.Exif),
            ("XMP ", metadata.Xmp),
        ];
        chunks = Array.FindAll(chunks, chunk => !chunk.Content.IsEmpty);
        output.Write([
            .. "RIFF"u8,
            .. Number(4 + chunks.Sum(chunk => 8L + chunk.Content.Length + chunk.Content.Length % 2), 4),
            .. "WEBP"u8,
        ]);
        foreach ((string name, ReadOnlyMemory<byte> content) in chunks)
        {
            output.Write([.. System.Text.Encoding.ASCII.GetBytes(name), .. Number(content.Length, 4)]);
            output.Write(content.Span);
            output.Write(new byte[content.Length % 2]);
        }
    }

    /// <summary>Lossy, with 4:2:0 chroma and no metadata.</summary>
    public static byte[] Encode(MlicPicture picture, int quality) =>
        Vips.With(picture, image => image.WebpsaveBuffer(q: quality, keep: Enums.ForeignKeep.None));

    private static byte[] Number(long value, int size) => TiffBuilder.Number(value, size, littleEndian: true);

    private static int End(byte[] file) => (int)Math.Min(8L + BinaryPrimitives.ReadUInt32LittleEndian(file.AsSpan(4)), file.Length);

    private static IEnumerable<(string Name, ReadOnlyMemory<byte> Content)> Chunks(byte[] file)
    {
        for (long at = HeaderBytes, end = End(file), length; at + 8 <= end; at += 8 + length + length % 2)
        {
            length = BinaryPrimitives.ReadUInt32LittleEndian(file.AsSpan((int)at + 4));
            if (length > end - at - 8)
                throw new InvalidDataException("it is cut short");
            yield return (System.Text.Encoding.Latin1.GetString(file, (int)at, 4), file.AsMemory((int)at + 8, (int)length));
        }
    }
}
