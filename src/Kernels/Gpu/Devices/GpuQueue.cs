using System.Runtime.InteropServices;
using ILGPU.Runtime;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>
/// One stream of a real device. Every copy goes through a buffer of pinned memory, which fills from the front and empties at each wait.
/// So an upload never waits, unless that buffer is full.
/// </summary>
internal sealed unsafe class GpuQueue : IGpuDevice
{
    /// <summary>16 MiB: the pixels of a strip.</summary>
    private const int PinnedWords = 4 << 20;

    private readonly GpuDevice device;
    private readonly bool ownsDevice;
    private readonly AcceleratorStream stream;

    /// <summary>The downloads since the last wait: where each lands in the pinned buffer, and where it is wanted.</summary>
    private readonly List<(int Start, Memory<int> Words)> arriving = [];

    private (nint Handle, nint Address) pinned;
    private int used;

    /// <summary>Whether anything has been begun since the last wait that succeeded.</summary>
    private bool isBusy;

    public GpuQueue(GpuDevice device, bool ownsDevice) =>
        (this.device, this.ownsDevice, stream) = (device, ownsDevice, device.Driver.Accelerator.CreateStream());

    public string Name => device.Name;
    public GpuTraits Traits => device.Traits;

    private IDriver Driver => device.Driver;

    public IGpuDevice OpenQueue() => Guard(() => new GpuQueue(device, ownsDevice: false));

    /// <summary>Kernels index a buffer with 32 bits.</summary>
    public Storage Allocate(long words) =>
        words <= int.MaxValue
            ? Guard(() => new DeviceStorage(this, Driver.Allocate(words), words))
            : throw new DeviceException($"{Name} cannot hold a map of {words} values");

    public Storage Borrow(nint buffer, long words) => new DeviceStorage(this, buffer, words, isOwned: false);

    public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged
    {
        // A kernel never touches a buffer that is not bound, but a view must still point somewhere.
        BufferView tables = View(bindings.Tables, default);
        ReadOnlySpan<BufferView> views =
        [
            View(bindings.Input, tables),
            View(bindings.Other, tables),
            View(bindings.Output, tables),
            View(bindings.Parameters, tables),
            View(bindings.Work, tables),
            tables,
        ];
        isBusy = true;
        try
        {
            Driver.Launch(
                stream,
                device.FunctionOf(kernel),
                groups,
                kernel.Threads,
                views,
                MemoryMarshal.AsBytes(new ReadOnlySpan<TArguments>(in arguments))
            );
        }
        catch (Exception error) when (GpuDevice.IsFault(error))
        {
            throw device.Failure(error);
        }
    }

    public void Synchronize()
    {
        if (!isBusy)
            return;
        try
        {
            stream.Synchronize();
            isBusy = false;
            foreach ((int start, Memory<int> words) in arriving)
                Pinned(start, words.Length).CopyTo(words.Span);
        }
        catch (Exception error) when (GpuDevice.IsFault(error))
        {
            throw device.Failure(error);
        }
        finally
        {
            arriving.Clear();
            used = 0;
        }
    }

    public void Dispose()
    {
        GpuDevice.Quietly(stream.Synchronize);
        if (pinned != default)
            GpuDevice.Quietly(() => Driver.FreePinned(stream, pinned.Handle, pinned.Address));
        pinned = default;
        GpuDevice.Quietly(stream.Dispose);
        if (ownsDevice)
            device.Dispose();
    }

    private static BufferView View(Region region, BufferView otherwise) =>
        region.Storage is DeviceStorage storage ? storage.View(region.Offset, region.Length) : otherwise;

    private Span<int> Pinned(int start, int count) => new((int*)pinned.Address + start, count);

    /// <summary>Starts a copy between the device and fresh room in the pinned buffer, and returns where that room starts.</summary>
    /// <param name="upload">The words to send; none for a download.</param>
    private int Copy(BufferView view, ReadOnlySpan<int> upload)
    {
        if (used + view.Length > PinnedWords)
            Synchronize();
        isBusy = true;
        try
        {
            pinned = pinned == default ? Driver.AllocatePinned(stream, PinnedWords) : pinned;
            int start = used;
            used += ((int)view.Length + 15) & ~15;
            upload.CopyTo(Pinned(start, upload.Length));
            if (upload.IsEmpty)
                Driver.Download(stream, view, pinned.Address + start * sizeof(int));
            else
                Driver.Upload(stream, pinned.Address + start * sizeof(int), view);
            return start;
        }
        catch (Exception error) when (GpuDevice.IsFault(error))
        {
            throw device.Failure(error);
        }
    }

    private T Guard<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (GpuDevice.IsFault(error))
        {
            throw device.Failure(error);
        }
    }

    /// <summary>Its copies go through the queue that allocated it. Any queue may launch on it.</summary>
    private sealed class DeviceStorage(GpuQueue queue, nint buffer, long length, bool isOwned = true) : Storage
    {
        private nint buffer = buffer;

        public BufferView View(long offset, long count)
        {
            ObjectDisposedException.ThrowIf(buffer == 0, this);
            ArgumentOutOfRangeException.ThrowIfGreaterThan((ulong)offset + (ulong)count, (ulong)length);
            return new BufferView(buffer, offset, count);
        }

        public override void Write(long offset, ReadOnlySpan<int> words)
        {
            for (int done = 0, count; (count = Math.Min(PinnedWords, words.Length - done)) > 0; done += count)
                queue.Copy(View(offset + done, count), words.Slice(done, count));
        }

        public override void Read(long offset, Span<int> words)
        {
            for (int done = 0, count; (count = Math.Min(PinnedWords, words.Length - done)) > 0; done += count)
            {
                int start = queue.Copy(View(offset + done, count), []);
                queue.Synchronize();
                queue.Pinned(start, count).CopyTo(words[done..]);
            }
        }

        public override void BeginRead(long offset, Memory<int> words)
        {
            for (int done = 0, count; (count = Math.Min(PinnedWords, words.Length - done)) > 0; done += count)
                queue.arriving.Add((queue.Copy(View(offset + done, count), []), words.Slice(done, count)));
        }

        public override void Dispose()
        {
            nint freed = Interlocked.Exchange(ref buffer, 0);
            if (freed != 0 && isOwned)
                GpuDevice.Quietly(() => queue.Driver.Free(freed));
        }
    }
}
