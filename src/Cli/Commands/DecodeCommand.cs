using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class DecodeCommand : CodingCommand
{
    private readonly Option<string?> format;
    private readonly Option<int?> slices;
    private readonly Option<bool> partial,
        floatSynthesis;

    public DecodeCommand()
        : base(
            "decode",
            "Turn .mlic files, or folders of them, back into pictures. An output keeps its input's time stamp and permissions",
            ".mlic files, folders of them, or -; then the picture, in the format of its extension, "
                + "a folder, or - (default: beside each input)"
        )
    {
        format = Named<string?>(
            "--format",
            "The format of pictures that are not named: png, jpg, webp, avif, tif, bmp, pnm or pam (default: png)",
            "FORMAT"
        );
        slices = Named<int?>("--slices", "Decode only the first K slices, for a coarser picture", "K");
        partial = Named<bool>("--partial", "Decode as much of a cut file as is there");
        floatSynthesis = Named<bool>("--float", "Run the last transform in floating point; the pixels are then not bit-exact");
    }

    protected override ICoder ReadOptions(Invocation call)
    {
        var options = new DecodeOptions
        {
            Slices = call.Within(slices, 0, int.MaxValue),
            AllowPartial = call.Get(partial),
            FloatSynthesis = call.Get(floatSynthesis),
        };
        string? extension = call.Get(format) is { } name ? "." + name.Trim().TrimStart('.').ToLowerInvariant() : null;
        return extension is null || PictureWriter.Extensions.Contains(extension)
            ? new Decoder(call, options, extension)
            : throw new UsageException($"--format is one of {string.Join(' ', PictureWriter.Extensions.Select(known => known[1..]))}");
    }

    /// <param name="chosen">The extension that --format gives, if any.</param>
    private sealed class Decoder(Invocation call, DecodeOptions options, string? chosen) : ICoder
    {
        public Direction Direction { get; } =
            new(
                chosen ?? ".png",
                PictureFolder.IsNamedAsStream,
                last => PictureFolder.IsNamedAsStream(last) || PictureFolder.HoldsStream(last)
            );

        public bool WritesStreams => false;

        public MlicCodec Open() => call.OpenDecoder();

        public void CheckOutput(string path)
        {
            if (!PictureWriter.Extensions.Contains(FormatOf(path)))
                throw new UsageException($"{path}: the extension should be one of {string.Join(' ', PictureWriter.Extensions)}");
            if (chosen is not null && FormatOf(path)[..3] != chosen[..3])
                throw new UsageException($"{path}: its extension is not that of --format");
        }

        public bool IsWhole(string output) => new FileInfo(output).Length > 0;

        public FileResult Code(MlicCodec codec, Job job, OutputFile file, Action<long>? admit, IProgress<double>? progress)
        {
            byte[] stream = call.ReadBytes(job.Input);
            MlicPicture picture = FileException.Guard(
                job.Input,
                () =>
                {
                    admit?.Invoke(MlicCodec.Identify(stream).Layout.PixelCount);
                    return codec.Decode(stream, options with { Progress = progress }, call.Cancellation);
                }
            );
            IReadOnlyList<string> warnings = [];
            file.Write(output => warnings = PictureWriter.Write(output, picture, FormatOf(job.Output), call.Threads));
            return new FileResult(job, picture.Layout, stream.Length, warnings) { Slices = (picture.Slices, picture.TotalSlices) };
        }

        private string FormatOf(string path) =>
            Path.GetExtension(path).ToLowerInvariant() is var own
            && (PictureWriter.Extensions.Contains(own) || (own != "" && chosen is null))
                ? own
                : Direction.Extension;
    }
}
