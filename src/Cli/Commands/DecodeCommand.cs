using System.Drawing;
using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class DecodeCommand : CodingCommand
{
    private readonly Option<string?> format;
    private readonly Option<Rectangle?> region;
    private readonly Option<int?> slices,
        downscale,
        quality;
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
        quality = Named<int?>(
            "--quality",
            "That of a .jpg or .avif (default: 95, or exact in the .avif of a lossless file)",
            "1..100",
            "-q"
        );
        downscale = Named<int?>("--downscale", "Give a picture that is this many times smaller each way", "2|4|8|16");
        region = Named<Rectangle?>("--region", "Give only this part, in the full picture's pixels", "X,Y,W,H");
        slices = Named<int?>("--slices", "Decode only the first K slices, for a coarser picture", "K");
        partial = Named<bool>("--partial", "Decode the sound slices of a cut or damaged file");
        floatSynthesis = Named<bool>("--float", "Run the last transform in floating point; the pixels are then not bit-exact");
    }

    protected override ICoder ReadOptions(Invocation call)
    {
        var options = new DecodeOptions
        {
            Downscale = (call.Get(downscale) ?? 1) is (1 or 2 or 4 or 8 or 16) and var scale
                ? scale
                : throw new UsageException("--downscale is 2, 4, 8 or 16"),
            Region = call.Get(region),
            Slices = call.Within(slices, 0, int.MaxValue),
            AllowPartial = call.Get(partial),
            FloatSynthesis = call.Get(floatSynthesis),
        };
        string? extension = call.Get(format) is { } name ? "." + name.Trim().TrimStart('.').ToLowerInvariant() : null;
        return extension is null || PictureWriter.Extensions.Contains(extension)
            ? new Decoder(call, options, extension, call.Within(quality, 1, 100))
            : throw new UsageException($"--format is one of {string.Join(' ', PictureWriter.Extensions.Select(known => known[1..]))}");
    }

    /// <param name="chosen">The extension that --format gives, if any.</param>
    private sealed class Decoder(Invocation call, DecodeOptions options, string? chosen, int? quality) : ICoder
    {
        public Direction Direction { get; } =
            new(
                chosen ?? ".png",
                PictureFolder.IsNamedAsStream,
                last => PictureFolder.IsNamedAsStream(last) || PictureFolder.HoldsStream(last),
                PictureFolder.IsNamedAsStream
            );

        public bool SparesPictures => false;

        public MlicCodec Open() => call.OpenDecoder();

        public byte[] Read(string input) => call.ReadCoded(input);

        public void CheckOutput(string path)
        {
            if (!PictureWriter.Extensions.Contains(FormatOf(path)))
                throw new UsageException($"{path}: the extension should be one of {string.Join(' ', PictureWriter.Extensions)}");
            if (chosen is not null && !PictureWriter.OutputOf(FormatOf(path)).Extensions.Contains(chosen))
                throw new UsageException($"{path}: its extension is not that of --format");
            if (quality is not null && !PictureWriter.OutputOf(FormatOf(path)).HasQuality)
                throw new UsageException($"{FormatOf(path)} is lossless, so leave out --quality");
        }

        public string Settings(MlicCodec codec, Job job) => $"{options} {FormatOf(job.Output)} {quality}";

        public bool IsSurelyOurs(string output) => false;

        public FileResult Code(MlicCodec codec, Job job, Source source, OutputFile file, Action<long>? admit, IProgress<double>? progress)
        {
            byte[] stream = source.Take();
            MlicInfo info = FileException.Guard(job.Input, () => MlicCodec.Identify(stream));
            CheckRegion(job, info);
            MlicPicture picture = FileException.Guard(job.Input, () =>
            {
                admit?.Invoke(info.Layout.PixelCount);
                return codec.Decode(stream, options with { Progress = progress }, call.Cancellation);
            });
            IReadOnlyList<string> warnings = [];
            var writing = new Writing(call.Threads, quality, IsExact: info.MaxError == 0 && picture.Slices == picture.TotalSlices);
            file.Write(output => warnings = PictureWriter.Write(output, picture, FormatOf(job.Output), writing));
            return new FileResult(job, picture.Layout, stream.Length, warnings)
            {
                Slices = (picture.Slices, picture.TotalSlices),
                CodedPixels = info.Layout.PixelCount,
            };
        }

        private void CheckRegion(Job job, MlicInfo info)
        {
            try
            {
                info.LayoutFor(options);
            }
            catch (ArgumentException error)
            {
                throw new FileException(job.Input, error.Message, error);
            }
        }

        private string FormatOf(string path) =>
            Path.GetExtension(path).ToLowerInvariant() is var own
            && (PictureWriter.Extensions.Contains(own) || (own != "" && chosen is null))
                ? own
                : Direction.Extension;
    }
}
