using System.Text.Json.Nodes;
using Mlic.Native.Diagnostics;
using Mlic.Native.Models;

namespace Mlic.Native.Cli.Commands;

internal sealed class InfoCommand : ToolCommand
{
    private readonly Argument<string> input;

    public InfoCommand()
        : base("info", "Describe a .mlic stream or a .mlicw model") =>
        input = Positional<string>("FILE", "The file, or - (default: the model in use)", optional: true);

    public override int Run(Invocation call)
    {
        string? path = call.Get(input) ?? call.CodecOptions.ModelPath;
        JsonObject facts = FileException.Guard(path ?? "the built-in model", () =>
        {
            if (path is null || BuiltInModels.NamedBy(path) is not null)
                return Describe(ModelSummary.OfBuiltIn(path));
            using Stream file = call.OpenSeekable(path);
            return ModelSummary.Of(file) is { } model ? Describe(model) : Describe(MlicCodec.Identify(file), file.Length);
        });
        call.Report(() => string.Join(Environment.NewLine, Lines(facts)), () => facts);
        return Tool.Success;
    }

    private static IEnumerable<string> Lines(JsonObject facts) =>
        facts.SelectMany(fact =>
            fact.Value is JsonObject inner ? Lines(inner) : [Terminal.Escape($"{fact.Key.Replace('_', ' '),-22} {fact.Value ?? "none"}")]
        );

    private static JsonObject Describe(MlicInfo info, long length)
    {
        return new JsonObject
        {
            ["type"] = "stream",
            ["width"] = info.Layout.Width,
            ["height"] = info.Layout.Height,
            ["pixel_format"] = info.Layout.Format.ToString(),
            ["bytes"] = info.ByteCount,
            ["missing_bytes"] = Math.Max(0, info.ByteCount - length),
            ["bpp"] = Math.Round(8.0 * info.ByteCount / info.Layout.PixelCount, 4),
            ["format_version"] = info.FormatVersion,
            ["max_error"] = info.MaxError,
            ["preview_bytes"] = info.PreviewByteCount,
            ["step"] = Math.Round(info.Step, 5),
            ["model"] = info.ModelId,
            ["model_is_built_in"] = BuiltInModels.Has(info.ModelId),
            ["icc_bytes"] = info.Metadata.Icc.Length,
            ["exif_bytes"] = info.Metadata.Exif.Length,
            ["xmp_bytes"] = info.Metadata.Xmp.Length,
            ["iptc_bytes"] = info.Metadata.Iptc.Length,
            ["cicp"] = info.Metadata.Cicp is { } cicp ? $"{cicp.Primaries}/{cicp.Transfer}/0/{(cicp.IsFullRange ? 1 : 0)}" : null,
            ["resolution"] = info.Metadata.Resolution is var (x, y, unit)
                ? unit == MlicResolutionUnit.None ? $"{x}:{y}" : $"{x}x{y} per {unit.ToString().ToLowerInvariant()}"
                : null,
            ["texts"] = info.Metadata.Texts.Count,
            ["comments"] = info.Metadata.Comments.Count,
        };
    }

    private static JsonObject Describe(ModelSummary model) =>
        new()
        {
            ["type"] = "model",
            ["model"] = model.Id,
            ["family"] = model.Family,
            ["bytes"] = model.Bytes,
            ["parameters"] = model.Parameters,
            ["latent_channels"] = model.LatentChannels,
            ["slices"] = model.Slices,
            ["encode_kmac_per_pixel"] = Math.Round(model.MultiplyAddsPerPixel.Encode / 1000, 1),
            ["decode_kmac_per_pixel"] = Math.Round(model.MultiplyAddsPerPixel.Decode / 1000, 1),
            ["step_at_quality_0"] = model.CoarsestStep,
            ["step_at_quality_100"] = model.FinestStep,
            ["default_quality"] = model.DefaultQuality,
            ["provenance"] = new JsonObject(model.Provenance.Select(note => KeyValuePair.Create(note.Key, (JsonNode?)note.Value))),
        };
}
