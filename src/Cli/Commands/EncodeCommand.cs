using System.Diagnostics;
using System.Text.Json.Nodes;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class EncodeCommand : ToolCommand
{
    private readonly Argument<string> input,
        output;
    private readonly EncodingOptions encoding;
    private readonly Option<bool> force,
        strip;

    public EncodeCommand()
        : base("encode", "Compress a picture, or every picture in a folder")
    {
        input = Positional<string>("IN", "A PNG, JPEG, WebP, TIFF, BMP, GIF or PNM file, a folder of them, or -");
        output = Positional<string>("OUT", "The .mlic file, a folder, or - (default: beside IN)", optional: true);
        encoding = new EncodingOptions(this);
        strip = Named<bool>("--strip", "Leave out the ICC profile, EXIF and XMP");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        EncodeOptions options = encoding.Read(call);
        string source = call.Required(input);
        if (Directory.Exists(source))
        {
            using MlicCodec shared = call.OpenCodec();
            return Batch.Run(call, shared, source, call.Get(output), ".mlic", PictureFolder.IsPicture, (file, target, progress) =>
                Encode(call, shared, file, call.Output(target, call.Get(force), file), options with { Progress = progress })
            );
        }

        OutputFile destination = call.Output(Batch.OutputFor(source, call.Get(output), ".mlic"), call.Get(force), source);
        using MlicCodec codec = call.OpenCodec();
        FileResult result = Encode(call, codec, source, destination, options with { Progress = call.Progress(source) });
        call.Report(result.ToString, result.ToJson, destination.IsStandard);
        return Tool.Success;
    }

    private FileResult Encode(Invocation call, MlicCodec codec, string source, OutputFile destination, EncodeOptions options)
    {
        long start = Stopwatch.GetTimestamp();
        MlicPicture picture = call.ReadPicture(source);
        options = options with { Metadata = call.Get(strip) ? null : picture.Metadata };
        byte[] stream = FileException.Guard(source, () => codec.Encode(picture.Pixels, picture.Layout, options, call.Cancellation));
        destination.Write(file => file.Write(stream));
        return new FileResult(source, destination.Path, picture.Layout, stream.Length, Stopwatch.GetElapsedTime(start).TotalSeconds);
    }
}

/// <summary>One file encoded or decoded.</summary>
/// <param name="Bytes">The size of the .mlic stream.</param>
internal sealed record FileResult(string Input, string Output, PixelLayout Layout, long Bytes, double Seconds)
{
    /// <summary>For a decode: the slices used, and those in the whole stream.</summary>
    public (int Used, int Total)? Slices { get; init; }

    public double BitsPerPixel => 8.0 * Bytes / Layout.PixelCount;

    public override string ToString() =>
        $"{Terminal.Escape(Output)}: {Layout.Width}x{Layout.Height}, "
            + $"{(Slices is null ? "" : "from ")}{Bytes} bytes, {BitsPerPixel:F3} bpp, "
        + $"{(Slices is var (used, total) && used < total ? $"{used} of {total} slices, " : "")}{Seconds:F2} s";

    public JsonObject ToJson()
    {
        var json = new JsonObject
        {
            ["input"] = Input,
            ["output"] = Output,
            ["width"] = Layout.Width,
            ["height"] = Layout.Height,
            ["bytes"] = Bytes,
            ["bpp"] = BitsPerPixel,
            ["seconds"] = Seconds,
        };
        if (Slices is var (used, total))
            (json["slices"], json["total_slices"]) = (used, total);
        return json;
    }
}
