using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Verification;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Gpu;

/// <summary>
/// The warp instructions in docs/gpu.md: those of decoding 768x512 pixels, from a few groups of each launch in the PTX executor.
/// </summary>
public class InstructionCountTests(ITestOutputHelper log)
{
    [Theory]
    [InlineData(BuiltInModels.Second, 650)]
    [InlineData("mlic++:paper", 3000)]
    public void A_decode_issues_few_warp_instructions(string name, double millions)
    {
        using Model model = ConformanceSet.OpenModel(name);
        var layout = new PixelLayout(768, 512);
        using var idle = new GpuKernels(new CountingDevice(), 2);
        using var encoding = new Session(model, idle);
        byte[] file = PictureEncoder.Encode(encoding, new PixelView(new byte[layout.ByteCount], layout), new() { Step = 1 }, 1);

        var device = new SamplingDevice();
        using var kernels = new GpuKernels(device, 2, new Variant(true, true));
        using var session = new Session(model, kernels);
        PictureDecoder.Decode(session, PictureDecoder.Admit(new(), file, new()), file, new());

        void Print(string title, IEnumerable<Launch> launches)
        {
            (double all, double mma) = (launches.Sum(l => l.Instructions) / 1e6, launches.Sum(l => l.Products) / 1e6);
            log.WriteLine($"{title}: {launches.Count()} launches, {all:F1} million instructions, {mma:F1} million mma");
        }
        void PrintLargest(Func<Launch, string> kind)
        {
            foreach (var same in device.Launches.GroupBy(kind).OrderByDescending(same => same.Sum(l => l.Instructions)).Take(14))
                Print(same.Key, same);
        }
        Print("all", device.Launches);
        PrintLargest(launch => launch.Kernel);
        PrintLargest(launch => $"{launch.Kernel} {launch.Shape}");
        Assert.InRange(device.Launches.Sum(launch => launch.Instructions) / 1e6, millions / 10, millions);
    }

    private sealed record Launch(string Kernel, string Shape, double Instructions, double Products);

    /// <summary>
    /// Its memory starts as values of a photo's size, since the groups that would fill it never run. The host reads only zeros from it,
    /// which is what the file was made from.
    /// </summary>
    private sealed class SamplingDevice : IGpuDevice
    {
        private readonly PtxDevice device = new();

        public List<Launch> Launches { get; } = [];

        public string Name => "sampling";

        public GpuTraits Traits => new(Name, 24L << 30, HasTensorCores: true);

        public Storage Allocate(long words)
        {
            var values = new int[words];
            for (int i = 0; i < values.Length; i++)
                values[i] = (int)((uint)i * 0x9E3779B1u >> 15) - 65536;
            return new Unread(values);
        }

        public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
            where TArguments : unmanaged
        {
            // Neighbours, since those may have different panels of filters. Later kernels index tables by the keys' true maxima.
            int[] sample = kernel.Name.StartsWith("key_maxima", StringComparison.Ordinal)
                ? [.. Enumerable.Range(0, groups)]
                : [.. Enumerable.Range(groups / 2 & -2, 2).Where(group => group < groups)];
            var issued = new WarpInstructions(PtxDevice.ProgramOf(kernel));
            device.Run(kernel, groups, bindings, arguments, sample, issued);

            // The memory may be lent again, and later read as values.
            if (kernel.Name == KernelSet.Checksum.Name)
                bindings.Output.Storage.Write(bindings.Output.Offset, new int[bindings.Output.Length]);
            double scale = (double)groups / sample.Length;
            string shape = arguments switch
            {
                ProductArguments p => $"{p.Size}x{p.Size} {p.Input.Channels}>{p.Filters}, {p.Rows} rows",
                MapArguments map => $"{map.Kind}",
                _ => "",
            };
            Launches.Add(new(kernel.Name, shape, scale * issued.Total, scale * issued.Products));
        }

        public void Synchronize() { }

        public void Dispose() { }

        private sealed class Unread(int[] values) : ArrayStorage(values)
        {
            public override void Read(long offset, Span<int> words) => words.Clear();
        }
    }
}
