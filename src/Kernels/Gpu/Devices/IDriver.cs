using ILGPU.Runtime;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>Some words of a driver's buffer, as a kernel gets them.</summary>
internal readonly record struct BufferView(nint Buffer, long Offset, long Length);

/// <summary>
/// The calls of CUDA or OpenCL that a <see cref="GpuQueue"/> needs, for one device and from any thread. Sizes and offsets count
/// words. No copy or launch waits for the device. A failure is an <see cref="AcceleratorException"/>.
/// </summary>
internal interface IDriver
{
    Accelerator Accelerator { get; }

    /// <summary>The device's kind and its driver's version.</summary>
    string Version { get; }

    bool HasTensorCores { get; }

    long FreeBytes { get; }

    /// <summary>Returns what <see cref="Load"/> takes, in the form that loads fastest.</summary>
    byte[] Compile(GpuKernel kernel, KernelCompiler compiler);

    (nint Module, nint Function) Load(GpuKernel kernel, byte[] compiled);

    void Unload(nint module, nint function);

    nint Allocate(long words);

    void Free(nint buffer);

    /// <summary>Page-locked host memory, which the device copies from and to while the host goes on.</summary>
    (nint Handle, nint Address) AllocatePinned(AcceleratorStream stream, int words);

    void FreePinned(AcceleratorStream stream, nint handle, nint address);

    void Upload(AcceleratorStream stream, nint pinned, BufferView to);

    void Download(AcceleratorStream stream, BufferView from, nint pinned);

    /// <param name="views">The members of <see cref="Buffers"/>, in order.</param>
    void Launch(
        AcceleratorStream stream,
        nint function,
        int groups,
        int threads,
        ReadOnlySpan<BufferView> views,
        ReadOnlySpan<byte> arguments
    );
}
