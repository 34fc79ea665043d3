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
            $"{PictureReader.Formats} files, folders of them, or -; then the .mlic file, a folder, or - (default: beside each input)"
        )
    {
        encoding = new EncodingOptions(this);
        strip = Named<bool>("--strip", "Leave out all metadata, the colour profile too");
    }

    protected override ICoder ReadOptions(Invocation call) => new Encoder(call, encoding.Read(call), call.Get(strip));

    private sealed class Encoder(Invocation call, EncodeOptions options, bool strips) : ICoder
    {
        public Direction Direction { get; } =
            new(".mlic", PictureFolder.IsPicture, last => !PictureFolder.IsNamedAsStream(last) && PictureFolder.HoldsAnyPicture(last));

        public bool WritesStreams => true;

        public MlicCodec Open() => call.OpenCodec();

        public void CheckOutput(string path) { }

        public bool IsWhole(string output)
        {
            try
            {
                using Stream file = File.OpenRead(output);
                return MlicCodec.Identify(file).ByteCount <= file.Length;
            }
            catch (Exception error) when (error is MlicException or IOException or UnauthorizedAccessException)
            {
                return false;
            }
        }

        public FileResult Code(MlicCodec codec, Job job, OutputFile file, Action<long>? admit, IProgress<double>? progress)
        {
            // The model comes first, since libvips is still loading on another thread.
            FileException.Guard(job.Input, codec.DescribeModel);
            var reading = new Reading(call.CodecOptions) { KeepsMetadata = !strips, Admitted = admit };
            MlicPicture picture = call.ReadPicture(job.Input, reading);
            EncodeOptions own = options with { Metadata = strips ? null : picture.Metadata, Progress = progress };
            byte[] stream = FileException.Guard(job.Input, () => codec.Encode(picture.Pixels, picture.Layout, own, call.Cancellation));
            file.Write(output => output.Write(stream));
            return new FileResult(job, picture.Layout, stream.Length, reading.Warnings);
        }
    }
}
