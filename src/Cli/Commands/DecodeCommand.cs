using System.Diagnostics;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class DecodeCommand : ToolCommand
{
    private readonly Argument<string> input,
        output;
    private readonly Option<int?> slices;
    private readonly Option<bool> partial,
        floatSynthesis,
        force;

    public DecodeCommand()
        : base("decode", "Turn a .mlic file, or a folder of them, back into pictures")
    {
        input = Positional<string>("IN", "A .mlic file, a folder of them, or -");
        output = Positional<string>(
            "OUT",
            "The picture, whose extension chooses its format; a folder; or - (default: a PNG beside IN)",
            optional: true
        );
        slices = Named<int?>("--slices", "Decode only the first K slices, for a coarser picture", "K");
        partial = Named<bool>("--partial", "Decode as much of a cut file as is there");
        floatSynthesis = Named<bool>("--float", "Run the last transform in floating point; the pixels are then not bit-exact");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        var options = new DecodeOptions
        {
            Slices = call.Within(slices, 0, int.MaxValue),
            AllowPartial = call.Get(partial),
            FloatSynthesis = call.Get(floatSynthesis),
        };
        string source = call.Required(input);
        if (Directory.Exists(source))
        {
            using MlicCodec shared = call.OpenDecoder();
            return Batch.Run(call, shared, source, call.Get(output), ".png", Batch.IsStream, (file, target, progress) =>
                Decode(call, shared, file, call.Output(target, call.Get(force), file), options with { Progress = progress })
            );
        }

        string name = Batch.OutputFor(source, call.Get(output), ".png");
        if (!PictureWriter.Extensions.Contains(FormatOf(name)))
            throw new UsageException($"{name}: the extension should be one of {string.Join(' ', PictureWriter.Extensions)}");
        OutputFile destination = call.Output(name, call.Get(force), source);
        using MlicCodec codec = call.OpenDecoder();
        FileResult result = Decode(call, codec, source, destination, options with { Progress = call.Progress(source) });
        call.Report(result.ToString, result.ToJson, destination.IsStandard);
        return Tool.Success;
    }

    private static string FormatOf(string path) => Path.HasExtension(path) ? Path.GetExtension(path).ToLowerInvariant() : ".png";

    private static FileResult Decode(Invocation call, MlicCodec codec, string source, OutputFile destination, DecodeOptions options)
    {
        long start = Stopwatch.GetTimestamp();
        byte[] stream = call.ReadBytes(source);
        MlicPicture picture = FileException.Guard(source, () => codec.Decode(stream, options, call.Cancellation));
        destination.Write(file => PictureWriter.Write(file, picture, FormatOf(destination.Path)));
        return new FileResult(source, destination.Path, picture.Layout, stream.Length, Stopwatch.GetElapsedTime(start).TotalSeconds)
        {
            Slices = (picture.Slices, picture.TotalSlices),
        };
    }
}
