using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Diagnostics;
using Mlic.Native.Evaluation;

namespace Mlic.Native.Cli.Commands;

internal sealed class BenchCommand : ToolCommand
{
    private readonly Argument<string> input;
    private readonly EncodingOptions encoding;
    private readonly Option<int?> runs;
    private readonly Option<bool> profile;

    public BenchCommand()
        : base("bench", "Encode and decode a picture in memory, and print size, PSNR and warm median times")
    {
        input = Positional<string>("IMAGE", "The picture, or -");
        encoding = new EncodingOptions(this);
        runs = Named<int?>("--runs", "Timed runs after the first (default: 5)", "N");
        profile = Named<bool>("--profile", "Also print the time of each layer");
    }

    public override int Run(Invocation call)
    {
        (string source, EncodeOptions options, int count) = (call.Required(input), encoding.Read(call), call.Within(runs, 1, 10000) ?? 5);
        MlicPicture picture = call.ReadPicture(source);

        long start = Stopwatch.GetTimestamp();
        using MlicCodec codec = call.OpenCodec();
        codec.Prepare();
        double load = Stopwatch.GetElapsedTime(start).TotalSeconds;

        byte[] Encode() => codec.Encode(picture.Pixels, picture.Layout, options, call.Cancellation);
        byte[] stream = FileException.Guard(source, Encode);
        MlicPicture Decode() => codec.Decode(stream, null, call.Cancellation);
        double psnr = Decode().ComputePsnr(picture.Pixels),
            bitsPerPixel = 8.0 * stream.Length / picture.Layout.PixelCount;
        double encode = Timing.MedianSeconds(count, () => Encode(), call.Progress("encoding", 0, 2)),
            decode = Timing.MedianSeconds(count, () => Decode(), call.Progress("decoding", 1, 2));
        (double Encode, double Decode)? alone = TimeTransformAlone(call, codec, picture, options, MlicCodec.Identify(stream), count);
        (string Name, LayerProfile Layers)[] profiles = call.Get(profile)
            ? [("encode", LayerProfile.Of(codec, () => Encode())), ("decode", LayerProfile.Of(codec, () => Decode()))]
            : [];

        call.Report(
            () =>
                $"{Terminal.Escape(source)}: {picture.Layout.Width}x{picture.Layout.Height}, "
                    + $"{stream.Length} bytes, {bitsPerPixel:F3} bpp, {psnr:F2} dB{Environment.NewLine}"
                + $"encode {encode:F3} s, decode {decode:F3} s, load {load:F3} s on {codec.DeviceName}, {call.Threads} threads"
                + (alone is var (there, back) ? $"{Environment.NewLine}the transform alone: encode {there:F3} s, decode {back:F3} s" : "")
                + string.Concat(profiles.Select(p => Table(p.Name, p.Layers))),
            () =>
            {
                var json = new JsonObject
                {
                    ["encode_seconds"] = encode,
                    ["decode_seconds"] = decode,
                    ["load_seconds"] = load,
                    ["bytes"] = stream.Length,
                    ["bpp"] = bitsPerPixel,
                    ["psnr"] = psnr,
                    ["device"] = codec.DeviceName,
                    ["threads"] = call.Threads,
                    ["peak_memory_bytes"] = Process.GetCurrentProcess().PeakWorkingSet64,
                };
                if (alone is { } times)
                    (json["transform_encode_seconds"], json["transform_decode_seconds"]) = times;
                foreach ((string name, LayerProfile layers) in profiles)
                    json[$"{name}_layers"] = new JsonArray([
                        .. layers.Entries.Select(e => new JsonObject
                        {
                            ["layer"] = e.Layer,
                            ["seconds"] = e.Seconds,
                            ["multiply_adds"] = e.MultiplyAdds,
                        }),
                    ]);
                return json;
            }
        );
        return Tool.Success;
    }

    /// <summary>Null unless a lossy file has a pixel layer, whose time would hide that of the model and the device.</summary>
    private static (double, double)? TimeTransformAlone(
        Invocation call,
        MlicCodec codec,
        MlicPicture picture,
        EncodeOptions options,
        MlicInfo coded,
        int count
    )
    {
        if (options.Lossless || options.MaxError is not null || coded.PreviewByteCount == coded.ByteCount)
            return null;
        MlicModelInfo model = codec.DescribeModel();
        var alone = new EncodeOptions { Step = Math.Clamp(coded.Step, model.FinestStep, model.CoarsestStep), Effort = options.Effort };
        byte[] Encode() => codec.Encode(picture.Pixels, picture.Layout, alone, call.Cancellation);
        byte[] file = Encode();
        MlicPicture Decode() => codec.Decode(file, null, call.Cancellation);
        Decode();
        return (Timing.MedianSeconds(count, () => Encode(), null), Timing.MedianSeconds(count, () => Decode(), null));
    }

    private static string Table(string title, LayerProfile layers)
    {
        var table = new StringBuilder().AppendLine().AppendLine().Append($"{title,-40} {"ms",9} {"share",6} {"GMAC/s",7}");
        double total = layers.Entries.Sum(entry => entry.Seconds);
        foreach (LayerProfile.Entry entry in layers.Entries)
        {
            string rate = entry.MultiplyAdds > 0 ? $"{entry.MultiplyAdds / entry.Seconds / 1e9,7:F1}" : "";
            table
                .AppendLine()
                .Append($"{entry.Layer,-40} {entry.Seconds * 1000,9:F2} {entry.Seconds / total * 100,5:F1}% {rate}".TrimEnd());
        }
        return table.ToString();
    }
}
