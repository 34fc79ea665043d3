using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>Device memory that one launch leaves for the next. It grows as needed.</summary>
internal sealed class WorkBuffer(IGpuDevice device) : IDisposable
{
    private Storage? storage;
    private long capacity;

    public Region Reserve(long words)
    {
        if (capacity < words)
        {
            if (storage is not null)
                device.Synchronize();
            Dispose();
            storage = device.Allocate(words + words / 2);
            capacity = words + words / 2;
        }
        return new Region(storage, 0, words);
    }

    public void Dispose()
    {
        storage?.Dispose();
        (storage, capacity) = (null, 0);
    }
}
