using System.Numerics;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>BMP, which libvips has no codec for.</summary>
internal static class Bmp
{
    /// <summary>Where fields are in the file.</summary>
    private const int Pixels = 10,
        Header = 14,
        Width = 18,
        Height = 22,
        Bits = 28,
        Compression = 30,
        Density = 38,
        Colours = 46,
        Masks = 54,
        SpaceType = 70,
        Profile = 126;

    /// <summary>The lengths that tell the versions of the header. Version 3.5 added a mask for alpha.</summary>
    private const int OldestBytes = 12,
        UsualBytes = 40,
        AlphaBytes = 56,
        FourthBytes = 108,
        FifthBytes = 124;

    /// <summary>The kinds of compression.</summary>
    private const int Plain = 0,
        Runs8 = 1,
        Runs4 = 2,
        Masked = 3,
        MaskedWithAlpha = 6;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        int Field(int at, int size = 4) => Number(file, at, size);
        int header = Field(Header),
            compression = header > OldestBytes + 4 ? Field(Compression) : Plain;
        (int width, int height, int bits) =
            header == OldestBytes
                ? (Field(Width, 2), Field(Width + 2, 2), Field(Width + 6, 2))
                : (Field(Width), Field(Height), Field(Bits, 2));
        if (
            header < OldestBytes
            || Field(Pixels) < Header
            || (compression, bits)
                is not ((Plain, 1 or 2 or 4 or 8 or 16 or 24 or 32) or (Runs8, 8) or (Runs4, 4) or (Masked or MaskedWithAlpha, 16 or 32))
        )
            throw new InvalidDataException("its compression or its depth is not supported");
        reading.Admit(width, (int)Math.Abs((long)height));

        // Each pixel is first an index or a packed colour, and then RGBA.
        var layout = new PixelLayout(width, Math.Abs(height), PixelFormat.Rgba8);
        long rowBytes = ((long)width * bits + 31) / 32 * 4;
        bool hasRuns = compression is Runs8 or Runs4;
        if (!hasRuns && Field(Pixels) + rowBytes * (layout.Height - 1) + ((long)width * bits + 7) / 8 > file.Length)
            throw new InvalidDataException("it is cut short");
        byte[] pixels = Limits.Allocate(layout),
            indices = hasRuns ? ExpandRuns(file, Field(Pixels), layout, bits) : [];
        Func<int, int> colourOf = bits <= 8 ? Palette(file, header, bits) : Unmasking(file, header, compression, bits);
        Span<int> rgba = System.Runtime.InteropServices.MemoryMarshal.Cast<byte, int>(pixels.AsSpan());
        for (int y = 0, start = Field(Pixels); y < layout.Height; y++, start += hasRuns ? 0 : (int)rowBytes)
        {
            for (int x = 0, row = (height > 0 ? height - 1 - y : y) * width; x < width; x++)
            {
                int at = start + x * bits / 8;
                rgba[row + x] = colourOf(
                    hasRuns ? indices[y * width + x]
                    : bits < 8 ? file[at] >> 8 - bits - x * bits % 8 & (1 << bits) - 1
                    : Field(at, bits / 8)
                );
            }
        }

