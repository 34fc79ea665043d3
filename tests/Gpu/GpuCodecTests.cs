using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Models;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Gpu;

public class GpuCodecTests
{
    [Fact]
    public void A_picture_encoded_through_PTX_decodes_on_the_CPU_and_through_PTX_to_the_same_pixels()
    {
        var device = new PtxDevice();
        using var gpu = new MlicCodec(Model.BuiltIn(), device.Kernels());
        MlicPicture photo = Fixtures.Photo(61, 47);
        byte[] stream = gpu.Encode(photo);
        MlicPicture onCpu = Fixtures.Codec.Decode(stream);
        Assert.Equal(Fidelity.Psnr(photo, Fixtures.Codec.Decode(Fixtures.Codec.Encode(photo))), Fidelity.Psnr(photo, onCpu), 0.1);
        Assert.Equal(onCpu.Pixels, gpu.Decode(stream).Pixels);
        Assert.Contains("winograd_fused_fixed_mma", device.Launched);
    }

    [Theory]
    [InlineData("seeded-lanes-trellis.mlic", true)]
    [InlineData("lanes-outliers.mlic", true)]
    [InlineData("seeded-lanes-rounding.mlic", true)]
    [InlineData("lanes-one.mlic", false)]
    [InlineData("seeded-lanes-saturation.mlic", false)]
    [InlineData("seeded-lanes-mixture.mlic", false)]
    [InlineData("seeded-regions.mlic", false)]
    [InlineData("seeded-regions-layer.mlic", false)]
    [InlineData("seeded-preview-4.mlic", false)]
    [InlineData("seeded-preview-8.mlic", false)]
    [InlineData("seeded-preview-16.mlic", false)]
    public void Files_with_lanes_regions_and_previews_decode_through_PTX(string name, bool decodesLanes)
    {
        var device = new PtxDevice();
        using IKernels gpu = device.Kernels();
        using var check = new ConformanceCheck(gpu);
        Assert.Null(check.Fault(ConformanceSet.Load().Single(stream => stream.Name == name)));
        Assert.Equal((decodesLanes, decodesLanes), (device.Launched.Contains("decode_lanes"), device.Launched.Contains("add_outliers")));
    }

    [Fact]
    public void Every_partial_decode_is_the_same_through_PTX()
    {
        using MlicCodec cpu = Fixtures.TinyCodec(),
            gpu = Fixtures.TinyCodec(new PtxDevice(backwards: true, hasTensorCores: false).Kernels());
        byte[] stream = cpu.Encode(Fixtures.Photo(40, 30), new() { Step = 0.25 });
        Assert.All([0, 1, 2], slices =>
            Assert.Equal(cpu.Decode(stream, new() { Slices = slices }).Pixels, gpu.Decode(stream, new() { Slices = slices }).Pixels)
        );
    }

    [Fact]
    public void Device_memory_for_a_convolution_stays_within_its_band()
    {
        var device = new PtxDevice();
        using var kernels = new GpuKernels(device, 1, new Variant(Form: ProductForm.Staged), bandWords: 100_000);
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
        // All 500 tiles at once would take 660,000 words.
        Assert.InRange(device.LargestAllocation, 0, 260_000);
    }
}
