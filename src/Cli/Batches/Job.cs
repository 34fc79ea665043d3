using System.Text.Json.Nodes;

namespace Mlic.Native.Cli.Batches;

/// <summary>One file to encode or decode.</summary>
internal sealed record Job(string Input, string Output)
{
    /// <summary>Why it cannot be done, if that is known before it starts.</summary>
    public string? Fault { get; init; }
}

/// <summary>What encoding and decoding each mean by an input.</summary>
/// <param name="Extension">That of an output.</param>
/// <param name="Takes">Whether a file in a folder is an input.</param>
/// <param name="IsInput">Whether the last of several arguments is one more input, and not the output.</param>
/// <param name="IsNamedAsInput">Whether its name says so too.</param>
internal sealed record Direction(string Extension, Func<string, bool> Takes, Func<string, bool> IsInput, Func<string, bool> IsNamedAsInput);

/// <summary>One file encoded or decoded.</summary>
/// <param name="Bytes">The size of the .mlic file.</param>
/// <param name="Warnings">What was lost on the way.</param>
internal sealed record FileResult(Job Job, PixelLayout Layout, long Bytes, IReadOnlyList<string> Warnings)
{
    public long InputBytes { get; init; }

    public double Seconds { get; init; }

    /// <summary>For a decode: the slices used, and those in the whole file.</summary>
    public (int Used, int Total)? Slices { get; init; }

    /// <summary>Those of the whole picture, of which a decode may give fewer.</summary>
    public long CodedPixels { get; init; } = Layout.PixelCount;

    public double BitsPerPixel => 8.0 * Bytes / CodedPixels;

    public override string ToString() =>
        $"{Terminal.Escape(Job.Output)}: {Layout.Width}x{Layout.Height}, "
        + $"{(Slices is null ? "" : "from ")}{Bytes} bytes{(Slices is null ? $" from {InputBytes}" : "")}, {BitsPerPixel:F3} bpp, "
        + $"{(Slices is var (used, total) && used < total ? $"{used} of {total} slices, " : "")}{Seconds:F2} s";

    public JsonObject ToJson()
    {
        var json = new JsonObject
        {
            ["input"] = Job.Input,
            ["output"] = Job.Output,
            ["width"] = Layout.Width,
            ["height"] = Layout.Height,
            ["bytes"] = Bytes,
            ["input_bytes"] = InputBytes,
            ["bpp"] = BitsPerPixel,
            ["seconds"] = Seconds,
            ["warnings"] = new JsonArray([.. Warnings.Select(warning => (JsonNode)warning)]),
        };
        if (Slices is var (used, total))
            (json["slices"], json["total_slices"]) = (used, total);
        return json;
    }
}