        // Many programs write alpha 0 throughout, and mean none.
        var picture = new MlicPicture(pixels, layout, MetadataOf(file, header, reading));
        return Channels.Convert(picture, alpha: !Channels.HasUniformAlpha(picture, 0) && !Channels.HasUniformAlpha(picture, byte.MaxValue));
    }

    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        (PixelLayout layout, MlicResolution? resolution) = (picture.Layout, picture.Metadata.Resolution);
        if (resolution is { Unit: MlicResolutionUnit.None })
            drop("pixel aspect ratio");
        (int x, int y) = resolution is { Unit: not MlicResolutionUnit.None } stated ? stated.InMetres() : (0, 0);
        (bool alpha, int size) = (layout.Format.HasAlpha(), layout.Format.Samples());
        (int header, byte[] row) = (alpha ? FourthBytes : UsualBytes, new byte[layout.RowBytes + 3 & ~3]);
        long bytes = (long)row.Length * layout.Height;
        long[] fields =
        [
            Header + header + bytes,
            0,
            Header + header,
            header,
            layout.Width,
            layout.Height,
            8 * size << 16 | 1,
            alpha ? Masked : Plain,
            bytes,
            x,
            y,
            0,
            0,
            0xFF0000,
            0xFF00,
            0xFF,
            0xFF000000,
            BigEndian.Word("sRGB"u8),
            .. new long[12],
        ];
        output.Write([.. "BM"u8, .. fields[..(3 + header / 4)].SelectMany(field => TiffBuilder.Number(field, 4, littleEndian: true))]);
        for (int line = layout.Height - 1; line >= 0; line--)
        {
            Channels.CopyRow(picture, line, row.AsSpan(0, layout.RowBytes), bigEndian: false);
            for (int at = 0; at < layout.RowBytes; at += size)
                (row[at], row[at + 2]) = (row[at + 2], row[at]);
            output.Write(row);
        }
    }

    private static int Number(byte[] file, long at, int size)
    {
        if (at > file.Length - size)
            throw new InvalidDataException("it is cut short");
        int value = 0;
        for (int i = size - 1; i >= 0; i--)
            value = value << 8 | file[at + i];
        return value;
    }

    private static MlicMetadata MetadataOf(byte[] file, int header, Reading reading)
    {
        int Field(int at) => Number(file, at, 4);
        var metadata = new MlicMetadata
        {
            Resolution = header >= UsualBytes ? Resolutions.FromMetres(Field(Density), Field(Density + 4)) : null,
        };
        if (header != FifthBytes || Field(SpaceType) != BigEndian.Word("MBED"u8))
            return metadata;
        (long start, int length) = ((long)Header + Field(Profile), Field(Profile + 4));
        if (start >= Header && length >= 0 && start + length <= file.Length)
            return metadata with { Icc = file.AsMemory((int)start, length) };
        reading.Drop(Reading.Profile, "is damaged");
        return metadata;
    }

    /// <summary>Entries are blue, green and red, and a spare byte in all but the oldest version. An index past them is black.</summary>
    private static Func<int, int> Palette(byte[] file, int header, int bits)
    {
        (long start, int entryBytes) = ((long)Header + header, header == OldestBytes ? 3 : 4);
        long count = Math.Min(
            header >= UsualBytes && Number(file, Colours, 4) is > 0 and int used ? used : 1 << bits,
            (Number(file, Pixels, 4) - start) / entryBytes
        );
        int[] colours = [.. Enumerable.Range(0, 1 << bits).Select(n => n < count ? Number(file, start + n * entryBytes, 3) : 0)];
        colours = Array.ConvertAll(colours, bgr => System.Buffers.Binary.BinaryPrimitives.ReverseEndianness(bgr << 8 | 0xFF));
        return index => colours[index];
    }

    /// <summary>Masks say which bits are red, green, blue and alpha.</summary>
    private static Func<int, int> Unmasking(byte[] file, int header, int compression, int bits)
    {
        int Mask(int channel) => Number(file, Masks + 4 * channel, 4);
        int alpha =
            bits != 24 && (compression == MaskedWithAlpha || header is AlphaBytes or >= FourthBytes) ? Mask(3)
            : (compression, bits) == (Plain, 32) ? 0xFF << 24
            : 0;
        int[] masks =
            compression != Plain ? [Mask(0), Mask(1), Mask(2), alpha]
            : bits == 16 ? [0x7C00, 0x3E0, 0x1F, 0]
            : [0xFF0000, 0xFF00, 0xFF, alpha];
        return packed =>
        {
            int rgba = 0;
            for (int c = 0; c < masks.Length; c++)
            {
                int shift = BitOperations.TrailingZeroCount(masks[c]);
                (long level, long peak) = ((uint)(packed & masks[c]) >> shift, Math.Max(1, (uint)masks[c] >> shift));
                rgba |= (int)((level * byte.MaxValue + peak / 2) / peak) << 8 * c;
            }
            return rgba;
        };
    }

    /// <summary>
    /// Pairs of a count and a value. A count of zero escapes to the end of a row or of all, to a jump, or to literal values.
    /// </summary>
    private static byte[] ExpandRuns(byte[] file, int at, PixelLayout layout, int bits)
    {
        var indices = new byte[layout.PixelCount];
        int Next() => Number(file, at++, 1);
        for ((long x, int y) = (0, 0); y < layout.Height;)
        {
            (int count, int value) = (Next(), Next());
            if (count == 0 && value < 3)
            {
                (x, y) =
                    value == 0 ? (0, y + 1)
                    : value == 1 ? (0, layout.Height)
                    : (x + Next(), y + Next());
                continue;
            }

            // Some programs also code a row's padding, which has no pixels to go to.
            (bool isLiteral, int length, int start) = (count == 0, count == 0 ? value : count, at);
            for (int n = 0; n < length; n++, x++)
            {
                value = isLiteral && (bits == 8 || n % 2 == 0) ? Next() : value;
                if (x < layout.Width)
                    indices[y * layout.Width + x] = (byte)(
                        bits == 8 ? value
                        : n % 2 == 0 ? value >> 4
                        : value & 15
                    );
            }
            at += (at - start) % 2;
        }
        return indices;
    }
}
