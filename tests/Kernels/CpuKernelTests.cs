using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Tests.Kernels;

public class CpuKernelTests
{
    public static TheoryData<string> Names => [.. EdgeCases.All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_vector_width_and_thread_count_equals_the_reference(string name)
    {
        using IKernels narrow = CpuKernels.Create(1, 128),
            middle = CpuKernels.Create(3, 256),
            wide = CpuKernels.Create(2, 512);
        Assert.Null(KernelHarness.Fault(EdgeCases.All[name], [narrow, middle, wide]));
    }

    [Theory]
    [InlineData(1, 1, nameof(Lattice.All))]
    [InlineData(17, 2, nameof(Lattice.Anchors))]
    [InlineData(8, 48, nameof(Lattice.NonAnchors))]
    [InlineData(3, 97, nameof(Lattice.All))]
    [InlineData(10, 98, nameof(Lattice.NonAnchors))]
    public void Window_attention_equals_the_reference_however_its_tiles_fall(int height, int width, string lattice)
    {
        using IKernels narrow = CpuKernels.Create(1, 128), wide = CpuKernels.Create(2, 512);
        var test = new KernelCase("", p => new WindowAttention("", p(81, 2)), [new(height, width, 96, NumberFormat.Fixed)])
        {
            At = Enum.Parse<Lattice>(lattice),
        };
        Assert.Null(KernelHarness.Fault(test, [narrow, wide]));
    }

    [Fact]
    public unsafe void Every_decay_sample_in_a_vector_is_the_table_s_in_every_lane()
    {
        int* lanes = stackalloc int[16];
        for (int first = 0; first < FunctionTables.Length; first++)
        {
            int[] indices = [.. Enumerable.Range(0, 16).Select(lane => (first + 131 * lane) % FunctionTables.Length)];
            indices.CopyTo(new Span<int>(lanes, 16));
            Lanes512.Store(DecaySamples.At(Lanes512.Load(lanes)), lanes);
            Assert.Equal(indices.Select(i => FunctionTables.Words[FunctionTables.Decay + i]), new Span<int>(lanes, 16).ToArray());
        }
    }

    [Fact]
    public void A_team_runs_every_task_once_and_passes_on_a_failure()
    {
        using WorkerTeam team = WorkerTeam.Join(3);
        for (int round = 0; round < 2000; round++)
        {
            var runs = new int[round % 7 + 1];
            team.For(runs.Length, task => Interlocked.Increment(ref runs[task]));
            Assert.All(runs, count => Assert.Equal(1, count));
        }
        Assert.Throws<InvalidDataException>(() => team.For(9, task => _ = task == 7 ? throw new InvalidDataException() : 0));
    }
}
