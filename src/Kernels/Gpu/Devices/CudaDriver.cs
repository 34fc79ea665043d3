using System.Runtime.InteropServices;
using System.Text;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>CUDA, through ILGPU's bindings. Kernels are kept as PTX, since the driver has its own cache of machine code.</summary>
internal sealed unsafe class CudaDriver(CudaAccelerator accelerator) : IDriver
{
    /// <summary>The keys of <c>cuLaunchKernel</c>'s extra options.</summary>
    private const nint ParameterBuffer = 1,
        ParameterBytes = 2,
        End = 0;

    public Accelerator Accelerator => accelerator;
    public string Version => $"sm_{Architecture}, CUDA {accelerator.DriverVersion}";
    public bool HasTensorCores => KernelCompiler.HasTensorCores(Architecture);

    public long FreeBytes
    {
        get
        {
            CudaException.ThrowIfFailed(Api.GetMemoryInfo(out long free, out _));
            return free;
        }
    }

    private int Architecture => 10 * accelerator.Architecture.Major + accelerator.Architecture.Minor;

    /// <summary>A CUDA context belongs to a thread, so every call binds it first.</summary>
    private CudaAPI Api
    {
        get
        {
            CudaException.ThrowIfFailed(CudaAPI.CurrentAPI.SetCurrentContext(accelerator.NativePtr));
            accelerator.Bind();
            return CudaAPI.CurrentAPI;
        }
    }

    /// <summary>ILGPU drops the driver's reason for not starting, and only lists no device.</summary>
    public static void Initialise()
    {
        var initialise = (delegate* unmanaged<uint, CudaError>)NativeLibrary.GetExport(GpuDrivers.Library(GpuApi.Cuda), "cuInit");
        if (initialise(0) is not CudaError.CUDA_SUCCESS and var status)
            throw new DeviceException($"the CUDA driver failed to start with {Describe(status)}");
    }

    public byte[] Compile(GpuKernel kernel, KernelCompiler compiler) => Encoding.ASCII.GetBytes(compiler.ToPtx(kernel, Architecture));

    public (nint Module, nint Function) Load(GpuKernel kernel, byte[] compiled)
    {
        CudaError status = Api.LoadModule(out nint module, Encoding.ASCII.GetString(compiled), out string? log);
        if (status != CudaError.CUDA_SUCCESS)
            throw DeviceException.Refusal("CUDA", kernel, Describe(status), log);
        CudaException.ThrowIfFailed(Api.GetModuleFunction(out nint function, module, kernel.Name));
        return (module, function);
    }

    public void Unload(nint module, nint function) => CudaException.ThrowIfFailed(Api.DestroyModule(module));

    public nint Allocate(long words)
    {
        CudaException.ThrowIfFailed(Api.AllocateMemory(out nint buffer, Bytes(words)));
        return buffer;
    }

    public void Free(nint buffer) => CudaException.ThrowIfFailed(Api.FreeMemory(buffer));

    public (nint Handle, nint Address) AllocatePinned(AcceleratorStream stream, int words)
    {
        CudaException.ThrowIfFailed(Api.AllocateHostMemory(out nint address, Bytes(words)));
        return (address, address);
    }

    public void FreePinned(AcceleratorStream stream, nint handle, nint address) => CudaException.ThrowIfFailed(Api.FreeHostMemory(address));

    public void Upload(AcceleratorStream stream, nint pinned, BufferView to) =>
        CudaException.ThrowIfFailed(Api.MemcpyAsync(Address(to), pinned, Bytes(to.Length), stream));

    public void Download(AcceleratorStream stream, BufferView from, nint pinned) =>
        CudaException.ThrowIfFailed(Api.MemcpyAsync(pinned, Address(from), Bytes(from.Length), stream));

    /// <summary>ILGPU passes a view as an address and a length.</summary>
    public void Launch(
        AcceleratorStream stream,
        nint function,
        int groups,
        int threads,
        ReadOnlySpan<BufferView> views,
        ReadOnlySpan<byte> arguments
    )
    {
        nint length = 2 * sizeof(long) * views.Length + arguments.Length;
        long* parameters = stackalloc long[2 * views.Length + (arguments.Length + 7) / 8];
        for (int i = 0; i < views.Length; i++)
            (parameters[2 * i], parameters[2 * i + 1]) = (Address(views[i]), views[i].Length);
        arguments.CopyTo(new Span<byte>(parameters + 2 * views.Length, arguments.Length));
        nint* options = stackalloc nint[] { ParameterBuffer, (nint)parameters, ParameterBytes, (nint)(&length), End };
        CudaException.ThrowIfFailed(
            Api.LaunchKernel(function, groups, 1, 1, threads, 1, 1, 0, ((CudaStream)stream).StreamPtr, 0, (nint)options)
        );
    }

    private static string Describe(CudaError status) => Enum.IsDefined(status) ? $"error {status:D} ({status})" : $"error {status:D}";

    private static nint Bytes(long words) => (nint)(words * sizeof(int));

    private static nint Address(BufferView view) => view.Buffer + Bytes(view.Offset);
}
