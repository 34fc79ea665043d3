using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Models;

namespace Mlic.Native.Tests.Gpu.Cuda;

/// <summary>What a program's calls leave in the stand-in driver. It runs in that driver's process.</summary>
internal static class LibraryOnCuda
{
    /// <param name="count">Reads one of the driver's counters.</param>
    public static int Run(Func<string, int> count)
    {
        using MlicModel model = MlicModel.Load(new MemoryStream(Fixtures.TinyModel));
        using MlicCodec gpu = new(new() { Device = MlicDevice.Cuda, Models = [model] }),
            cpu = Fixtures.TinyCodec();
        var kernels = (GpuKernels)gpu.Engine.Devices.Kernels;
        Assert.Equal(1L << 30, kernels.Traits.MemoryBytes);

        MlicPicture photo = Fixtures.Photo(40, 30);
        var options = new EncodeOptions { Step = 0.25 };
        byte[] clean = gpu.Encode(photo, options);
        var stopper = new Stopper();
        gpu.Engine.Observer = stopper;
        foreach (int launches in (int[])[1, 20, 45, 70, 100])
        {
            Assert.ThrowsAny<OperationCanceledException>(() => gpu.Encode(photo.Pixels, photo.Layout, options, stopper.After(launches)));
            Assert.Equal(0, count("pending"));
            Assert.ThrowsAny<OperationCanceledException>(() => gpu.Decode(clean, null, stopper.After(launches)));
            Assert.Equal(0, count("pending"));
        }
        Assert.Equal(clean, gpu.Encode(photo, options));
        Assert.Equal(cpu.Decode(clean).Pixels, gpu.Decode(clean).Pixels);

        (int allocations, int waits) = (count("allocations"), count("waits"));
        using Model builtIn = Model.BuiltIn();
        builtIn.Prepare(kernels);
        Assert.InRange(count("allocations") - allocations, 1, 10);
        Assert.InRange(count("waits") - waits, 0, 10);
        return 0;
    }

    private sealed class Stopper : ILaunchObserver
    {
        private CancellationTokenSource source;
        private int left;

        public CancellationToken After(int launches)
        {
            (source, left) = (new(), launches);
            return source.Token;
        }

        public void Starting() { }

        public void Finished(IKernels kernels, Operator op, in Call call, in Tensor output)
        {
            if (--left == 0)
                source.Cancel();
        }
    }
}
