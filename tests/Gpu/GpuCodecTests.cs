using ILGPU;
using ILGPU.Runtime.CPU;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Pipeline;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Tests.Kernels;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Gpu;

public class GpuCodecTests
{
    [Fact]
    public void A_picture_encoded_through_PTX_decodes_on_the_CPU_and_through_PTX_to_the_same_pixels()
    {
        using var gpu = new MlicCodec(Model.BuiltIn(), new PtxDevice().Kernels());
        MlicPicture photo = Fixtures.Photo(61, 47);
        byte[] stream = gpu.Encode(photo);
        MlicPicture onCpu = Fixtures.Codec.Decode(stream);
        Assert.Equal(Fidelity.Psnr(photo, Fixtures.Codec.Decode(Fixtures.Codec.Encode(photo))), Fidelity.Psnr(photo, onCpu), 0.1);
        Assert.Equal(onCpu.Pixels, gpu.Decode(stream).Pixels);
    }

    [Fact]
    public void Every_partial_decode_is_the_same_through_PTX()
    {
        using MlicCodec cpu = Fixtures.TinyCodec(),
            gpu = Fixtures.TinyCodec(new PtxDevice(backwards: true).Kernels());
        byte[] stream = cpu.Encode(Fixtures.Photo(40, 30), new() { Step = 0.25 });
        Assert.All([0, 1, 2], slices =>
            Assert.Equal(cpu.Decode(stream, new() { Slices = slices }).Pixels, gpu.Decode(stream, new() { Slices = slices }).Pixels)
        );
    }

    [Fact]
    public void The_known_answer_test_passes_a_sound_device_and_names_the_operator_of_a_faulty_one()
    {
        using GpuKernels sound = new PtxDevice().Kernels(),
            faulty = new(new FaultyDevice("depthwise, fixed"), 1),
            blurred = new(new FaultyDevice("gdn product, float"), 1);
        Assert.Null(KnownAnswer.Check(sound));
        Assert.Contains("slice.1.inter.queries.spread", KnownAnswer.Check(faulty));
        Assert.Contains("floating", KnownAnswer.Check(blurred));
    }

    [Fact]
    public void Auto_falls_back_to_the_CPU_with_the_reason_and_a_named_device_does_not()
    {
        static IKernels Faulty(GpuApi api) => api == GpuApi.Cuda ? new GpuKernels(new FaultyDevice("pointwise, fixed"), 1) : null;
        (IKernels kernels, string note) = Backends.Open(MlicDevice.Auto, 1, Faulty);
        Assert.StartsWith("cpu", kernels.Name);
        Assert.Contains("known-answer", note);
        Assert.Contains(
            "known-answer",
            Fixtures.Refused(MlicError.DeviceUnavailable, () => Backends.Open(MlicDevice.Cuda, 1, Faulty)).Message
        );
        Assert.Contains(
            "no OpenCL driver",
            Fixtures.Refused(MlicError.DeviceUnavailable, () => Backends.Open(MlicDevice.OpenCL, 1, Faulty)).Message
        );
        Assert.Equal(
            (kernels.Name, null),
            Backends.Open(MlicDevice.Auto, 1, _ => null) is var (plain, none) ? (plain.Name, none) : default
        );
        Assert.Contains("PTX", Backends.Open(MlicDevice.Auto, 1, _ => new PtxDevice().Kernels()).Kernels.Name);
    }

    /// <summary>Covers the calls into ILGPU's runtime, which the PTX executor stands in for elsewhere.</summary>
    [Theory]
    [InlineData("conv 1x1 joined on a lattice")]
    [InlineData("linear attention on lattices")]
    public void The_ILGPU_runtime_launches_the_kernels_on_its_CPU_accelerator(string name)
    {
        Context context = IlgpuDevice.CreateContext(builder =>
            builder.CPU(new CPUDevice(numThreadsPerWarp: 32, numWarpsPerMultiprocessor: 8, numMultiprocessors: 1))
        );
        using var kernels = new GpuKernels(new IlgpuDevice(context, context.CreateCPUAccelerator(0, CPUAcceleratorMode.Parallel)), 1);
        KernelHarness.Check(name, kernels);
    }

    [Fact]
    public void Device_memory_for_a_convolution_stays_within_its_band()
    {
        var device = new PtxDevice();
        using GpuKernels kernels = device.Kernels(bandWords: 8000);
        using IKernels cpu = CpuKernels.Create(1);
        ParameterSource parameters = KernelHarness.Parameters(Stress.Typical, new Random(1));
        var op = new Convolution("", parameters(1, 3, 3, 1), parameters(1));
        var shape = new Shape(200, 10, 1, NumberFormat.Fixed);
        int[] Run(IKernels on)
        {
            Tensor input = new(on.Allocate(shape.Size), 0, shape),
                output = new(on.Allocate(shape.Size), 0, shape);
            input.Write([.. Enumerable.Range(0, (int)shape.Size).Select(i => i * i)]);
            on.Run(op, new Call([input]), output);
            return output.Words();
        }
        Assert.Equal(Run(cpu), Run(kernels));
        Assert.InRange(device.LargestAllocation, 0, 12_100);
    }

    /// <summary>Miscomputes the first word that one kernel writes.</summary>
    private sealed class FaultyDevice(string victim) : IGpuDevice
    {
        private readonly PtxDevice sound = new();

        public string Name => "faulty";

        public Storage Allocate(long words) => sound.Allocate(words);

        public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
            where TArguments : unmanaged
        {
            sound.Launch(kernel, groups, bindings, arguments);
            if (kernel.Name == victim)
                bindings.Output.Storage.Write(
                    bindings.Output.Offset,
                    [victim.EndsWith("float", StringComparison.Ordinal) ? 0x42000000 : 12]
                );
        }

        public void Synchronize() { }

        public void Dispose() => sound.Dispose();
    }
}
