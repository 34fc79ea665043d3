using Mlic.Native.Imaging;
using Mlic.Native.Pictures;

namespace Mlic.Native.Tests.Codec;

public class LibraryTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;
    private static readonly MlicPicture Photo = Fixtures.Photo(70, 50);

    public static TheoryData<PixelFormat> Formats =>
        [.. Enum.GetValues<PixelFormat>().Where(format => format == PixelFormats.Of(format.IsGray(), format.HasAlpha(), format.IsDeep()))];

    [Theory]
    [MemberData(nameof(Formats))]
    public void Every_pixel_format_comes_back_as_itself_with_its_alpha_exact(PixelFormat format)
    {
        MlicPicture picture = Channels.Convert(Fixtures.Photo(70, 50), format.IsGray(), format.HasAlpha(), format.IsDeep());
        int size = format.PixelBytes(),
            alphaBytes = format.HasAlpha() ? format.SampleBytes() : 0;
        IEnumerable<int> alphas = Enumerable.Range(0, picture.Pixels.Length).Where(i => i % size >= size - alphaBytes);
        var random = new Random(9);
        foreach (int i in alphas)
            picture.Pixels[i] = (byte)random.Next();

        byte[] stream = Codec.Encode(picture, new() { Quality = 90 });
        MlicPicture decoded = Codec.Decode(stream);
        Assert.Equal((picture.Layout, picture.Layout), (decoded.Layout, MlicCodec.Identify(stream).Layout));
        Assert.Equal(alphas.Select(i => picture.Pixels[i]), alphas.Select(i => decoded.Pixels[i]));
        Assert.InRange(Fidelity.Psnr(picture, decoded), 30, 60);
    }

    [Fact]
    public void The_low_bytes_of_16_bit_samples_reach_the_encoder()
    {
        MlicPicture deep = Channels.Convert(Photo, deep: true),
            nudged = Channels.Convert(Photo, deep: true);
        for (int i = 0; i < nudged.Pixels.Length; i += 2)
            nudged.Pixels[i] ^= 0x40;
        Assert.Equal(Channels.ToRgb8(deep).Pixels, Channels.ToRgb8(nudged).Pixels);
        Assert.NotEqual(Codec.Encode(deep, new() { Quality = 100 }), Codec.Encode(nudged, new() { Quality = 100 }));
    }

    [Fact]
    public void Stride_and_channel_order_change_nothing_and_padding_is_left_alone()
    {
        var layout = new PixelLayout(70, 50, PixelFormat.Bgra8, stride: 291);
        byte[] Bgra(byte[] rgb) =>
            [
                .. rgb.Chunk(210)
                    .SelectMany(row =>
                        row.Chunk(3).SelectMany(p => new byte[] { p[2], p[1], p[0], 255 }).Concat(Enumerable.Repeat((byte)7, 11))
                    )
                    .SkipLast(11),
            ];
        byte[] stream = Codec.Encode(Photo),
            target = [.. Enumerable.Repeat((byte)7, (int)layout.ByteCount)];
        MlicPicture decoded = Codec.Decode(stream);
        Assert.Equal(decoded.Pixels, Channels.ToRgb8(Codec.Decode(Codec.Encode(Bgra(Photo.Pixels), layout))).Pixels);
        Assert.Equal(decoded.TotalSlices, Codec.DecodeInto(stream, target, layout));
        Assert.Equal(Bgra(decoded.Pixels), target);
    }

    [Fact]
    public void Pictures_in_a_stream_are_read_one_after_another_and_identify_reads_only_the_header()
    {
        var stream = new MemoryStream();
        Codec.EncodeTo(stream, Photo.Pixels, Photo.Layout, new() { Metadata = new() { Exif = new byte[9000] } });
        long first = stream.Length;
        Codec.EncodeTo(stream, Photo.Pixels, new PixelLayout(3, 2));
        stream.Position = 0;
        MlicInfo info = MlicCodec.Identify(stream);
        Assert.Equal((first, Codec.ModelId, 9000), (info.ByteCount, info.ModelId, info.Metadata.Exif.Length));
        Assert.InRange(stream.Position, 9000, 9064);

        stream.Position = 0;
        Assert.Equal((70, 3), (Codec.DecodeFrom(stream).Layout.Width, Codec.DecodeFrom(stream).Layout.Width));
        Assert.Equal(stream.Length, stream.Position);
    }

    [Fact]
    public void Eight_threads_sharing_one_codec_give_the_bytes_of_one()
    {
        using MlicCodec alone = new(new() { Threads = 1 }),
            shared = new(new() { Threads = 2 });
        MlicPicture[] photos = [.. Enumerable.Range(0, 8).Select(n => Fixtures.Photo(40 + 20 * n, 130 - 10 * n))];
        static byte[] Code(MlicCodec codec, MlicPicture photo) =>
            codec.Encode(photo) is var stream ? [.. stream, .. codec.Decode(stream).Pixels] : [];
        var results = new byte[8][][];
        Thread[] threads = [.. photos.Select((photo, n) => new Thread(() => results[n] = [Code(shared, photo), Code(shared, photo)]))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        Assert.All(photos, (photo, n) => Assert.All(results[n], result => Assert.Equal(Code(alone, photo), result)));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void Progress_rises_to_one_and_cancelling_midway_leaves_the_codec_usable(int effort)
    {
        var seen = new List<double>();
        byte[] stream = Codec.Encode(Photo, new() { Effort = effort, Progress = new Listener(seen.Add) });
        Assert.Equal((true, 1.0), (seen.Count > 2 && seen.SequenceEqual(seen.Order()), seen[^1]));
        seen.Clear();
        Codec.Decode(stream, new() { Progress = new Listener(seen.Add) });
        Assert.Equal((true, 1.0), (seen.Count > 2 && seen.SequenceEqual(seen.Order()), seen[^1]));

        using var cancellation = new CancellationTokenSource();
        var cancelling = new Listener(_ => cancellation.Cancel());
        Assert.Throws<OperationCanceledException>(() =>
            Codec.Encode(Photo.Pixels, Photo.Layout, new() { Effort = effort, Progress = cancelling }, cancellation.Token)
        );
        Assert.Throws<OperationCanceledException>(() => Codec.Decode(stream, null, cancellation.Token));
        Assert.Equal(stream, Codec.Encode(Photo, new() { Effort = effort }));
    }

    [Fact]
    public void Disposing_during_a_call_lets_it_finish_and_refuses_the_next()
    {
        MlicCodec codec = Fixtures.TinyCodec();
        byte[] expected = codec.Encode(Photo, Fixtures.ModelAlone);
        Assert.Equal(expected, codec.Encode(Photo, Fixtures.ModelAlone with { Progress = new Listener(_ => codec.Dispose()) }));
        Assert.Throws<ObjectDisposedException>(() => codec.Decode(expected));
    }

    [Fact]
    public void Bad_arguments_are_argument_exceptions()
    {
        EncodeOptions[] wrong =
        [
            new() { Quality = 101 },
            new() { Quality = double.NaN },
            new() { Step = 0 },
            new() { Quality = 1, Step = 1 },
            new() { Effort = 10 },
            new() { TargetBytes = 0 },
        ];
        Assert.All(wrong, options => Assert.Throws<ArgumentException>(() => Codec.Encode(Photo, options)));
        Assert.Throws<ArgumentException>(() => Codec.Encode(Photo.Pixels.AsSpan(1), Photo.Layout));
        Assert.Throws<ArgumentException>(() => Codec.Encode(Photo.Pixels, default(PixelLayout)));
        Assert.Throws<ArgumentException>(() => Codec.DecodeInto(Codec.Encode(Photo), new byte[3], new PixelLayout(1, 1)));
        Assert.Throws<ArgumentOutOfRangeException>(() => new PixelLayout(5, 5, stride: 14));
        Assert.Throws<ArgumentOutOfRangeException>(() => new MlicCodec(new() { Threads = -1 }));
    }

    private sealed class Listener(Action<double> listen) : IProgress<double>
    {
        public void Report(double value) => listen(value);
    }
}
