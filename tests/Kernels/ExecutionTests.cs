using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Layers;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Kernels;

public class ExecutionTests
{
    [Theory]
    [InlineData("mlic++:tiny", 1)]
    [InlineData("mlic++:tiny", 100)]
    [InlineData("mlic++:tiny", 3072)]
    [InlineData("mlic++:tiny with large tiles", 1)]
    [InlineData("slic:tiny", 1)]
    [InlineData("slic:tiny", 100)]
    [InlineData("econtextformer:tiny", 1)]
    [InlineData("gated:tiny", 1)]
    public void Strips_of_any_height_give_the_bits_of_a_whole_pass(string architecture, int stripPositions)
    {
        CodecModel model = ConformanceSet.DesignOf(architecture).CreateSeeded();
        using IKernels kernels = CpuKernels.Create(2);
        using var executor = new Executor(kernels);
        (Random random, Step step) = (new(4), Step.Nearest(0.7));
        foreach (
            (IPictureTransform transform, Shape shape) in new[]
            {
                (model.Synthesis, new Shape(13, 28, model.Analysis.Outputs, NumberFormat.Fixed)),
                (model.Analysis, new Shape(208, 448, 3, NumberFormat.Float)),
            }
        )
        {
            Tensor input = executor.Upload(shape, [.. Enumerable.Range(0, (int)shape.Size).Select(_ => random.NextSingle())]);
            var plan = new StripPlan(shape, stripPositions);
            Tensor planned = transform.Forward(plan, plan.Input, step),
                result = executor.Allocate(planned.Shape);
            plan.Run(executor, planned, planned.Height, new WholeTensor(executor, input), new WholeTensor(executor, result));
            Assert.Equal(transform.Forward(executor, input, step).Words(), result.Words());
        }
    }

    [Fact]
    public void A_pool_never_lends_a_word_twice_and_reuses_what_comes_back()
    {
        using var pool = new TensorPool(new ReferenceKernels());
        var random = new Random(5);
        var lent = new List<TensorPool.Block>();
        for (int round = 0; round < 3000; round++)
        {
            TensorPool.Block block = pool.Rent(random.Next(1, 100_000));
            Assert.DoesNotContain(lent, other => other.Storage == block.Storage && other.Offset < block.End && block.Offset < other.End);
            lent.Insert(random.Next(lent.Count + 1), block);
            for (; lent.Count > 20; lent.RemoveAt(0))
                pool.Return(lent[0]);
        }
        lent.ForEach(pool.Return);
        long capacity = pool.Capacity;
        for (int eighth = 0; eighth < 8; eighth++)
            pool.Rent(capacity / 8);
        Assert.Equal(capacity, pool.Capacity);
    }
}
