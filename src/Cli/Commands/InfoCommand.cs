using System.Text.Json.Nodes;

namespace Mlic.Native.Cli.Commands;

internal sealed class InfoCommand : ToolCommand
{
    private readonly Argument<string> input;

    public InfoCommand()
        : base("info", "Describe a .mlic stream or a .mlicw model") =>
        input = Positional<string>("FILE", "The file, or - (default: the model in use)", optional: true);

    public override int Run(Invocation call)
    {
        string path = call.Get(input) ?? call.CodecOptions.ModelPath ?? MlicModel.BuiltInIds[0];
        JsonObject facts = FileException.Guard(path, () => Describe(call, path));
        call.Report(() => string.Join(Environment.NewLine, Lines(facts)), () => facts);
        return Tool.Success;
    }

    private static JsonObject Describe(Invocation call, string path)
    {
        if (!Path.Exists(path) && MlicModel.BuiltInIds.Contains(path, StringComparer.OrdinalIgnoreCase))
            return Describe(MlicModel.Load(path));
        using Stream file = call.OpenSeekable(path);
        var start = new byte[16];
        file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        file.Position = 0;
        return MlicModel.HasSignature(start)
            ? Describe(file is FileStream ? MlicModel.Load(path) : MlicModel.Load(file))
            : Describe(MlicCodec.Identify(file), file.Length);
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
            ["model_is_built_in"] = MlicModel.BuiltInIds.Contains(info.ModelId),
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

    /// <summary>Disposes of the model.</summary>
    private static JsonObject Describe(MlicModel opened)
    {
        using MlicModel model = opened;
        MlicModelInfo info = model.Describe();
        return new JsonObject
        {
            ["type"] = "model",
            ["model"] = model.Id,
            ["family"] = info.Family,
            ["bytes"] = info.ByteCount,
            ["parameters"] = info.Parameters,
            ["latent_channels"] = info.LatentChannels,
            ["slices"] = info.Slices,
            ["encode_kmac_per_pixel"] = Math.Round(info.EncodeMultiplyAddsPerPixel / 1000, 1),
            ["decode_kmac_per_pixel"] = Math.Round(info.DecodeMultiplyAddsPerPixel / 1000, 1),
            ["step_at_quality_0"] = info.CoarsestStep,
            ["step_at_quality_100"] = info.FinestStep,
            ["default_quality"] = info.DefaultQuality,
            ["provenance"] = new JsonObject(info.Provenance.Select(note => KeyValuePair.Create(note.Key, (JsonNode?)note.Value))),
        };
    }
}
