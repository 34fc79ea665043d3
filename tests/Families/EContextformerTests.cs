using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.EContextformer;
using Xunit.Abstractions;

using Softmax = Mlic.Native.Kernels.Reference.Softmax<Mlic.Native.Kernels.Arithmetic.FixedArithmetic>;

namespace Mlic.Native.Tests.Families;

public class EContextformerTests(ITestOutputHelper log)
{
    [Fact]
    public void The_parameter_counts_are_within_a_tenth_of_Table_IV()
    {
        ILookup<bool, int> counts = EContextformerDesign
            .Paper.Create().Declarations.ToLookup(p => p.Part is Part.Analysis or Part.Synthesis, p => p.Parameter.Count);
        log.WriteLine($"transforms {counts[true].Sum():N0}, entropy model {counts[false].Sum():N0}");
        Assert.InRange(counts[true].Sum() / 17.5e6, 0.9, 1.1);
        Assert.InRange(counts[false].Sum() / 26.9e6, 0.9, 1.1);
    }

    /// <summary>The single pass has the whole latent, and takes all groups through a layer before it starts the next.</summary>
    [Fact]
    public void Cached_decoding_equals_the_single_masked_pass()
    {
        var model = (SegmentEntropyModel)Fixtures.Seeded("econtextformer:tiny").EntropyModel;
        using IKernels kernels = CpuKernels.Create(2);
        using var ops = new Executor(kernels);
        int width = model.SliceWidths[0];
        Tensor latent = ops.Noise(new Shape(8, 12, 4 * width, NumberFormat.Fixed), seed: 1),
            hyper = ops.Noise(latent.Shape with { Channels = 22 }, seed: 2);
        var cached = new Spy(ops, _ => latent);
        model.Walk(ops, hyper, Step.One, cached);

        Tensor[] tokens =
        [
            .. Enumerable
                .Range(0, 7)
                .Select(g => model.Tokens(ops, g, ops.Mask(latent.Slice(g / 2 * width, width), SegmentEntropyModel.LatticeOf(g)))),
        ];
        foreach ((int depth, TransformerLayer layer) in model.Layers.Index())
        {
            int[] attended = MaskedAttention(layer.Attention, Array.ConvertAll(tokens, x => layer.Embed(ops, x)), shift: depth % 2 * 4);
            tokens = [.. tokens.Zip(attended.Chunk(attended.Length / 7), (x, words) => layer.Finish(ops, x, ops.Upload(x.Shape, words)))];
        }
        Assert.Equal(
            Enumerable.Range(0, 8).Select(g => Spy.Words(model.Predict(ops, g, g == 0 ? default : tokens[g - 1], hyper))),
            cached.Predictions
        );
    }

    /// <summary>Every token against every token. The mask hides later groups, and whatever lies in another window.</summary>
    private static int[] MaskedAttention(SoftmaxAttention op, Tensor[] groups, int shift)
    {
        (int Group, int Y, int X, int[] Vector)[] all =
        [
            .. groups.SelectMany(
                (tensor, group) =>
                    tensor
                        .Words()
                        .Chunk(tensor.Channels)
                        .Select(
                            (vector, n) =>
                            {
                                tensor.Layout.Locate(n, out int y, out int x);
                                return (group, y, x, vector);
                            }
                        )
            ),
        ];
        (int channels, int size, int[] bias) = (groups[0].Channels / 3, op.HeadChannels, op.PositionBias.Words(NumberFormat.Fixed));
        var result = new List<int>();
        foreach (var query in all)
        {
            for (int head = 0; head < channels / size; head++)
            {
                int[] probabilities = Softmax.Probabilities(Array.ConvertAll(all, key =>
                    {
                        if (
                            key.Group > query.Group
                            || (key.Y + shift) / 8 != (query.Y + shift) / 8
                            || (key.X + shift) / 8 != (query.X + shift) / 8
                        )
                            return -FixedPoint.Limit;
                        long dot = Enumerable.Range(head * size, size).Sum(c => (long)query.Vector[c] * key.Vector[channels + c]);
                        int row = 225 * (query.Group - key.Group) + 15 * (query.Y - key.Y + 7) + query.X - key.X + 7;
                        return (int)FixedPoint.RoundShift(dot, 18) + bias[row * channels / size + head];
                    }));
                result.AddRange(
                    Enumerable.Range(head * size, size).Select(c => Softmax.Mean(probabilities, n => all[n].Vector[2 * channels + c]))
                );
            }
        }
        return [.. result];
    }
}
