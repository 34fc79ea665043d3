using CsCheck;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Learning;

namespace Mlic.Native.Tests.Codec;

public class MixtureTests
{
    [Fact]
    public void Any_value_survives_under_any_mixture_at_the_cost_that_it_claims()
    {
        Gen<int> word = Gen.OneOf(
            Gen.Int[-200_000, 200_000],
            Gen.Int[-FixedPoint.Limit, FixedPoint.Limit],
            Gen.Const(-FixedPoint.Limit),
            Gen.Const(FixedPoint.Limit)
        );
        Gen<int> value = Gen.OneOf(Gen.Int[-3, 3], Gen.Int[-2050, 2050], Gen.Int, Gen.Const(int.MinValue), Gen.Const(int.MaxValue));
        Gen.Select(value, word.Array[9].Select(Of))
            .Array[0, 100]
            .Sample(
                symbols =>
                {
                    var encoder = new RangeEncoder();
                    foreach ((int symbol, Mixture mixture) in symbols)
                        encoder.Encode(symbol, mixture);
                    byte[] stream = encoder.Finish().ToArray();
                    var decoder = new RangeDecoder();
                    decoder.Reset(stream);
                    Assert.Equal(symbols.Select(s => s.Item1), Array.ConvertAll(symbols, s => decoder.Decode(s.Item2)));
                    Assert.InRange(stream.Length - symbols.Sum(s => s.Item2.Cost(s.Item1)) / 8, 0, 2);
                },
                seed: "0000mlicseed",
                iter: 300,
                threads: 1
            );
    }

    [Fact]
    public void The_coder_charges_what_training_counts_and_the_gradients_match_finite_differences()
    {
        using IGradientKernels kernels = CpuKernels.CreateWithGradients(1);
        using var tape = new Tape(kernels, learnsWeights: false);
        var random = new Random(8);
        var shape = new Shape(2, 1, 2 * 9, NumberFormat.Float);
        float[] words = [.. Enumerable.Range(0, (int)shape.Size).Select(i => (i % 18 < 6 ? 1.4f : 0) + 2 * random.NextSingle() - 1)];
        (int[] symbols, Step step, Tensor all) = ([0, 1, -2, 1], Step.Nearest(0.7), default);
        Prediction Predict()
        {
            tape.Reset();
            all = tape.Variable(shape, words);
            return new Prediction(all.Slice(6, 2), all.Slice(0, 6), all.Slice(8, 4), all.Slice(12, 6));
        }
        double Bits()
        {
            var rate = new PredictedRate(tape, Predict(), step);
            double bits = 0;
            for (int i = 0; i < symbols.Length; i++)
                bits += rate.Bits(i, symbols[i], 1, out _);
            rate.Finish();
            return bits;
        }

        var distributions = new Distributions(tape.Executor);
        distributions.BeginLoad(Predict(), step);
        Assert.Equal(symbols.Select((symbol, i) => distributions.Cost(i, symbol)).Sum(), Bits(), 0.002);
        foreach ((int i, float claimed) in tape.Gradient(all).Values().Index())
        {
            words[i] += 0.01f;
            double above = Bits();
            words[i] -= 0.02f;
            Assert.Equal((above - Bits()) / 0.02, claimed, 0.005);
            words[i] += 0.01f;
        }
    }

    private static Mixture Of(int[] words)
    {
        var triples = new Mixture.Triple[3];
        for (int i = 0; i < words.Length; i++)
            triples[i / 3][i % 3] = words[i];
        return new Mixture(triples[0], triples[1], triples[2]);
    }
}
