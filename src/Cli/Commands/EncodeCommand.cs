using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class EncodeCommand : CodingCommand
{
    private readonly EncodingOptions encoding;
    private readonly Option<bool> strip;

    public EncodeCommand()
        : base(
            "encode",
            "Compress pictures, or folders of them. An output keeps its input's time stamp and permissions",
            $"{PictureFormat.Readable} files, folders of them, or -; then the .mlic file, a folder, or - (default: beside each input)"
        )
    {
        encoding = new EncodingOptions(this);
        strip = Named<bool>("--strip", "Leave out all metadata but what the colours need");
    }

    protected override ICoder ReadOptions(Invocation call) => new Encoder(call, encoding.Read(call), call.Get(strip));

    private sealed class Encoder(Invocation call, EncodeOptions options, bool strips) : ICoder
    {
        public Direction Direction { get; } =
            new(
                ".mlic",
                PictureFolder.IsPicture,
                last => !PictureFolder.IsNamedAsStream(last) && PictureFolder.HoldsAnyPicture(last),
                PictureFolder.IsNamedAsAnyPicture
            );

        public bool SparesPictures => true;

        public MlicCodec Open() => call.OpenCodec();

        public byte[] Read(string input) => call.ReadBytes(input);

        public void CheckOutput(string path) { }

        public string Settings(MlicCodec codec, Job job) => $"{options} {strips} {codec.ModelId}";

        public bool IsSurelyOurs(string output)
        {
            try
            {
                using Stream file = File.OpenRead(output);
                return MlicCodec.Identify(file).ByteCount == file.Length;
            }
            catch (Exception error) when (error is MlicException or IOException or UnauthorizedAccessException)
            {
                return false;
            }
        }

        public FileResult Code(MlicCodec codec, Job job, Source source, OutputFile file, Action<long>? admit, IProgress<double>? progress)
        {
            // The model comes first, since libvips is still loading on another thread.
            FileException.Guard(job.Input, codec.DescribeModel);
            var reading = new Reading(call.CodecOptions) { KeepsMetadata = !strips, Admitted = admit };
            MlicPicture picture = Invocation.ReadPicture(job.Input, source, reading);
            if (options.Lossless || options.MaxError is not null)
                RefuseLosses(job, reading);
            MlicMetadata metadata = strips ? new() { Icc = picture.Metadata.Icc, Cicp = picture.Metadata.Cicp } : picture.Metadata;
            EncodeOptions own = options with { Metadata = metadata, Progress = progress };
            byte[] coded = FileException.Guard(job.Input, () => codec.EncodePicture(picture, own, call.Cancellation));
            file.Write(output => output.Write(coded));
            if (reading.Format == PictureFormat.Jpeg && coded.Length > source.Length)
                reading.Warn($"its .mlic file takes {coded.Length} bytes, where the JPEG takes {source.Length}");
            return new FileResult(job, picture.Layout, coded.Length, reading.Warnings);
        }

        private void RefuseLosses(Job job, Reading reading)
        {
            string option = options.Lossless ? "--lossless" : "--max-error";
            if (reading.First(Loss.Samples) is { } change)
                throw new FileException(job.Input, $"{option} cannot keep it, since reading it has {change}; pass --psnr 48 instead");
            if (!strips && reading.First(Loss.Attachment) is { } drop)
                throw new FileException(job.Input, $"{option} cannot keep it, since reading it has {drop}; add --strip to go on without");
        }
    }
}
