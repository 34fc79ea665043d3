using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Verification;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Gpu;

/// <summary>The launches and waits in docs/gpu.md, on a device of 24 GiB that counts its work and does none.</summary>
public class LaunchCountTests(ITestOutputHelper log)
{
    [Theory]
    [InlineData(BuiltInModels.First, 1)]
    [InlineData(BuiltInModels.Second, 21)]
    public void A_warm_decode_is_few_full_launches_and_an_encode_waits_once_and_for_each_trellis_search(string name, int waits)
    {
        using Model model = ConformanceSet.OpenModel(name);
        (Tally decode, Tally encode) = Count(model, 768, 512);
        Assert.InRange(decode.Launches, 1, 900);
        Assert.InRange(decode.Downloads, 1, 30);
        Assert.InRange(decode.FullShare, 0.8, 1);
        Assert.Equal(waits, encode.Waits);
    }

    [Theory]
    [InlineData(BuiltInModels.First, 2048, 2048)]
    [InlineData(BuiltInModels.Second, 2048, 2048)]
    [InlineData("mlic++:paper", 768, 512)]
    [InlineData("mlic++:paper", 2048, 2048)]
    public void A_decode_waits_for_each_pass_each_strip_and_the_checksums(string name, int width, int height)
    {
        using Model model = ConformanceSet.OpenModel(name);
        Assert.InRange(Count(model, width, height).Decode.Waits, 2 * model.Slices + 2, 2 * model.Slices + 2 + (width * height >> 19));
    }

    private (Tally Decode, Tally Encode) Count(Model model, int width, int height)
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
        return (decode, encode);
    }

    private sealed record Tally
    {
        public int Launches { get; set; }
        public int Uploads { get; set; }
        public int Downloads { get; set; }
        public int Waits { get; set; }
        public long CopiedBytes { get; set; }

        /// <summary>Of the products, as executed, but for padding.</summary>
        public double FusedMultiplyAdds { get; set; }
        public double StagedMultiplyAdds { get; set; }
        public double InFullLaunches { get; set; }

        /// <summary>What launches read and write, if they touched each word once.</summary>
        public long DeviceBytes { get; set; }

        public double FullShare => InFullLaunches / (FusedMultiplyAdds + StagedMultiplyAdds);
    }

    private sealed class CountingDevice : IGpuDevice
    {
        public Tally Tally { get; set; } = new();
        public string Name => "counting";
        public GpuTraits Traits => new(Name, 24L << 30, HasTensorCores: true);

        public Storage Allocate(long words) => new Nothing(this);

        public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
            where TArguments : unmanaged
        {
            Tally.Launches++;
            if (arguments is not ProductArguments product || !(kernel.Name.Contains("fused") || kernel.Name.Contains("product")))
            {
                Tally.DeviceBytes += arguments is MapArguments map
                    ? 8L * map.Output.Height * map.Output.Width * map.Output.Channels >> map.Output.Halved
                    : 0;
                return;
            }
            double multiplyAdds = (double)product.Components * product.Rows * product.Filters * product.Length;
            bool isFused = kernel.Name.Contains("fused");
            Tally.FusedMultiplyAdds += isFused ? multiplyAdds : 0;
            Tally.StagedMultiplyAdds += isFused ? 0 : multiplyAdds;
            Tally.InFullLaunches += groups >= ProductLauncher.FullLaunch ? multiplyAdds : 0;
            long positions = (long)product.Rows * (product.Components > 1 ? 4 : 1);
            Tally.DeviceBytes += 4 * (bindings.Parameters.Length + positions * (product.Input.Channels + product.Filters));
            Tally.DeviceBytes += isFused ? 0 : 8 * bindings.Work.Length;
        }

        public void Synchronize() => Tally.Waits++;

        public void Dispose() { }

        private sealed class Nothing(CountingDevice device) : Storage
        {
            public override void Write(long offset, ReadOnlySpan<int> words)
            {
                device.Tally.Uploads++;
                device.Tally.CopiedBytes += 4L * words.Length;
            }

            public override void Read(long offset, Span<int> words)
            {
                Download(words);
                device.Synchronize();
            }

            public override void BeginRead(long offset, Memory<int> words) => Download(words.Span);

            public override void Dispose() { }

            private void Download(Span<int> words)
            {
                words.Clear();
                device.Tally.Downloads++;
                device.Tally.CopiedBytes += 4L * words.Length;
            }
        }
    }
}
