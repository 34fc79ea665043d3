using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Commands;

internal sealed class ConvertCommand : ToolCommand
{
    private readonly Argument<string> input,
        output;
    private readonly Option<bool> force;

    public ConvertCommand()
        : base("convert", "Turn an MLIC++ checkpoint into a .mlicw model, and try it on a photo")
    {
        input = Positional<string>("CHECKPOINT", "A PyTorch or safetensors file, or -");
        output = Positional<string>("OUT.mlicw", "The model file, or -");
        force = Named<bool>("--force", "Replace an output that exists, and write a model that is no working codec", null, "-f");
    }

    public override int Run(Invocation call)
    {
        call.RefuseModel("convert makes a model");
        string source = call.Required(input);
        OutputFile destination = call.Output(call.Required(output), call.Get(force), source);
        var converted = new MemoryStream();
        MlicConversion result = FileException.Guard(source, () =>
        {
            using Stream checkpoint = call.OpenSeekable(source);
            var options = new ConvertOptions { Threads = call.Threads };
            return MlicModel.ConvertWith(checkpoint, converted, options, call.Cancellation);
        });
        if (!result.IsWorkingCodec && !call.Get(force))
            throw new FileException(source, $"{result.Warnings[0].TrimEnd('.')}; pass --force to write the model all the same");
        destination.Write(converted.WriteTo);
        call.Report(() => ToText(destination.Path, result), () => ToJson(destination.Path, result), destination.IsStandard);
        foreach (string warning in result.Warnings)
            call.Terminal.Complain($"warning: {warning}");
        return Tool.Success;
    }

    private static string ToText(string path, MlicConversion result)
    {
        string[] lines =
        [
            $"{path}: model {result.ModelId}, {result.Parameters} parameters, {result.Slices} slices",
            $"the test photo at step 1: {result.PhotoBitsPerPixel:F3} bpp, {result.PhotoPsnr:F2} dB",
            $"fixed point against float on the probe picture: {result.FixedPointPsnr:F1} dB, "
                + $"rate {result.FixedPointRateChange * 100:+0.00;-0.00;0.00}%",
            $"headroom: {result.Headroom:0.##} times, after {result.HeadroomLayer}"
                + (result.RescaledLayers > 0 ? $", with {result.RescaledLayers} layers rescaled" : ""),
        ];
        return string.Join(Environment.NewLine, lines.Select(Terminal.Escape));
    }

    private static JsonObject ToJson(string path, MlicConversion result)
    {
        static double? Finite(double value) => double.IsFinite(value) ? value : null;
        return new JsonObject
        {
            ["output"] = path,
            ["model"] = result.ModelId,
            ["parameters"] = result.Parameters,
            ["photo_bpp"] = result.PhotoBitsPerPixel,
            ["photo_psnr"] = result.PhotoPsnr,
            ["probe_psnr"] = Finite(result.FixedPointPsnr),
            ["probe_rate_change"] = Finite(result.FixedPointRateChange),
            ["headroom"] = Finite(result.Headroom),
            ["headroom_layer"] = result.HeadroomLayer,
            ["rescaled_layers"] = result.RescaledLayers,
            ["unused_tensors"] = new JsonArray([.. result.UnusedTensors.Select(key => JsonValue.Create(key))]),
            ["warnings"] = new JsonArray([.. result.Warnings.Select(warning => JsonValue.Create(warning))]),
        };
    }
}
