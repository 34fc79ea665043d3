using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;

namespace Mlic.Native.Tests.Gpu;

internal sealed record Tally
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

/// <summary>A device of 24 GiB that counts its work and does none.</summary>
internal sealed class CountingDevice : IGpuDevice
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
