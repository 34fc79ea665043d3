using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;

namespace Mlic.Native.Tests.Gpu;

/// <summary>
/// A GPU program that hands the codec its accelerator and its buffers. <see cref="OpenCLTests"/> runs it on a real driver.
/// </summary>
internal static class OwnAccelerator
{
    public static int Run()
    {
        using Context context = Context.Create(builder => builder.OpenCL());
        using Accelerator accelerator = context.CreateCLAccelerator(0);
        MlicPicture photo = Fixtures.Photo(70, 50);
        using (MlicCodec codec = accelerator.CreateMlicCodec())
        {
            foreach (PixelFormat format in Enum.GetValues<PixelFormat>())
                BothWaysEqualTheHosts(accelerator, codec, photo, format);
            PlanesAreTheHostsSamples(accelerator, codec, photo, new());
            PlanesAreTheHostsSamples(
                accelerator,
                codec,
                Channels.Convert(photo, deep: true),
                new() { Region = new(3, 4, 50, 30), Downscale = 2 }
            );
            using var small = accelerator.Allocate1D<byte>(10);
            Assert.Throws<ArgumentException>(() => codec.EncodeFromDevice(small.View, photo.Layout));
            Assert.Throws<ArgumentException>(() => Fixtures.Codec.EncodeFromDevice(small.View, new PixelLayout(1, 1)));
        }

        // The accelerator outlives a codec.
        MlicPicture negative = Fixtures.Codec.Decode(Embedding.OnDevice.Invert(accelerator, Fixtures.Codec.Encode(photo)));
        Assert.InRange(
            Fidelity.Psnr(photo, new MlicPicture(Array.ConvertAll(negative.Pixels, level => (byte)~level), photo.Layout, new())),
            30,
            60
        );
        return 0;
    }

    private static void PlanesAreTheHostsSamples(Accelerator accelerator, MlicCodec codec, MlicPicture picture, DecodeOptions options)
    {
        byte[] file = Fixtures.Codec.Encode(picture);
        MlicPicture expected = Fixtures.Codec.Decode(file, options);
        int count = (int)expected.Layout.PixelCount;
        using var planes = accelerator.Allocate1D(new float[3 * count + 5]);
        codec.DecodeToPlanes(file, planes.View, options);
        float Sample(int n) =>
            n >= 3 * count
                ? 0
                : Samples.Read(expected.Pixels, 3 * (n % count) + n / count, picture.Layout.Format.IsDeep())
                    * (1f / picture.Layout.Format.Peak());
        Assert.Equal(Enumerable.Range(0, 3 * count + 5).Select(Sample), planes.GetAsArray1D());
        Assert.Throws<ArgumentException>(() => codec.DecodeToPlanes(file, planes.View.SubView(0, 3 * count - 1), options));
    }

    /// <summary>The picture starts at an odd byte of its buffer, and has padding between its rows.</summary>
    private static void BothWaysEqualTheHosts(Accelerator accelerator, MlicCodec codec, MlicPicture photo, PixelFormat format)
    {
        const int Start = 3;
        MlicPicture source = Channels.Convert(photo, gray: format == PixelFormat.Rgb8, alpha: true, deep: !format.IsDeep());
        for (int i = source.Layout.Format.PixelBytes() - 1; i < source.Pixels.Length; i += source.Layout.Format.PixelBytes())
            source.Pixels[i] = (byte)(i / 7 | 1);
        byte[] stream = Fixtures.Codec.Encode(source, format == PixelFormat.Rgba16 ? new() { MaxError = 2, Quality = 50 } : null);
        var layout = new PixelLayout(70, 50, format, stride: 70 * format.PixelBytes() + 6);
        byte[] expected = [.. Enumerable.Repeat((byte)7, Start + (int)layout.ByteCount + 2)];
        using var buffer = accelerator.Allocate1D(expected);
        ArrayView<byte> view = buffer.View.SubView(Start, layout.ByteCount);

        Assert.Equal(Fixtures.Codec.DecodeInto(stream, expected.AsSpan(Start), layout), codec.DecodeToDevice(stream, view, layout));
        Assert.Equal(expected, buffer.GetAsArray1D());
        EncodeOptions options = format switch
        {
            PixelFormat.Rgb8 => new() { TargetPsnr = 38 },
            PixelFormat.Rgb16 => new() { TargetBytes = 600 },
            PixelFormat.Bgra8 => new() { Lossless = true },
            _ => null,
        };
        Assert.Equal(codec.Encode(expected.AsSpan(Start), layout, options), codec.EncodeFromDevice(view, layout, options));
    }
}
