using System.Runtime.InteropServices;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>OpenCL, through ILGPU's bindings and three calls that they lack. Kernels are kept as the driver's own binaries.</summary>
internal sealed unsafe class OpenCLDriver(CLAccelerator accelerator) : IDriver
{
    private const ulong MapReadAndWrite = 3;

    /// <summary>A kernel's arguments are its state, so setting them and launching it are one step.</summary>
    private readonly Lock launching = new();

    public Accelerator Accelerator => accelerator;
    public string Version => $"{accelerator.PlatformName} {Api.GetDeviceInfo(accelerator.DeviceId, CLDeviceInfoType.CL_DRIVER_VERSION)}";
    public bool HasTensorCores => false;

    /// <summary>OpenCL cannot tell what other programs hold.</summary>
    public long FreeBytes => accelerator.MemorySize;

    private static CLAPI Api => CLAPI.CurrentAPI;

    private CLCVersion Language => accelerator.CLStdVersion;

    public byte[] Compile(GpuKernel kernel, KernelCompiler compiler)
    {
        CLError status = CLKernel.LoadKernel(
            accelerator,
            kernel.Name,
            compiler.ToOpenCL(kernel),
            Language,
            out nint program,
            out nint function,
            out string? log
        );
        if (status != CLError.CL_SUCCESS)
            throw DeviceException.Refusal("OpenCL", kernel, $"error {status:D} ({status})", log);
        byte[] binary = CLKernel.LoadBinaryRepresentation(program);
        Unload(program, function);
        return binary;
    }

    public (nint Module, nint Function) Load(GpuKernel kernel, byte[] compiled)
    {
        var create = (delegate* unmanaged<nint, uint, nint*, nint*, byte**, int*, CLError*, nint>)Export("clCreateProgramWithBinary");
        (nint device, nint length, nint program) = (accelerator.DeviceId, compiled.Length, 0);
        CLError status;
        fixed (byte* binary = compiled)
            program = create(accelerator.NativePtr, 1, &device, &length, &binary, null, &status);
        CLException.ThrowIfFailed(status);
        CLException.ThrowIfFailed(Api.BuildProgram(program, device, $"-cl-std={Language}"));
        CLException.ThrowIfFailed(Api.CreateKernel(program, kernel.Name, out nint function));
        return (program, function);
    }

    public void Unload(nint module, nint function)
    {
        CLException.ThrowIfFailed(Api.ReleaseKernel(function));
        CLException.ThrowIfFailed(Api.ReleaseProgram(module));
    }

    public nint Allocate(long words) => CreateBuffer(CLBufferFlags.CL_MEM_READ_WRITE, words);

    public void Free(nint buffer) => CLException.ThrowIfFailed(Api.ReleaseBuffer(buffer));

    /// <summary>Mapping a buffer that the driver has placed on the host is OpenCL's way to ask for pinned memory.</summary>
    public (nint Handle, nint Address) AllocatePinned(AcceleratorStream stream, int words)
    {
        var map = (delegate* unmanaged<nint, nint, uint, ulong, nint, nint, uint, nint, nint, CLError*, nint>)Export("clEnqueueMapBuffer");
        nint buffer = CreateBuffer(CLBufferFlags.CL_MEM_READ_WRITE | CLBufferFlags.CL_MEM_ALLOC_HOST_PTR, words);
        CLError status;
        nint address = map(Queue(stream), buffer, 1, MapReadAndWrite, 0, Bytes(words), 0, 0, 0, &status);
        CLException.ThrowIfFailed(status);
        return (buffer, address);
    }

    public void FreePinned(AcceleratorStream stream, nint handle, nint address)
    {
        var unmap = (delegate* unmanaged<nint, nint, nint, uint, nint, nint, CLError>)Export("clEnqueueUnmapMemObject");
        CLException.ThrowIfFailed(unmap(Queue(stream), handle, address, 0, 0, 0));
        stream.Synchronize();
        Free(handle);
    }

    public void Upload(AcceleratorStream stream, nint pinned, BufferView to) =>
        CLException.ThrowIfFailed(Api.WriteBuffer(stream, to.Buffer, blockingWrite: false, Bytes(to.Offset), Bytes(to.Length), pinned));

    public void Download(AcceleratorStream stream, BufferView from, nint pinned) =>
        CLException.ThrowIfFailed(Api.ReadBuffer(stream, from.Buffer, blockingRead: false, Bytes(from.Offset), Bytes(from.Length), pinned));

    /// <summary>ILGPU passes each view's buffer, then all the views as an offset and a length, then the other arguments.</summary>
    public void Launch(
        AcceleratorStream stream,
        nint function,
        int groups,
        int threads,
        ReadOnlySpan<BufferView> views,
        ReadOnlySpan<byte> arguments
    )
    {
        long* ranges = stackalloc long[2 * views.Length];
        (nint global, nint local) = ((nint)groups * threads, threads);
        lock (launching)
        {
            for (int i = 0; i < views.Length; i++)
            {
                (nint buffer, ranges[2 * i], ranges[2 * i + 1]) = views[i];
                CLException.ThrowIfFailed(Api.SetKernelArgumentUnsafe(function, i, sizeof(nint), &buffer));
            }
            CLException.ThrowIfFailed(Api.SetKernelArgumentUnsafe(function, views.Length, 2 * sizeof(long) * views.Length, ranges));
            fixed (byte* bytes = arguments)
                CLException.ThrowIfFailed(Api.SetKernelArgumentUnsafe(function, views.Length + 1, arguments.Length, bytes));
            CLException.ThrowIfFailed(Api.LaunchKernelUnsafe(Queue(stream), function, 1, null, &global, &local));
        }
    }

    private static nint Export(string name) => NativeLibrary.GetExport(GpuDrivers.Library(GpuApi.OpenCL), name);

    private static nint Queue(AcceleratorStream stream) => ((CLStream)stream).CommandQueue;

    private static nint Bytes(long words) => (nint)(words * sizeof(int));

    private nint CreateBuffer(CLBufferFlags flags, long words)
    {
        CLException.ThrowIfFailed(Api.CreateBuffer(accelerator.NativePtr, flags, Bytes(words), 0, out nint buffer));
        return buffer;
    }
}
