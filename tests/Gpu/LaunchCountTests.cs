using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Verification;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Gpu;

/// <summary>The launches and waits in docs/gpu.md, on a device of 24 GiB that counts its work and does none.</summary>
public class LaunchCountTests(ITestOutputHelper log)
{
    [Theory]
    [InlineData(BuiltInModels.First)]
    [InlineData(BuiltInModels.Second)]
    public void A_warm_decode_is_few_full_launches_and_an_encode_waits_only_for_its_size_and_its_symbols(string name)
    {
        using Model model = ConformanceSet.OpenModel(name);
        (Tally decode, Tally encode, _) = Count(model, 768, 512);
        Assert.InRange(decode.Launches, 1, 900);
        Assert.InRange(decode.Downloads, 1, 30);
        Assert.InRange(decode.CopiedBytes, 768 * 512 * 3, 3_000_000);
        Assert.InRange(decode.FullShare, 0.7, 1);
        Assert.Equal(2, encode.Waits);
        Assert.InRange(encode.CopiedBytes, 768 * 512 * 3, 3_400_000);
    }

    [Theory]
    [InlineData(BuiltInModels.First, 2048, 2048, 2)]
    [InlineData(BuiltInModels.Second, 2048, 2048, 2)]
    [InlineData("mlic++:paper", 2048, 2048, 2)]
    [InlineData("mlic++:paper", 768, 512, 22)]
    public void A_decode_waits_for_its_checksums_and_pixels_and_if_it_is_small_for_each_half(string name, int width, int height, int waits)
    {
        using Model model = ConformanceSet.OpenModel(name);
        Assert.Equal(waits, Count(model, width, height).Decode.Waits);
    }

    [Theory]
    [InlineData(768, 512, 8)]
    [InlineData(2048, 2048, 3)]
    public void The_pictures_in_flight_fit_in_the_devices_memory(int width, int height, int pictures)
    {
        using Model model = ConformanceSet.OpenModel("mlic++:paper");
        using var kernels = new GpuKernels(new CountingDevice(), 2);
        Assert.Equal(pictures, kernels.PicturesAtOnce(width * height));
        Assert.InRange(pictures * Count(model, width, height).PooledBytes, 0, kernels.Traits.MemoryBytes * 3 / 4);
    }

    [Fact]
    public void A_models_weights_go_to_the_device_in_a_few_copies()
    {
        using Model model = ConformanceSet.OpenModel(BuiltInModels.Second);
        var device = new CountingDevice();
        using var kernels = new GpuKernels(device, 2);
        model.Prepare(kernels);
        log.WriteLine($"weights: {device.Tally}");
        Assert.InRange(device.Tally.Uploads, 1, 16);
    }

    private (Tally Decode, Tally Encode, long PooledBytes) Count(Model model, int width, int height)
    {
        var device = new CountingDevice();
        using var kernels = new GpuKernels(device, 2);
        using var session = new Session(model, kernels);
        var layout = new PixelLayout(width, height, PixelFormat.Rgb8);
        var pixels = new byte[layout.ByteCount];
        (Tally decode, Tally encode) = (null, null);
        for (int round = 0; round < 2; round++)
        {
            // Everything that this device returns is zero, which makes a stream that it agrees with.
            device.Tally = encode = new();
            byte[] stream = PictureEncoder.Encode(session, new PixelView(pixels, layout), new() { Step = 1 }, 1);
            session.Executor.Release(0);
            device.Tally = decode = new();
            PictureDecoder.Decode(session, PictureDecoder.Admit(new(), stream, new()), stream, new());
            session.Executor.Release(0);
        }
        log.WriteLine($"{width}x{height}, {session.Executor.PooledBytes >> 20} MiB\ndecode: {decode}\nencode: {encode}");
        return (decode, encode, session.Executor.PooledBytes);
    }
}
