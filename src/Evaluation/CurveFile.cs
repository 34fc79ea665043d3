using System.Globalization;
using System.Text;
using System.Text.Json;
using Microsoft.VisualBasic.FileIO;

namespace Mlic.Native.Evaluation;

/// <summary>
/// Rate-distortion curves as CSV: columns bpp and psnr (or psnr_rgb), and optionally codec, in any order among others. CompressAI's JSON is
/// read too.
/// </summary>
internal static class CurveFile
{
    /// <summary>The columns of measured points. A file that starts with any others is taken to hold published ones.</summary>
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
        if (text.TrimStart() is ['{', ..])
            return [ReadCompressAI(text, name)];
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        int start = Array.FindIndex(lines, line =>
            !line.StartsWith('#')
            && line.Contains("bpp", StringComparison.OrdinalIgnoreCase)
            && line.Contains("psnr", StringComparison.OrdinalIgnoreCase)
        );
        if (start < 0)
            throw NoHeader();
        using var parser = new TextFieldParser(new StringReader(string.Join('\n', lines[start..]))) { CommentTokens = ["#"] };
        parser.SetDelimiters(",;\t".MaxBy(delimiter => lines[start].Count(c => c == delimiter)).ToString());
        try
        {
            List<string> header = [.. parser.ReadFields()!.Select(field => field.Trim().ToLowerInvariant())];
            (int codec, int bits, int psnr) = (header.IndexOf("codec"), header.IndexOf("bpp"), header.FindIndex(IsPsnr));
            if (bits < 0 || psnr < 0)
                throw NoHeader();

            bool isMeasured = header.Take(MeasuredColumns.Length).SequenceEqual(MeasuredColumns);
            int picture = isMeasured ? header.IndexOf("picture") : -1;
            var points = new List<RateCurve>();
            for (long line = parser.LineNumber; parser.ReadFields() is { } fields; line = parser.LineNumber)
            {
                if (fields.All(field => field.Length == 0) || fields.ElementAtOrDefault(picture) is { Length: > 0 })
                    continue;

                // A spreadsheet writes a merged cell only in its first row.
                string curve = fields.ElementAtOrDefault(codec) is { Length: > 0 } own ? own : points.LastOrDefault()?.Name ?? name;
                if (curve.Contains('\uFFFD', StringComparison.Ordinal))
                    throw new InvalidDataException($"the name on line {start + line} is not UTF-8; save the file as UTF-8");
                double Field(int column) => Number(fields.ElementAtOrDefault(column), $"line {start + line}");
                points.Add(new(curve, [new RatePoint(Field(bits), Field(psnr))], IsPublished: !isMeasured));
            }
            return points.Count > 0 ? Merge(points) : throw new InvalidDataException("it has a header but no points");
        }
        catch (MalformedLineException error)
        {
            throw new InvalidDataException($"line {start + error.LineNumber} has a stray quotation mark", error);
        }
    }

    /// <summary>Curves whose names differ at most in letter case are one.</summary>
    public static List<RateCurve> Merge(IEnumerable<RateCurve> curves) =>
        [
            .. curves
                .GroupBy(curve => curve.Name, StringComparer.OrdinalIgnoreCase)
                .Select(same => new RateCurve(same.Key, [.. same.SelectMany(curve => curve.Points).Distinct()], same.First().IsPublished)),
        ];

    /// <summary>The means come first, with no picture. Then come each picture's own points.</summary>
    /// <param name="files">The names of the pictures that all have measured.</param>
    public static byte[] Write(IReadOnlyList<Contender> codecs, string[] files)
    {
        static string Rows(RateCurve curve, string picture) =>
            string.Concat(
                curve.Points.Select(p =>
                    string.Create(
                        CultureInfo.InvariantCulture,
                        $"{curve.Name},{p.Quality},{p.BitsPerPixel:F5},{p.Psnr:F4},{p.MsSsim:F6},"
                            + $"{p.EncodeSeconds:F4},{p.DecodeSeconds:F4},{p.Ssimulacra2:F3},{picture}\n"
                    )
                )
            );

        // As a path from "./", no name is a formula or a date to a spreadsheet.
        static string Cell(string file) => $"\"./{file.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        return Encoding.UTF8.GetBytes(
            $"{string.Join(',', MeasuredColumns)},ssimulacra2,picture\n"
                + string.Concat(codecs.Select(codec => Rows(codec.Curve, "")))
                + string.Concat(codecs.SelectMany(codec => codec.Pictures.Zip(files, (curve, file) => Rows(curve, Cell(file)))))
        );
    }

    private static bool IsPsnr(string label) => label is "psnr" or "psnr_rgb" or "psnr rgb" or "psnr-rgb";

    /// <summary>One curve: a name, and under "results" a list for each measure.</summary>
    private static RateCurve ReadCompressAI(string text, string name)
    {
        static JsonElement Find(JsonElement within, Func<string, bool> isWanted) =>
            within.ValueKind == JsonValueKind.Object
                ? within.EnumerateObject().FirstOrDefault(each => isWanted(each.Name.ToLowerInvariant())).Value
                : default;
        try
        {
            using var document = JsonDocument.Parse(text, new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip });
            JsonElement results = Find(document.RootElement, key => key == "results");
            double[] Numbers(string label, Func<string, bool> isWanted) =>
                Find(results, isWanted) is { ValueKind: JsonValueKind.Array } list && list.GetArrayLength() > 0
                    ? [.. list.EnumerateArray().Select(item => Number(item.ToString(), $"its list of {label}"))]
                    : throw new InvalidDataException($"it has no list of {label} under results");
            (double[] bits, double[] psnrs) = (Numbers("bpp", key => key == "bpp"), Numbers("psnr-rgb", IsPsnr));
            name = Find(document.RootElement, key => key == "name") is { ValueKind: JsonValueKind.String } own ? own.GetString()! : name;
            return bits.Length == psnrs.Length
                ? new(name, [.. bits.Zip(psnrs, (bpp, psnr) => new RatePoint(bpp, psnr))], IsPublished: true)
                : throw new InvalidDataException($"it has {bits.Length} values of bpp, and {psnrs.Length} of PSNR");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new InvalidDataException(
                $"it is not valid JSON{(error is JsonException { LineNumber: long line } ? $" at line {line + 1}" : "")}",
                error
            );
        }
    }

    /// <summary>Neither column reaches a thousand, so a comma can only be a decimal one.</summary>
    private static double Number(string? text, string place) =>
        double.TryParse(text?.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && value is > 0 and < 1000
            ? value
            : throw new InvalidDataException($"{place} has '{text}' where a positive number should be");

    private static InvalidDataException NoHeader() => new("it has no header line with the columns bpp and psnr");
}
