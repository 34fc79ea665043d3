using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu;

public class NarrowCopyTests
{
    [Theory]
    [InlineData(1, 32767)]
    [InlineData(7, -32768)]
    [InlineData(130, 32768)]
    [InlineData(7, -32769)]
    public void Symbols_arrive_whole_whether_or_not_they_fit_in_16_bits(int channels, int extreme)
    {
        using GpuKernels kernels = new PtxDevice().Kernels();
        using var executor = new Executor(kernels);
        int[] symbols = [.. Enumerable.Range(0, 15 * channels - 1).Select(i => i * 37 % 601 - 300), extreme],
            found = new int[symbols.Length];
        Tensor tensor = executor.UploadSymbols(new Shape(3, 5, channels, NumberFormat.Integer), symbols);
        Assert.Equal(symbols, tensor.Words());
        kernels.BeginReadShorts(tensor, found);
        kernels.Synchronize();
        Assert.Equal(symbols, found);
    }

    [Fact]
    public void Reads_of_bytes_share_one_wait_and_a_value_that_is_no_byte_reads_as_255()
    {
        using GpuKernels kernels = new PtxDevice().Kernels();
        using var executor = new Executor(kernels);
        Tensor tensor = executor.Upload(new Shape(1, 3, 3, NumberFormat.Integer), [0, 1, 254, 256, -1, 63, 1 << 20, 7, 8]);
        int[] whole = new int[9],
            part = new int[3];
        kernels.BeginReadBytes(tensor, whole);
        kernels.BeginReadBytes(tensor.Slice(2, 1), part);
        kernels.Synchronize();
        kernels.Synchronize();
        Assert.Equal([0, 1, 254, 255, 255, 63, 255, 7, 8], whole);
        Assert.Equal([254, 63, 8], part);
    }
}
