using System.Globalization;
using System.Text;
using Microsoft.VisualBasic.FileIO;

namespace Mlic.Native.Evaluation;

/// <summary>Rate-distortion curves as CSV: columns bpp and psnr (or psnr_rgb), and optionally codec, in any order among others.</summary>
internal static class CurveFile
{
    /// <summary>The columns of measured points. A file with any others is taken to hold published ones.</summary>
    private static readonly string[] MeasuredColumns =
    [
        "codec",
        "quality",
        "bpp",
        "psnr_rgb",
        "ms_ssim",
        "encode_seconds",
        "decode_seconds",
    ];

    /// <summary>Takes what spreadsheets write: a byte-order mark, semicolons or tabs, decimal commas, and lines above the header.</summary>
    /// <param name="name">What to call a curve whose file has no codec column.</param>
    public static List<RateCurve> Read(Stream file, string name)
    {
        string text = new StreamReader(file).ReadToEnd();
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        int start = Array.FindIndex(lines, line =>
            line.Contains("bpp", StringComparison.OrdinalIgnoreCase) && line.Contains("psnr", StringComparison.OrdinalIgnoreCase)
        );
        if (start < 0)
            throw NoHeader();
        using var parser = new TextFieldParser(new StringReader(string.Join('\n', lines[start..]))) { CommentTokens = ["#"] };
        parser.SetDelimiters(",;\t|".MaxBy(delimiter => lines[start].Count(c => c == delimiter)).ToString());
        try
        {
            List<string> header = [.. parser.ReadFields()!.Select(field => field.Trim().ToLowerInvariant())];
            (int codec, int bits, int psnr) = (
                header.IndexOf("codec"),
                header.IndexOf("bpp"),
                header.FindIndex(column => column is "psnr" or "psnr_rgb" or "psnr rgb" or "psnr-rgb")
            );
            if (bits < 0 || psnr < 0)
                throw NoHeader();

            var points = new List<(string Codec, RatePoint Point)>();
            for (long line = parser.LineNumber; parser.ReadFields() is { } fields; line = parser.LineNumber)
            {
                if (fields.All(field => field.Length == 0))
                    continue;
                string curve = fields.ElementAtOrDefault(codec) ?? name;
                if (curve.Contains('\uFFFD', StringComparison.Ordinal))
                    throw new InvalidDataException($"the name on line {start + line} is not UTF-8; save the file as UTF-8");
                points.Add((curve, new RatePoint(Number(fields, bits, start + line), Number(fields, psnr, start + line))));
            }
            return points.Count > 0
                ?
                [
                    .. points
                        .GroupBy(row => row.Codec, row => row.Point, StringComparer.OrdinalIgnoreCase)
                        .Select(curve => new RateCurve(curve.Key, [.. curve], IsPublished: !header.SequenceEqual(MeasuredColumns))),
                ]
                : throw new InvalidDataException("it has a header but no points");
        }
        catch (MalformedLineException error)
        {
            throw new InvalidDataException($"line {start + error.LineNumber} has a stray quotation mark", error);
        }
    }

    public static byte[] Write(IEnumerable<RateCurve> curves) =>
        Encoding.UTF8.GetBytes(
            string.Concat(
                curves
                    .SelectMany(
                        curve => curve.Points,
                        (curve, p) =>
                            string.Create(
                                CultureInfo.InvariantCulture,
                                $"{curve.Name},{p.Quality},{p.BitsPerPixel:F5},{p.Psnr:F4},{p.MsSsim:F6},"
                                    + $"{p.EncodeSeconds:F4},{p.DecodeSeconds:F4}\n"
                            )
                    )
                    .Prepend(string.Join(',', MeasuredColumns) + '\n')
            )
        );

    /// <summary>Neither column reaches a thousand, so a comma can only be a decimal one.</summary>
    private static double Number(string[] fields, int column, long line) =>
        double.TryParse(
            fields.ElementAtOrDefault(column)?.Replace(',', '.'),
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out double value
        ) && value is > 0 and < 1000
            ? value
            : throw new InvalidDataException($"line {line} has '{fields.ElementAtOrDefault(column)}' where a positive number should be");

    private static InvalidDataException NoHeader() => new("it has no header line with the columns bpp and psnr");
}
