using System.Runtime.InteropServices;
using Mlic.Native.Encoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Latent;
using Mlic.Native.Layers;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Models;
using Mlic.Native.Pictures;

namespace Mlic.Native.Tests.Support;

/// <summary>Models and pictures that many tests share.</summary>
internal static class Fixtures
{
    private static readonly Lazy<byte[]> TinyFile = new(() => ModelFileOf(MlicPlusPlusDesign.Tiny));
    private static readonly Lazy<MlicPicture> SamplePicture = new(() => PictureReader.Read(Places.Sample, new()));

    /// <summary>The built-in model on the CPU.</summary>
    public static MlicCodec Codec { get; } = new(new() { Device = MlicDevice.Cpu });

    /// <summary>For a test of a model itself. At a quality, the pixel layer would take over from one that is seeded.</summary>
    public static EncodeOptions ModelAlone { get; } = new() { Step = 1 };

    /// <summary>A seeded model that codes a small picture in a millisecond.</summary>
    public static byte[] TinyModel => TinyFile.Value;

    public static MlicCodec TinyCodec(IKernels kernels = null) => CodecOf(TinyModel, kernels);

    public static MlicCodec CodecOf(byte[] model, IKernels kernels = null) =>
        new(Model.Open(new MemoryStream(model)), kernels ?? CpuKernels.Create(2));

    public static byte[] ModelFileOf(Design design, IReadOnlyList<Parameter> parameters = null, bool half = false)
    {
        var file = new MemoryStream();
        Model.Save(file, Model.Describe(design), parameters ?? design.CreateSeeded().Parameters, half);
        return file.ToArray();
    }

    public static CodecModel Seeded(string architecture) => Architectures.ByName[architecture].CreateSeeded();

    /// <summary>Values from -2 to 2.</summary>
    public static Tensor Noise(this Executor executor, Shape shape, int seed)
    {
        var random = new Random(seed);
        return executor.Upload(shape, [.. Enumerable.Range(0, (int)shape.Size).Select(_ => 4 * random.NextSingle() - 2)]);
    }

    /// <summary>The Kodak photos, in order. A test that asks for them is skipped where they are absent.</summary>
    public static MlicPicture[] Kodak()
    {
        string[] files = [.. Directory.GetFiles(Places.Shared("photos/kodak"), "*.png").Order()];
        Assert.Equal(24, files.Length);
        return Array.ConvertAll(files, file => PictureReader.Read(file, new()));
    }

    /// <summary>Part of the sample photo, in RGB.</summary>
    public static MlicPicture Photo(int width, int height)
    {
        MlicPicture whole = SamplePicture.Value;
        (int left, int top) = ((whole.Layout.Width - width) / 2, (whole.Layout.Height - height) / 2);
        byte[] pixels =
        [
            .. Enumerable.Range(top, height).SelectMany(y => whole.Pixels.AsSpan(y * whole.Layout.Stride + 3 * left, 3 * width).ToArray()),
        ];
        return new MlicPicture(pixels, new PixelLayout(width, height), new());
    }

    public static byte[] Encode(this MlicCodec codec, MlicPicture picture, EncodeOptions options = null) =>
        codec.Encode(picture.Pixels, picture.Layout, options);

    /// <summary>A picture of 8 bits as the encoder's stages take it.</summary>
    public static EncodingJob Job(this Session session, MlicPicture picture) =>
        new(
            session,
            new Raster(picture.Pixels, picture.Layout, picture.Layout.Format.Peak()),
            PictureEncoder.Header(session.Model, picture.Layout, new()),
            new(2, default)
        );

    /// <summary>The bytes and the sum of squared errors of a base.</summary>
    public static (int Bytes, double Error) Measure(this BaseCoder coder, Latents latents)
    {
        CodedBase coded = coder.Code(latents, BlockGrid.Of(coder.Part.Size).Map(_ => true));
        return (coded.Latent.Payload.Length, coded.Errors.Sum());
    }

    public static int[] Words(this Tensor tensor)
    {
        var words = new int[tensor.Shape.Size];
        tensor.Read(words);
        return words;
    }

    /// <summary>The stored values as real numbers, whatever their format.</summary>
    public static float[] Values(this Tensor tensor) => Array.ConvertAll(tensor.Words(), word => tensor.Format == NumberFormat.Float
                ? BitConverter.Int32BitsToSingle(word)
            : tensor.Format == NumberFormat.Fixed ? word / 65536f
            : word);

    public static Tensor Upload(this Executor executor, Shape shape, float[] values) =>
        executor.Convert(
            executor.Upload(shape with { Format = NumberFormat.Float }, MemoryMarshal.Cast<float, int>(values.AsSpan())),
            shape.Format
        );

    public static double Rms(this IEnumerable<float> values) => Math.Sqrt(values.Average(value => (double)value * value));

    public static float[] Minus(this float[] a, float[] b) =>
        a.Length == b.Length ? [.. a.Zip(b, (x, y) => x - y)] : throw new ArgumentException("The lengths differ.");

    public static MlicException Refused(MlicError error, Action action)
    {
        var thrown = Assert.Throws<MlicException>(action);
        Assert.True(thrown.Error == error, $"{thrown.Error}, not {error}: {thrown.Message}");
        return thrown;
    }
}
