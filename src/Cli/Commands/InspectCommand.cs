using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;
using Mlic.Native.Diagnostics;
using Mlic.Native.Evaluation.Figures;

namespace Mlic.Native.Cli.Commands;

internal sealed class InspectCommand : ToolCommand
{
    private readonly Argument<string> input,
        output;
    private readonly EncodingOptions encoding;
    private readonly Option<string?> position;
    private readonly Option<int?> slice;
    private readonly Option<bool> force;

    public InspectCommand()
        : base("inspect", "Encode a picture, and draw where its bits went, its errors, and its attention maps")
    {
        input = Positional<string>("IMAGE", "The picture, or -");
        output = Positional<string>("OUT", "A .png for one sheet of all the figures, or a folder for a file each");
        encoding = new EncodingOptions(this);
        position = Named<string?>("--at", "The pixel whose attention to draw (default: the middle)", "X,Y");
        slice = Named<int?>("--slice", "The slice whose attention to draw, from 2 (default: the first that has any)", "K");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        (string source, string destination, EncodeOptions options) = (call.Required(input), call.Required(output), encoding.Read(call));
        if (options.Lossless || options.MaxError is not null)
            throw new UsageException("the figures are of the learned transform, which --lossless and --max-error do not use");
        OutputFile? single =
            destination == Invocation.Standard || destination.EndsWith(".png", StringComparison.OrdinalIgnoreCase)
                ? call.Output(destination, call.Get(force), source)
                : null;
        MlicPicture picture = call.ReadPicture(source);
        (int x, int y) = Position(call, picture.Layout);
        using MlicCodec codec = call.OpenCodec();
        int chosen = call.Within(slice, 2, codec.DescribeModel().Slices) ?? Inspection.FirstSlice(codec) + 1;

        byte[] Encode() =>
            FileException.Guard(
                source,
                () => codec.Encode(picture.Pixels, picture.Layout, options with { Progress = call.Progress(source) }, call.Cancellation)
            );
        byte[] stream = Encode();
        if (InspectionFigures.ForTransformAlone(picture, stream) is { } visible)
        {
            // The figures are of the learned transform, so that takes the whole picture.
            picture = visible;
            options = new() { Step = MlicCodec.Identify(stream).Step, Effort = options.Effort };
            stream = Encode();
        }
        var figures = new InspectionFigures(codec, picture, stream, chosen, (x, y), call.Cancellation);

        if (single is null)
            FileException.Guard(destination, () => Directory.CreateDirectory(destination));
        OutputFile Own(Figure figure) => call.Output(Path.Join(destination, figure.Name + ".png"), call.Get(force), source);
        (OutputFile File, IReadOnlyList<Figure> Panels)[] files = single is not null
            ? [(single, figures.All)]
            : [.. figures.All.Select(figure => (Own(figure), new[] { figure }))];
        foreach ((OutputFile file, IReadOnlyList<Figure> panels) in files)
            file.Write(png => figures.WritePng(png, panels));

        call.Report(
            () => $"{Terminal.Escape(destination)}: {figures.All.Count} figures of {figures.Summary}",
            () =>
                new JsonObject
                {
                    ["files"] = new JsonArray([.. files.Select(file => (JsonNode)file.File.Path)]),
                    ["bytes"] = stream.Length,
                    ["bpp"] = figures.BitsPerPixel,
                    ["psnr"] = figures.Psnr,
                    ["hyper_bits"] = figures.BitsBySlice[0],
                    ["slice_bits"] = new JsonArray([.. figures.BitsBySlice[1..].Select(bits => (JsonNode)bits)]),
                },
            single?.IsStandard == true
        );
        return Tool.Success;
    }

    private (int X, int Y) Position(Invocation call, PixelLayout layout) =>
        call.Get(position)?.Split(',') switch
        {
            null => (layout.Width / 2, layout.Height / 2),
            [string across, string down]
                when uint.TryParse(across, out uint x) && uint.TryParse(down, out uint y) && x < layout.Width && y < layout.Height => (
                (int)x,
                (int)y
            ),
            _ => throw new UsageException($"--at is X,Y within the picture, which is {layout.Width}x{layout.Height}"),
        };
}
