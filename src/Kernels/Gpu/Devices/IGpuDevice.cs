namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>Some words of a storage. <c>default</c> is none.</summary>
internal readonly record struct Region(Storage? Storage, long Offset, long Length)
{
    /// <summary>From a tensor's first slot to the last word that it stores.</summary>
    public static implicit operator Region(in Tensor tensor)
    {
        if (!tensor.Exists)
            return default;
        int first = tensor.Top & tensor.RowMask,
            last = (tensor.Top + tensor.Height - 1) & tensor.RowMask;
        long positions = ((first > last ? tensor.RowMask : last) + 1L) * tensor.Shape.Columns;
        return new Region(tensor.Storage, tensor.Offset, (positions - 1) * tensor.Stride + tensor.Channels);
    }
}

/// <summary>The host's side of <see cref="Buffers"/>, in the same order.</summary>
internal readonly record struct Bindings(Region Input, Region Other, Region Output, Region Parameters, Region Work, Region Tables);

/// <summary>A static method that runs as groups of <paramref name="Threads"/>.</summary>
internal abstract record GpuKernel(string Name, System.Reflection.MethodInfo Method, int Threads)
{
    /// <summary>The groups that must fit a multiprocessor at once. Left to guess, NVIDIA's assembler may spill for more.</summary>
    public int? GroupsAtOnce { get; init; }
}

internal sealed record GpuKernel<TArguments>(string Name, Action<Buffers, TArguments> Body, int Threads)
    : GpuKernel(Name, Body.Method, Threads)
    where TArguments : unmanaged;

/// <param name="Identity">All that decides what its compiled kernels are: the device, its driver and this build.</param>
/// <param name="MemoryBytes">What was free when the device was opened.</param>
/// <param name="HasTensorCores">Whether it runs int8 <c>mma.sync</c> at m16n8k32, as CUDA devices do from sm_80 on.</param>
internal readonly record struct GpuTraits(string Identity, long MemoryBytes, bool HasTensorCores);

/// <summary>
/// All that the GPU back end asks of hardware: one queue of a device, for one thread at a time. Launches and transfers take effect in
/// the order that they are made. Any of them may throw a <see cref="DeviceException"/>, but disposal never does.
/// </summary>
internal interface IGpuDevice : IDisposable
{
    string Name { get; }

    GpuTraits Traits { get; }

    /// <summary>Another queue, which must not outlive this one. A device that runs everything at once returns itself.</summary>
    IGpuDevice OpenQueue() => this;

    Storage Allocate(long words);

    /// <summary>A buffer of the driver's that stays its owner's. Only a real device has such.</summary>
    Storage Borrow(nint buffer, long words) => throw new NotSupportedException($"{Name} has no driver.");

    void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged;

    void Synchronize();
}

/// <summary>A device is absent, refused the kernels, or failed while running them.</summary>
internal class DeviceException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <param name="log">The compiler's, as ILGPU returns it: a whole buffer, whose text ends at the first zero.</param>
    public static DeviceException Refusal(string api, GpuKernel kernel, string status, string? log)
    {
        string text = (log ?? "").Split('\0')[0].Trim().ReplaceLineEndings(" ");
        return new($"the {api} driver refused the kernel {kernel.Name} with {status}{(text.Length > 0 ? ": " : "")}{text}");
    }
}

/// <summary>A back end gave a value that no input could cause.</summary>
internal sealed class MiscalculationException(string backEnd) : DeviceException($"{backEnd} miscalculated");
