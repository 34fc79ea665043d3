using System.Text.Json.Nodes;
using Mlic.Native.Conversion;
using Mlic.Native.Diagnostics;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Cli.Commands;

internal sealed class ConvertCommand : ToolCommand
{
    private readonly Argument<string> input,
        output;
    private readonly Option<bool> force;

    public ConvertCommand()
        : base("convert", "Turn an MLIC++ checkpoint into a .mlicw model, and measure what fixed point costs it")
    {
        input = Positional<string>("CHECKPOINT", "A PyTorch or safetensors file, or -");
        output = Positional<string>("OUT.mlicw", "The model file, or -");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        string source = call.Required(input);
        OutputFile destination = call.Output(call.Required(output), call.Get(force), source);
        var converted = new MemoryStream();
        FileException.Guard(source, () =>
        {
            using Stream checkpoint = call.OpenSeekable(source);
            CheckpointConverter.Convert(checkpoint, converted);
        });
        destination.Write(converted.WriteTo);

        converted.Position = 0;
        using var model = Model.Open(converted);
        ProbeResult probe = FixedPointProbe.Run(model, call.Threads, call.Cancellation);
        long parameters = new ModelSummary(model).Parameters;
        call.Report(
            () =>
                $"{Terminal.Escape(destination.Path)}: model {model.Id}, "
                    + $"{parameters} parameters, {model.Slices} slices{Environment.NewLine}"
                + $"fixed point against float on the probe picture: {probe.Agreement:F1} dB, "
                + $"rate {probe.RateChange * 100:+0.00;-0.00;0.00}%",
            () =>
                new JsonObject
                {
                    ["output"] = destination.Path,
                    ["model"] = model.Id,
                    ["parameters"] = parameters,
                    ["probe_psnr"] = double.IsFinite(probe.Agreement) ? probe.Agreement : null,
                    ["probe_rate_change"] = probe.RateChange,
                    ["warning"] = probe.Warning,
                },
            destination.IsStandard
        );
        if (probe.Warning is not null)
            call.Terminal.Complain($"warning: {probe.Warning}");
        return Tool.Success;
    }
}
