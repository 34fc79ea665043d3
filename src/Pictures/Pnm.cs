using System.Text;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Pictures;

/// <summary>PBM, PGM and PPM. ImageSharp 2.1 takes 16-bit samples in the wrong byte order and ignores the stated maximum.</summary>
internal static class Pnm
{
    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        int at = 2,
            kind = (file[1] - '1') % 3;
        bool isText = file[1] <= '3',
            isBits = kind == 0;
        int width = Number(file, ref at),
            height = Number(file, ref at),
            peak = isBits ? 1 : Number(file, ref at);
        if (width == 0 || height == 0 || peak is 0 or > ushort.MaxValue)
            throw new InvalidDataException("its header is impossible");
        Limits.CheckPixels(width, height, limits.MaxPixels);
        var layout = new PixelLayout(width, height, PixelFormats.Of(gray: kind < 2, alpha: false, deep: peak > byte.MaxValue));
        (bool deep, int full, int count, int rowBytes) = (
            layout.Format.IsDeep(),
            layout.Format.Peak(),
            width * layout.Format.Samples(),
            isBits && !isText ? (width + 7) / 8 : layout.RowBytes
        );
        if ((long)(isText ? count : rowBytes) * height > file.Length - ++at)
            throw new InvalidDataException("it is cut short");
        if (!isText && peak == byte.MaxValue)
            return new MlicPicture(file.AsSpan(at, (int)layout.ByteCount).ToArray(), layout, new());

        byte[] pixels = Limits.Allocate(layout);
        for (int y = 0; y < height; y++, at += isText ? 0 : rowBytes)
        {
            for (int i = 0; i < count; i++)
            {
                int value =
                    isText ? Number(file, ref at, isBits)
                    : isBits ? file[at + i / 8] >> (7 - i % 8) & 1
                    : deep ? file[at + 2 * i] << 8 | file[at + 2 * i + 1]
                    : file[at + i];
                Samples.Write(
                    pixels,
                    y * count + i,
                    deep,
                    (int)(((long)(isBits ? 1 - value : Math.Min(value, peak)) * full + peak / 2) / peak)
                );
            }
        }
        return new MlicPicture(pixels, layout, new());
    }

    /// <summary>Writes a picture without alpha.</summary>
    public static void Write(Stream output, MlicPicture picture)
    {
        PixelLayout layout = picture.Layout;
        output.Write(
            Encoding.ASCII.GetBytes($"P{(layout.Format.IsGray() ? 5 : 6)}\n{layout.Width} {layout.Height}\n{layout.Format.Peak()}\n")
        );
        var row = new byte[layout.RowBytes];
        for (int y = 0; y < layout.Height; y++)
        {
            PngWriter.CopyBigEndian(picture, y, row);
            output.Write(row);
        }
    }

    /// <param name="oneDigit">A plain bitmap needs no spaces between its values.</param>
    private static int Number(byte[] file, ref int at, bool oneDigit = false)
    {
        for (bool comment = false; at < file.Length && (comment || file[at] == '#' || char.IsWhiteSpace((char)file[at])); at++)
            comment = file[at] == '#' || (comment && file[at] is not ((byte)'\n' or (byte)'\r'));
        int start = at,
            value = 0;
        for (; at < file.Length && char.IsAsciiDigit((char)file[at]) && !(oneDigit && at > start); at++)
            value = (int)Math.Min(10L * value + file[at] - '0', int.MaxValue);
        return at > start
            ? value
            : throw new InvalidDataException(at == file.Length ? "it is cut short" : "it has text where a number should be");
    }
}
