using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Layers;
using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Tests.Kernels;

public class ExecutionTests
{
    private static readonly CodecModel Model = ModelFamilies.Build(
        "mlic++",
        MlicPlusPlusDesign.Tiny.CreateSeededParameters(),
        countsInSteps: true
    );

    [Theory]
    [InlineData(1)]
    [InlineData(100)]
    [InlineData(StripPlan.DefaultStripPositions)]
    public void Strips_of_any_height_give_the_bits_of_a_whole_pass(int stripPositions)
    {
        using IKernels kernels = CpuKernels.Create(2);
        using var executor = new Executor(kernels);
        var random = new Random(4);
        foreach (
            (ITransform transform, Shape shape) in new[]
            {
                (Model.Synthesis, new Shape(13, 4, 64, NumberFormat.Fixed)),
                (Model.Analysis, new Shape(208, 48, 3, NumberFormat.Float)),
            }
        )
        {
            Tensor input = executor.Upload(shape, [.. Enumerable.Range(0, (int)shape.Size).Select(_ => random.NextSingle())]);
            var plan = new StripPlan(shape, stripPositions);
            Tensor planned = transform.Forward(plan, plan.Input),
                result = executor.Allocate(planned.Shape);
            plan.Run(executor, planned, planned.Height, new WholeTensor(executor, input), new WholeTensor(executor, result));
            Assert.Equal(transform.Forward(executor, input).Words(), result.Words());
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
        pool.Rent(capacity);
        Assert.Equal(capacity, pool.Capacity);
    }
}
