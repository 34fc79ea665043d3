using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu;

namespace Mlic.Native.Tests.Kernels;

/// <summary>The assertions are on while the tests run, and each can fail. The test host turns a failed one into an exception.</summary>
public sealed class InvariantTests : IDisposable
{
    private static readonly Shape Small = new(2, 2, 4, NumberFormat.Fixed);
    private readonly Executor executor = new(CpuKernels.Create(1));

    public void Dispose()
    {
        executor.Dispose();
        executor.Kernels.Dispose();
    }

    [SkippableFact]
    public void A_value_past_the_saturation_limit_is_caught()
    {
        var op = new Convolution("", new ArrayParameter("", [1, 1, 1, 4], new float[4]), new ArrayParameter("", [1], [0]));
        Tensor x = executor.Upload(Small, [.. new int[15], FixedPoint.Limit + 1]);
        Trips("saturation limit", () => op.Forward(executor, x));
    }

    [SkippableFact]
    public void A_tensor_that_outlives_its_scope_is_caught()
    {
        executor.Allocate(Small);
        Tensor x = executor.Allocate(Small);
        executor.Release(0);
        Trips("after its scope", () => executor.Add(x, x));
    }

    [SkippableFact]
    public void A_block_that_goes_back_twice_is_caught()
    {
        using var pool = new TensorPool(executor.Kernels);
        TensorPool.Block block = pool.Rent(1);
        pool.Return(block);
        Trips("only once", () => pool.Return(block));
    }

    [SkippableFact]
    public void A_view_of_more_rows_than_its_ring_holds_is_caught() =>
        Trips("ring", () => (executor.Allocate(Small) with { RowMask = 1 }).Rows(4, 7));

    private static void Trips(string assertion, Action action)
    {
#if !DEBUG
        Skip.If(true, "a Release build has no assertions");
#endif
        Assert.Contains(assertion, Assert.ThrowsAny<Exception>(action).Message);
    }
}
