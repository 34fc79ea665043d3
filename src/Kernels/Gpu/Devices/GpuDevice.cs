using System.Runtime.Loader;
using ILGPU;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>What the queues of one real device share: its driver, and its kernels, each loaded at its first launch.</summary>
internal sealed class GpuDevice : IDisposable
{
    private readonly Dictionary<GpuKernel, (nint Module, nint Function)> loaded = new(ReferenceEqualityComparer.Instance);
    private readonly KernelCompiler compiler = new();
    private readonly DiskCache cache;

    /// <summary>Null if the accelerator is a caller's.</summary>
    private readonly Context? context;

    /// <summary>ILGPU imports the drivers under names that only their development packages install.</summary>
    static GpuDevice() =>
        AssemblyLoadContext.GetLoadContext(typeof(Context).Assembly)!.ResolvingUnmanagedDll += (assembly, name) =>
            assembly != typeof(Context).Assembly ? 0
            : name == "cuda" ? GpuDrivers.Library(GpuApi.Cuda)
            : name == "OpenCL" ? GpuDrivers.Library(GpuApi.OpenCL)
            : 0;

    private GpuDevice(Context? context, Accelerator accelerator, DiskCache cache)
    {
        (this.context, this.cache) = (context, cache);
        cache.Prune();
        Driver = accelerator is CudaAccelerator cuda ? new CudaDriver(cuda) : new OpenCLDriver((CLAccelerator)accelerator);
        Name = $"{accelerator.AcceleratorType.ToString().ToLowerInvariant()} ({accelerator.Name.Trim()})";
        Traits = new GpuTraits($"{Name}, {Driver.Version}", Driver.FreeBytes, Driver.HasTensorCores);
    }

    public IDriver Driver { get; }
    public string Name { get; }
    public GpuTraits Traits { get; }

    /// <summary>The first queue of the device of this kind with the most memory. Disposing of it closes the device.</summary>
    /// <param name="onlyGpus">Whether to pass over OpenCL devices that are CPUs.</param>
    public static IGpuDevice Open(GpuApi api, bool onlyGpus, DiskCache cache)
    {
        (Context? context, Accelerator? accelerator) = (null, null);
        try
        {
            if (api == GpuApi.Cuda)
                CudaDriver.Initialise();

            // Not Context.Builder.Cuda: on WSL it sets an import resolver, which a process may do only once.
            IEnumerable<Device> devices =
                api == GpuApi.Cuda
                    ? CudaDevice.GetDevices(cuda => cuda.InstructionSet is not null)
                    : CLDevice.GetDevices(cl =>
                        cl.CLStdVersion >= CLBackend.MinimumVersion
                        && cl.Capabilities.GenericAddressSpace
                        && (!onlyGpus || cl.DeviceType == CLDeviceType.CL_DEVICE_TYPE_GPU)
                    );
            Device device = devices.MaxBy(each => each.MemorySize)
                ?? throw new DeviceException(
                    api == GpuApi.Cuda ? "the CUDA driver lists no GPU" : "OpenCL lists no device of version 2.0 or later"
                );
            context = Context.Create(_ => { });
            accelerator = device.CreateAccelerator(context);
            return new GpuQueue(new GpuDevice(context, accelerator, cache), ownsDevice: true);
        }
        catch (Exception error)
        {
            Quietly(() => accelerator?.Dispose());
            Quietly(() => context?.Dispose());
            throw error as DeviceException ?? new DeviceException($"the {api} driver failed to start: {error.Message}", error);
        }
    }

    /// <summary>The first queue on an accelerator that stays its owner's.</summary>
    public static IGpuDevice Borrow(Accelerator accelerator, DiskCache cache)
    {
        try
        {
            return new GpuQueue(new GpuDevice(null, accelerator, cache), ownsDevice: true);
        }
        catch (Exception error) when (IsFault(error))
        {
            throw new DeviceException($"{accelerator.Name} failed to start: {error.Message}", error);
        }
    }

    /// <summary>After a kernel has faulted, every call to the driver fails, and cleaning up must not hide the first error.</summary>
    public static void Quietly(Action cleanUp)
    {
        try
        {
            cleanUp();
        }
        catch (AcceleratorException)
        {
            // What could not be freed goes with the context.
        }
    }

    public static bool IsFault(Exception error) => error is AcceleratorException or InternalCompilerException or NotSupportedException;

    public DeviceException Failure(Exception error) =>
        new($"{Name} failed: {error.Message}{(error is CudaException cuda ? $" ({cuda.Error})" : "")}", error);

    public nint FunctionOf(GpuKernel kernel)
    {
        lock (loaded)
        {
            if (!loaded.TryGetValue(kernel, out (nint Module, nint Function) handles))
                loaded[kernel] = handles = Load(kernel);
            return handles.Function;
        }
    }

    public void Dispose()
    {
        foreach ((nint module, nint function) in loaded.Values)
            Quietly(() => Driver.Unload(module, function));
        compiler.Dispose();
        if (context is null)
            return;
        Quietly(Driver.Accelerator.Dispose);
        Quietly(context.Dispose);
    }

    private (nint Module, nint Function) Load(GpuKernel kernel)
    {
        string key = $"{Traits.Identity}: {kernel.Name}";
        try
        {
            if (cache.Read(key) is { } kept)
                return Driver.Load(kernel, kept);
        }
        catch (Exception error) when (error is AcceleratorException or DeviceException)
        {
            // A driver may refuse an older binary without having changed its version.
        }
        byte[] compiled = Driver.Compile(kernel, compiler);
        cache.Write(key, compiled);
        return Driver.Load(kernel, compiled);
    }
}
