using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;

namespace Mlic.Native.Tests.Families;

public class CausalityTests
{
    /// <summary>
    /// The second latent equals the first up to some group and differs everywhere after. Both runs share one pool, which the
    /// first leaves full of its values, so a layer that read memory not yet written would show too.
    /// </summary>
    [Theory]
    [MemberData(nameof(FamilyTests.Names), MemberType = typeof(FamilyTests))]
    public void No_probability_depends_on_a_symbol_coded_later_and_the_next_ones_do(string family)
    {
        CodecModel model = Fixtures.Seeded($"{family}:tiny");
        using IKernels kernels = CpuKernels.Create(2);
        using var ops = new Executor(kernels);
        Tensor hyperLatent = ops.Noise(new Shape(3, 4, model.HyperPrior.Channels, NumberFormat.Fixed), seed: 1);
        var shape = new Shape(12, 16, model.Analysis.Outputs, NumberFormat.Fixed);
        (Tensor first, Tensor second) = (ops.Noise(shape, seed: 2), ops.Noise(shape, seed: 3));
        Spy Walk(int changedFrom)
        {
            var scope = new Scope(ops);
            var spy = new Spy(ops, group => group < changedFrom ? first : second);
            model.DecodeLatent(ops, hyperLatent, Step.One, spy);
            scope.End();
            return spy;
        }

        Spy plain = Walk(int.MaxValue);
        Assert.Equal(Enumerable.Range(0, (int)shape.Size), plain.Coded.Order());
        for (int group = 0; group < plain.Predictions.Count; group++)
        {
            Spy changed = Walk(group);
            Assert.Equal(plain.Predictions[..(group + 1)], changed.Predictions[..(group + 1)]);
            Assert.All(plain.Predictions.Zip(changed.Predictions).Skip(group + 1), pair => Assert.NotEqual(pair.First, pair.Second));
        }
    }
}
