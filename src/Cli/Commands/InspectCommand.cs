using System.Text.Json.Nodes;
using Mlic.Native.Cli.Figures;
using Mlic.Native.Cli.Pictures;
using Mlic.Native.Layers;
using Mlic.Native.Pipeline;
using SkiaSharp;

namespace Mlic.Native.Cli.Commands;

internal sealed class InspectCommand : ToolCommand
{
    private const int Side = CodecModel.LatentStride;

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
        slice = Named<int?>("--slice", "The slice whose attention to draw, from 2 (default: 2)", "K");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        (string source, string destination, EncodeOptions options) = (call.Required(input), call.Required(output), encoding.Read(call));
        OutputFile? single =
            destination == Invocation.Standard || destination.EndsWith(".png", StringComparison.OrdinalIgnoreCase)
                ? call.Output(destination, call.Get(force), source)
                : null;
        MlicPicture picture = call.ReadPicture(source);
        (int x, int y) = Position(call, picture.Layout);
        using MlicCodec codec = call.OpenCodec();
        int chosen = call.Within(slice, 2, codec.Model.Slices) ?? 2;

        byte[] stream = FileException.Guard(source, () =>
            codec.Encode(picture.Pixels, picture.Layout, options with { Progress = call.Progress(source) }, call.Cancellation)
        );
        MlicPicture decoded = codec.Decode(stream, null, call.Cancellation);
        var seen = Inspection.Of(codec, stream, chosen - 1, (x, y), call.Cancellation);
        (double psnr, double bitsPerPixel, var mark) = (
            Fidelity.Psnr(picture, decoded),
            8.0 * stream.Length / picture.Layout.PixelCount,
            new SKPoint(x, y)
        );
        (string Name, Action<Sheet> Draw)[] figures =
        [
            ("decoded", sheet => sheet.AddPicture($"Decoded: {stream.Length} bytes, {bitsPerPixel:F3} bpp, {psnr:F2} dB", decoded, mark)),
            ("error", sheet =>
                sheet.AddMap("Error", "levels of 255, RMS over the colours", Errors(picture, decoded), picture.Layout.Width, 1)
            ),
            ("bits", sheet =>
                sheet.AddMap(
                    "Where the bits went",
                    "bits per pixel",
                    Array.ConvertAll(seen.Bits, bits => bits / (Side * Side)),
                    seen.Width,
                    Side
                )
            ),
            ("slices", sheet =>
                sheet.AddBars("Bytes by slice", [.. seen.BitsBySlice.Select((bits, n) => (n == 0 ? "hyper" : $"{n}", bits / 8))])
            ),
            .. seen
                .Attention.OrderByDescending(map => map.Key, StringComparer.Ordinal)
                .Select(map =>
                    (
                        $"{map.Key}-attention",
                        (Action<Sheet>)(
                            sheet =>
                                sheet.AddMap(
                                    $"{(map.Key == "intra" ? "Intra" : "Inter")}-slice attention of slice {chosen}, from {x},{y}",
                                    "times an even spread",
                                    map.Value,
                                    seen.Width,
                                    Side,
                                    mark
                                )
                        )
                    )
                ),
        ];

        if (single is null)
            FileException.Guard(destination, () => Directory.CreateDirectory(destination));
        (OutputFile File, Action<Sheet>[] Panels)[] files = single is not null
            ? [(single, Array.ConvertAll(figures, figure => figure.Draw))]
            :
            [
                .. figures.Select(figure =>
                    (call.Output(Path.Join(destination, figure.Name + ".png"), call.Get(force), source), new[] { figure.Draw })
                ),
            ];
        foreach ((OutputFile file, Action<Sheet>[] panels) in files)
        {
            using var sheet = new Sheet(picture.Layout, panels.Length);
            Array.ForEach(panels, draw => draw(sheet));
            file.Write(png => PngWriter.Write(png, sheet.ToPicture()));
        }

        call.Report(
            () => $"{Terminal.Escape(destination)}: {figures.Length} figures of {stream.Length} bytes, {bitsPerPixel:F3} bpp, {psnr:F2} dB",
            () =>
                new JsonObject
                {
                    ["files"] = new JsonArray([.. files.Select(file => (JsonNode)file.File.Path)]),
                    ["bytes"] = stream.Length,
                    ["bpp"] = bitsPerPixel,
                    ["psnr"] = psnr,
                    ["hyper_bits"] = seen.BitsBySlice[0],
                    ["slice_bits"] = new JsonArray([.. seen.BitsBySlice[1..].Select(bits => (JsonNode)bits)]),
                },
            single?.IsStandard == true
        );
        return Tool.Success;
    }

    private static float[] Errors(MlicPicture original, MlicPicture decoded)
    {
        (byte[] a, byte[] b) = (Channels.ToRgb8(original).Pixels, Channels.ToRgb8(decoded).Pixels);
        var errors = new float[a.Length / 3];
        for (int i = 0; i < a.Length; i++)
            errors[i / 3] += (a[i] - b[i]) * (a[i] - b[i]) / 3f;
        return Array.ConvertAll(errors, MathF.Sqrt);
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
