using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Host;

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
