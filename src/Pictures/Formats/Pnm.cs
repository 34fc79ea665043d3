using System.Text;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>PBM, PGM, PPM and PAM, which libvips is built without.</summary>
internal static class Pnm
{
    private static readonly string[] TupleTypes = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"];

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        var text = new Text(file, reading);
        bool isPam = file[1] == '7',
            isText = file[1] <= '3',
            isBits = file[1] is (byte)'1' or (byte)'4';
        (int width, int height, int peak, int channels) = isPam
            ? ReadPamHeader(text)
            : (text.Number(), text.Number(), isBits ? 1 : text.Number(), file[1] is (byte)'3' or (byte)'6' ? 3 : 1);
        if (peak is 0 or > ushort.MaxValue || channels is < 1 or > 4)
            throw new InvalidDataException("its header is impossible");
        reading.Admit(width, height);
        var metadata = new MlicMetadata { Comments = [.. text.Comments] };
        var layout = new PixelLayout(
            width,
            height,
            PixelFormats.Of(gray: channels < 3, alpha: channels % 2 == 0, deep: peak > byte.MaxValue)
        );
        (bool deep, int full, int count) = (layout.Format.IsDeep(), layout.Format.Peak(), width * channels);
        (int start, int rowBytes) = (
            text.Position + 1,
            isText ? count
            : isBits ? (width + 7) / 8
            : layout.RowBytes
        );
        if ((long)rowBytes * height > file.Length - start)
            throw new InvalidDataException("it is cut short");

        if (!isBits && peak != full)
            reading.Warn($"scaled its samples from a maximum of {peak} to one of {full}");
        byte[] pixels = Limits.Allocate(layout);
        if (!isText && peak == byte.MaxValue)
            file.AsSpan(start, pixels.Length).CopyTo(pixels);
        for (int y = 0, at = start; y < height && (isText || peak != byte.MaxValue); y++, at += rowBytes)
        {
            for (int i = 0; i < count; i++)
            {
                int value =
                    isText ? text.Number(oneDigit: isBits)
                    : isBits ? file[at + i / 8] >> (7 - i % 8) & 1
                    : deep ? file[at + 2 * i] << 8 | file[at + 2 * i + 1]
                    : file[at + i];
                long level = isBits ? 1 - Math.Min(value, 1) : Math.Min(value, peak);
                Samples.Write(pixels, y * count + i, deep, (int)((level * full + peak / 2) / peak));
            }
        }
        ReadOnlySpan<byte> rest = file.AsSpan(isText ? text.Position : start + rowBytes * height).Trim(" \t\r\n"u8);
        if (PictureFormat.Pnm.Begins(rest))
            throw PictureReader.Refusal("it holds several pictures, and .mlic holds one; split it first");
        Attachments.DropTrailer(rest, reading);
        return new MlicPicture(pixels, layout, metadata);
    }

    /// <summary>Writes a picture without alpha.</summary>
    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        (int width, int height, PixelFormat format) = (picture.Layout.Width, picture.Layout.Height, picture.Layout.Format);
        Write(output, picture, format.IsGray() ? "P5" : "P6", $"{width} {height}\n{format.Peak()}\n");
    }

    public static void WritePam(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        (int width, int height, PixelFormat format) = (picture.Layout.Width, picture.Layout.Height, picture.Layout.Format);
        string size = $"WIDTH {width}\nHEIGHT {height}\nDEPTH {format.Samples()}\nMAXVAL {format.Peak()}\n";
        Write(output, picture, "P7", $"{size}TUPLTYPE {TupleTypes[format.Samples() - 1]}\nENDHDR\n");
    }

    private static void Write(Stream output, MlicPicture picture, string kind, string header)
    {
        IEnumerable<string> comments = picture
            .Metadata.Comments.SelectMany(comment =>
                Encoding.Latin1.GetString(comment.Span).Split(['\r', '\n', '\0'], StringSplitOptions.RemoveEmptyEntries)
            )
            .Select(line => $"# {line}\n");
        output.Write(Encoding.Latin1.GetBytes($"{kind}\n{string.Concat(comments)}{header}"));
        var row = new byte[picture.Layout.RowBytes];
        for (int y = 0; y < picture.Layout.Height; y++)
        {
            Channels.CopyRow(picture, y, row, bigEndian: true);
            output.Write(row);
        }
    }

    private static (int Width, int Height, int Peak, int Channels) ReadPamHeader(Text text)
    {
        (int width, int height, int peak, int channels) = (0, 0, 0, 0);
        for (string key; (key = text.Word()) != "ENDHDR";)
        {
            if (key != "TUPLTYPE")
            {
                _ = key switch
                {
                    "WIDTH" => width = text.Number(),
                    "HEIGHT" => height = text.Number(),
                    "MAXVAL" => peak = text.Number(),
                    "DEPTH" => channels = text.Number(),
                    _ => throw new InvalidDataException("its header is impossible"),
                };
            }
            else if (text.Word() is var type && !TupleTypes.Contains(type.Replace("BLACKANDWHITE", "GRAYSCALE", StringComparison.Ordinal)))
            {
                throw PictureReader.Refusal($"it is a PAM of {type}, which is not supported; convert it to RGB first");
            }
        }
        return (width, height, peak, channels);
    }

    /// <summary>The words of a file after its first two bytes, with white space and comments between them.</summary>
    private sealed class Text(byte[] file, Reading reading)
    {
        private const int LongestWord = 32;

        public int Position { get; private set; } = 2;

        public List<ReadOnlyMemory<byte>> Comments { get; } = [];

        /// <param name="oneDigit">A plain bitmap needs no spaces between its values.</param>
        public int Number(bool oneDigit = false)
        {
            (int start, int value) = (SkipSpace(), 0);
            for (; Position < file.Length && char.IsAsciiDigit((char)file[Position]) && !(oneDigit && Position > start); Position++)
                value = (int)Math.Min(10L * value + file[Position] - '0', int.MaxValue);
            return Position > start ? value : throw new InvalidDataException("it has text where a number should be");
        }

        public string Word()
        {
            int start = SkipSpace();
            while (Position < Math.Min(file.Length, start + LongestWord) && !char.IsWhiteSpace((char)file[Position]))
                Position++;
            return Encoding.Latin1.GetString(file, start, Position - start);
        }

        private int SkipSpace()
        {
            for (; Position < file.Length; Position++)
            {
                if (file[Position] == '#')
                {
                    int end = file.AsSpan(Position).IndexOfAny("\r\n"u8) is >= 0 and int length ? Position + length : file.Length;
                    if (reading.HasRoom("comment", MlicMetadata.EntryBytes))
                        Comments.Add(file.AsMemory((Position + 1)..end).TrimStart((byte)' '));
                    Position = end;
                }
                else if (!char.IsWhiteSpace((char)file[Position]))
                {
                    return Position;
                }
            }
            throw new InvalidDataException("it is cut short");
        }
    }
}
