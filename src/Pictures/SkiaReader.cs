using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Mlic.Native.Pipeline;
using SkiaSharp;

namespace Mlic.Native.Pictures;

/// <summary>
/// JPEG, WebP, GIF and BMP through Skia, which carries the decoders that browsers use. ImageSharp 2.1 gives wrong pixels, with
/// no error, for valid JPEGs whose scans are partly interleaved or that rely on the standard Huffman tables.
/// </summary>
internal static class SkiaReader
{
    public static MlicPicture Read(byte[] file, string format, MlicCodecOptions limits)
    {
        MlicMetadata metadata = format switch
        {
            "JPEG" => JpegSegments.Read(file),
            "WebP" => WebPMetadata(file),
            "BMP" => BmpMetadata(file),
            _ => new(),
        };
        using SKData data = SKData.CreateCopy(format == "GIF" ? FitCanvas(file) : file);
        using SKCodec codec = SKCodec.Create(data) ?? throw new InvalidDataException("its header cannot be read");
        Limits.CheckPixels(codec.Info.Width, codec.Info.Height, limits.MaxPixels);
        if (codec.FrameCount > 1)
            throw PictureReader.Animation(format, codec.FrameCount);

        // With no colour space to convert to, Skia gives the file's own samples.
        bool gray = codec.Info.ColorType == SKColorType.Gray8,
            opaque = codec.Info.AlphaType == SKAlphaType.Opaque;
        var layout = new PixelLayout(codec.Info.Width, codec.Info.Height, gray ? PixelFormat.Gray8 : PixelFormat.Rgba8);
        byte[] pixels = Limits.Allocate(layout);
        Array.Clear(pixels);
        using var pinned = new PinnedGCHandle<byte[]>(pixels);
        var info = new SKImageInfo(
            layout.Width,
            layout.Height,
            gray ? SKColorType.Gray8 : SKColorType.Rgba8888,
            opaque ? SKAlphaType.Opaque : SKAlphaType.Unpremul
        );
        SKCodecResult result = codec.GetPixels(info, Marshal.UnsafeAddrOfPinnedArrayElement(pixels, 0));
        return result == SKCodecResult.Success
            ? Channels.Convert(new MlicPicture(pixels, layout, metadata), alpha: !opaque)
            : throw new InvalidDataException(result == SKCodecResult.IncompleteInput ? "it is cut short" : "its pixels cannot be decoded");
    }

    /// <summary>A GIF whose first frame sticks out of its canvas is taken to be just that frame, so that none of it is lost.</summary>
    private static byte[] FitCanvas(byte[] gif)
    {
        int at = 13 + (gif[10] >= 0x80 ? 6 << (gif[10] & 7) : 0);
        for (; gif[at] == '!'; at++)
        {
            for (at += 2; gif[at] > 0;)
                at += 1 + gif[at];
        }
        int Field(int offset) => BinaryPrimitives.ReadUInt16LittleEndian(gif.AsSpan(offset));
        bool fits = Field(at + 1) + Field(at + 5) <= Field(6) && Field(at + 3) + Field(at + 7) <= Field(8);
        return fits ? gif : [.. gif[..6], .. gif[(at + 5)..(at + 9)], .. gif[10..(at + 1)], 0, 0, 0, 0, .. gif[(at + 5)..]];
    }

    private static MlicMetadata WebPMetadata(ReadOnlyMemory<byte> file)
    {
        var metadata = new MlicMetadata();
        for (long at = 12, length; at + 8 <= file.Length; at += 8 + length + (length & 1))
        {
            length = BinaryPrimitives.ReadUInt32LittleEndian(file.Span[((int)at + 4)..]);
            ReadOnlyMemory<byte> name = file.Slice((int)at, 4),
                content = file.Slice((int)at + 8, (int)Math.Min(length, file.Length - at - 8));
            metadata =
                name.Span.SequenceEqual("ICCP"u8) ? metadata with { Icc = content }
                : name.Span.SequenceEqual("EXIF"u8) ? metadata with { Exif = content[(content.Span.StartsWith("Exif\0\0"u8) ? 6 : 0)..] }
                : name.Span.SequenceEqual("XMP "u8) ? metadata with { Xmp = content }
                : metadata;
        }
        return metadata;
    }

    /// <summary>A version 5 header may point to an embedded profile.</summary>
    private static MlicMetadata BmpMetadata(byte[] file)
    {
        const int Header = 14;
        int Field(int offset) => BinaryPrimitives.ReadInt32LittleEndian(file.AsSpan(Header + offset));
        bool embeds = file.Length >= Header + 124 && Field(0) == 124 && file.AsSpan(Header + 56).StartsWith("DEBM"u8);
        return embeds ? new() { Icc = file.AsMemory(Header + Field(112), Field(116)) } : new();
    }
}
