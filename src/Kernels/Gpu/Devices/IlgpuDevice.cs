using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>An ILGPU accelerator. Each kernel is compiled at its first launch, and everything goes through one stream.</summary>
internal sealed class IlgpuDevice(Context context, Accelerator accelerator) : IGpuDevice
{
    private readonly Dictionary<GpuKernel, Delegate> launchers = new(ReferenceEqualityComparer.Instance);
    private readonly Lock gate = new();

    public string Name { get; } = $"{accelerator.AcceleratorType.ToString().ToLowerInvariant()} ({accelerator.Name.Trim()})";

    /// <summary>The compiler's settings, for devices and for the tests that read its output.</summary>
    public static Context CreateContext(Action<Context.Builder>? addDevices = null) =>
        Context.Create(builder =>
        {
            builder.Optimize(OptimizationLevel.O1).Inlining(InliningMode.Aggressive);
            addDevices?.Invoke(builder);
        });

    /// <summary>The device of this kind with the most memory.</summary>
    /// <param name="onlyGpus">Whether to pass over OpenCL devices that are CPUs.</param>
    public static IGpuDevice Open(GpuApi api, bool onlyGpus)
    {
        Context? context = null;
        try
        {
            context = CreateContext(builder => _ = api == GpuApi.Cuda ? builder.Cuda() : builder.OpenCL());
            Device device = context
                .Devices.Where(d =>
                    d is CudaDevice || (d is CLDevice cl && (!onlyGpus || cl.DeviceType == CLDeviceType.CL_DEVICE_TYPE_GPU))
                )
                .MaxBy(d => d.MemorySize)
                ?? throw new DeviceException(
                    api == GpuApi.Cuda ? "the CUDA driver lists no GPU" : "OpenCL lists no device of version 2.0 or later"
                );
            return new IlgpuDevice(context, device.CreateAccelerator(context));
        }
        catch (Exception error)
        {
            context?.Dispose();
            throw error as DeviceException ?? new DeviceException($"the {api} driver failed to start: {error.Message}", error);
        }
    }

    public Storage Allocate(long words)
    {
        Storage? storage = null;
        Guard(() => storage = new DeviceStorage(this, accelerator.Allocate1D<int>(words)));
        return storage!;
    }

    public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged
    {
        // A kernel never touches a buffer that is not bound, but a view must still point somewhere.
        ArrayView<int> tables = View(bindings.Tables, default);
        var buffers = new Buffers(
            View(bindings.Input, tables),
            View(bindings.Other, tables),
            View(bindings.Output, tables),
            View(bindings.Parameters, tables),
            View(bindings.Work, tables),
            tables
        );
        try
        {
            lock (gate)
            {
                if (!launchers.TryGetValue(kernel, out Delegate? launcher))
                    launcher = launchers[kernel] = accelerator.LoadStreamKernel(kernel.Body);
                accelerator.Bind();
                ((Action<KernelConfig, Buffers, TArguments>)launcher)(new KernelConfig(groups, kernel.Threads), buffers, arguments);
            }
        }
        catch (Exception error) when (IsDeviceFault(error))
        {
            throw Failure(error);
        }
    }

    public void Synchronize() => Guard(accelerator.Synchronize);

    public void Dispose()
    {
        accelerator.Dispose();
        context.Dispose();
    }

    private static ArrayView<int> View(Region region, ArrayView<int> otherwise) =>
        region.Storage is DeviceStorage storage ? storage.View.SubView(region.Offset, region.Length) : otherwise;

    private static bool IsDeviceFault(Exception error) =>
        error is AcceleratorException or InternalCompilerException or NotSupportedException;

    private DeviceException Failure(Exception error) => new($"{Name} failed: {error.Message}", error);

    private void Guard(Action work)
    {
        try
        {
            lock (gate)
                work();
        }
        catch (Exception error) when (IsDeviceFault(error))
        {
            throw Failure(error);
        }
    }

    private sealed class DeviceStorage(IlgpuDevice device, MemoryBuffer1D<int, Stride1D.Dense> buffer) : Storage
    {
        public ArrayView<int> View => buffer.View.BaseView;

        public override void Write(long offset, ReadOnlySpan<int> words) => Transfer(offset, words, default);

        public override void Read(long offset, Span<int> words) => Transfer(offset, default, words);

        public override void Dispose() => device.Guard(buffer.Dispose);

        private void Transfer(long offset, ReadOnlySpan<int> upload, Span<int> download)
        {
            try
            {
                lock (device.gate)
                {
                    AcceleratorStream stream = buffer.Accelerator.DefaultStream;
                    if (!upload.IsEmpty)
                        View.SubView(offset, upload.Length).CopyFromCPU(stream, upload);
                    if (!download.IsEmpty)
                        View.SubView(offset, download.Length).CopyToCPU(stream, download);
                }
            }
            catch (Exception error) when (IsDeviceFault(error))
            {
                throw device.Failure(error);
            }
        }
    }
}
