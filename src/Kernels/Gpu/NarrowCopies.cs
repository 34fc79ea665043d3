using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>Takes small integers over the bus as bytes or in 16 bits, where a tensor has a word for each.</summary>
internal sealed class NarrowCopies(IGpuDevice device, JoinedInputs joined) : IDisposable
{
    public const int Threads = 128;

    private readonly WorkBuffer packed = new(device);

    /// <summary>Each has its bytes at its start, once the device has been waited for.</summary>
    private readonly List<Memory<int>> arriving = [];

    /// <summary>The same for 16 bits, with the tensor to read again if they were too few.</summary>
    private readonly List<(Memory<int> Words, Tensor Source)> arrivingShorts = [];
    private short[] sending = [];

    /// <summary>A thread for each word of four bytes. A value that is no byte becomes 255, and cannot pass for a smaller one.</summary>
    public static void PackBytes(Buffers buffers, MapArguments map)
    {
        int word = 0;
        for (int n = 0; n < 4; n++)
        {
            if (map.Locate(4 * Groups.ThreadIndex + n, out int y, out int x, out int c))
            {
                int value = buffers.Input[map.Output.Index(y, x) + c];
                word |= (value >> 8 == 0 ? value : 255) << 8 * n;
            }
        }
        if (Groups.ThreadIndex < buffers.Output.Length)
            buffers.Output[Groups.ThreadIndex] = word;
    }

    /// <summary>A thread for each word of two values. One that does not fit becomes the least.</summary>
    public static void PackShorts(Buffers buffers, MapArguments map)
    {
        int word = 0;
        for (int n = 0; n < 2; n++)
        {
            if (map.Locate(2 * Groups.ThreadIndex + n, out int y, out int x, out int c))
            {
                int value = buffers.Input[map.Output.Index(y, x) + c];
                word |= (value << 16 >> 16 == value ? value & 0xFFFF : 0x8000) << 16 * n;
            }
        }
        if (Groups.ThreadIndex < buffers.Output.Length)
            buffers.Output[Groups.ThreadIndex] = word;
    }

    /// <summary>A thread for each value.</summary>
    public static void UnpackShorts(Buffers buffers, MapArguments map)
    {
        int index = (int)Groups.ThreadIndex;
        if (map.Locate(index, out int y, out int x, out int c))
            buffers.Output[map.Output.Index(y, x) + c] = buffers.Input[index >> 1] << 16 * (~index & 1) >> 16;
    }

    /// <inheritdoc cref="IKernels.BeginReadBytes"/>
    public void BeginReadBytes(in Tensor tensor, Memory<int> words)
    {
        BeginRead(KernelSet.PackBytes, Groups.Count(words.Length, 4), tensor, words);
        arriving.Add(words);
    }

    /// <inheritdoc cref="IKernels.BeginReadShorts"/>
    public void BeginReadShorts(in Tensor tensor, Memory<int> words)
    {
        BeginRead(KernelSet.PackShorts, Groups.Count(words.Length, 2), tensor, words);
        arrivingShorts.Add((words, tensor));
    }

    /// <inheritdoc cref="IKernels.WriteShorts"/>
    public void WriteShorts(in Tensor tensor, ReadOnlySpan<int> words)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(words.Length, tensor.Shape.Size);
        if (words.ContainsAnyExceptInRange(short.MinValue, short.MaxValue))
        {
            tensor.Write(words);
            return;
        }
        int count = Groups.Count(words.Length, 2);
        sending = sending.Length < 2 * count ? new short[2 * count] : sending;
        for (int i = 0; i < words.Length; i++)
            sending[i] = (short)words[i];
        Region shorts = packed.Reserve(count);
        shorts.Storage!.Write(shorts.Offset, MemoryMarshal.Cast<short, int>(sending)[..count]);
        Launch(KernelSet.UnpackShorts, words.Length, shorts, tensor, tensor.Layout);
    }

    /// <summary>Waits for the device, and gives each value that has come its word.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Synchronize()
    {
        try
        {
            device.Synchronize();
            foreach (Memory<int> each in arriving)
            {
                Span<int> words = each.Span;
                Span<byte> bytes = MemoryMarshal.AsBytes(words);
                for (int i = words.Length - 1; i >= 0; i--)
                    words[i] = bytes[i];
            }
            foreach ((Memory<int> each, Tensor source) in arrivingShorts)
                Widen(each.Span, source);
        }
        finally
        {
            arriving.Clear();
            arrivingShorts.Clear();
        }
    }

    public void Dispose() => packed.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Widen(Span<int> words, in Tensor source)
    {
        Span<short> shorts = MemoryMarshal.Cast<int, short>(words)[..words.Length];
        if (shorts.Contains(short.MinValue))
        {
            source.Read(words);
            return;
        }
        for (int i = words.Length - 1; i >= 0; i--)
            words[i] = shorts[i];
    }

    private void BeginRead(GpuKernel<MapArguments> packing, int count, in Tensor tensor, Memory<int> words)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(words.Length, tensor.Shape.Size);
        Region narrow = packed.Reserve(count);
        Launch(packing, count, tensor, narrow, tensor.Layout);
        narrow.Storage!.BeginRead(narrow.Offset, words[..count]);
    }

    private void Launch(GpuKernel<MapArguments> kernel, int threads, Region from, Region to, Layout layout)
    {
        var bindings = new Bindings(from, default, to, default, default, joined.Tables);
        device.Launch(kernel, Groups.Count(threads, Threads), bindings, new MapArguments { Output = layout });
    }
}
