using System.Buffers.Binary;
using System.IO.Compression;
using Mlic.Native.ImageSharp;
using Mlic.Native.Pipeline;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Png;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Pictures;

/// <summary>
/// PNG through ImageSharp, which sees only a checked copy: one data chunk of the right length, no interlacing, no ancillary
/// chunks. Version 2.1 hangs on empty interlace passes, fails on tiny data chunks, and trusts the rest too much.
/// </summary>
internal static class PngReader
{
    private static readonly Pass[] Adam7 =
    [
        new(0, 0, 8, 8),
        new(4, 0, 8, 8),
        new(0, 4, 4, 8),
        new(2, 0, 4, 4),
        new(0, 2, 2, 4),
        new(1, 0, 2, 2),
        new(0, 1, 1, 2),
    ];

    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        ILookup<string, ReadOnlyMemory<byte>> chunks = PngChunks.Read(file);
        if (
            chunks["IHDR"].FirstOrDefault().ToArray()
                is not [_, _, _, _, _, _, _, _, byte depth, byte colour, 0, 0, (0 or 1) and byte interlace] header
            || (colour, depth) is not ((0, 1 or 2 or 4 or 8 or 16) or (3, 1 or 2 or 4 or 8) or (2 or 4 or 6, 8 or 16))
        )
            throw new InvalidDataException("its header is impossible");
        (int width, int height) = (BinaryPrimitives.ReadInt32BigEndian(header), BinaryPrimitives.ReadInt32BigEndian(header.AsSpan(4)));
        var layout = new PixelLayout(width, height, PixelFormats.Of(colour is 0 or 4, colour >= 4 || chunks.Contains("tRNS"), depth == 16));
        Limits.CheckPixels(width, height, limits.MaxPixels);
        if (
            chunks["acTL"].FirstOrDefault() is { Length: 8 } control
            && BinaryPrimitives.ReadUInt32BigEndian(control.Span) is > 1 and uint frames
        )
            throw PictureReader.Animation("PNG", frames);

        int bits = depth * (colour == 3 ? 1 : (colour & 2) + 1 + colour / 4);
        Pass[] passes = [.. (interlace == 1 ? Adam7 : [new(0, 0, 1, 1)]).Where(pass => pass.Left < width && pass.Top < height)];
        long Bytes(Pass pass) => pass.Height(height) * (1 + ((long)pass.Width(width) * bits + 7) / 8);
        var compressed = new MemoryStream();
        foreach (ReadOnlyMemory<byte> part in chunks["IDAT"])
            compressed.Write(part.Span);
        ReadOnlyMemory<byte> rows = PngChunks.Inflate(compressed.ToArray(), passes.Sum(Bytes));
        if (rows.Length < passes.Sum(Bytes))
            throw new InvalidDataException("its pixel data is missing or cut short");

        byte[]? pixels = null;
        foreach (Pass pass in passes)
        {
            byte[] plainHeader = [.. PngChunks.BigEndian(pass.Width(width), pass.Height(height)), depth, colour, 0, 0, 0];
            MlicPicture part = Channels.Convert(
                Decode(plainHeader, chunks, rows.Span[..(int)Bytes(pass)]),
                layout.Format.IsGray(),
                layout.Format.HasAlpha()
            );
            rows = rows[(int)Bytes(pass)..];
            pixels = interlace == 0 ? part.Pixels : pass.Weave(part, pixels ?? Limits.Allocate(layout), layout);
        }
        return new MlicPicture(pixels!, layout, Metadata(chunks, layout.Format.IsGray(), limits.MaxMetadataBytes));
    }

    private static MlicPicture Decode(byte[] header, ILookup<string, ReadOnlyMemory<byte>> chunks, ReadOnlySpan<byte> rows)
    {
        var png = new MemoryStream(rows.Length + rows.Length / 1000 + 2048);
        png.Write(PngChunks.Signature);
        PngChunks.Write(png, "IHDR", header);
        foreach (string type in (string[])["PLTE", "tRNS"])
        {
            if (chunks.Contains(type))
                PngChunks.Write(png, type, chunks[type].First().Span);
        }
        PngChunks.Write(png, "IDAT", PngChunks.Deflate(rows, CompressionLevel.NoCompression));
        PngChunks.Write(png, "IEND", []);
        png.Position = 0;
        using Image image =
            header[8] == 16 ? Image.Load<Rgba64>(png, new PngDecoder())
            : header[9] == 2 && !chunks.Contains("tRNS") ? Image.Load<Rgb24>(png, new PngDecoder())
            : Image.Load<Rgba32>(png, new PngDecoder());
        return ImageConversion.ToPicture(image);
    }

    private static MlicMetadata Metadata(ILookup<string, ReadOnlyMemory<byte>> chunks, bool gray, int limit)
    {
        // A name, a zero, the method, then the profile.
        ReadOnlyMemory<byte> icc = chunks["iCCP"].FirstOrDefault(),
            xmp = chunks["iTXt"].FirstOrDefault(text => text.Span.StartsWith(PngChunks.XmpKeyword));
        icc =
            !icc.IsEmpty ? Inflate(After(icc)[1..])
            : chunks.Contains("sRGB") ? default
            : GammaProfile.From(chunks["gAMA"].FirstOrDefault().Span, chunks["cHRM"].FirstOrDefault().Span, gray);

        // The keyword, whether it is compressed, the method, a language and a translation, then the text.
        if (!xmp.IsEmpty)
            xmp = After(xmp).Span[0] == 1 ? Inflate(After(After(After(xmp)[2..]))) : After(After(After(xmp)[2..]));
        return new MlicMetadata
        {
            Icc = icc,
            Exif = chunks["eXIf"].FirstOrDefault(),
            Xmp = xmp,
        };

        static ReadOnlyMemory<byte> After(ReadOnlyMemory<byte> text) => text[(text.Span.IndexOf((byte)0) + 1)..];

        // One byte more than the limit is enough for the encoder to refuse it, unless it is stripped.
        ReadOnlyMemory<byte> Inflate(ReadOnlyMemory<byte> compressed) => PngChunks.Inflate(compressed.ToArray(), limit + 1L);
    }

    private readonly record struct Pass(int Left, int Top, int Across, int Down)
    {
        public int Width(int whole) => (whole - Left + Across - 1) / Across;

        public int Height(int whole) => (whole - Top + Down - 1) / Down;

        public byte[] Weave(MlicPicture part, byte[] pixels, PixelLayout layout)
        {
            int size = layout.Format.PixelBytes();
            for (int y = Top, from = 0; y < layout.Height; y += Down)
            {
                for (int x = Left; x < layout.Width; x += Across, from += size)
                    part.Pixels.AsSpan(from, size).CopyTo(pixels.AsSpan(y * layout.Stride + x * size));
            }
            return pixels;
        }
    }
}
