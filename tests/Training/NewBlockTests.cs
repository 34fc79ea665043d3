using Mlic.Native.Layers;
using Mlic.Native.Layers.Blocks;
using Mlic.Native.Layers.Slic;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Initialisation;

namespace Mlic.Native.Tests.Training;

/// <summary>A block and a model that the product has never heard of, in this one file.</summary>
public class NewBlockTests
{
    [Fact]
    public void A_new_block_starts_near_the_identity_and_learns_the_same_under_any_names()
    {
        (double start, double end, CodecModel model) = Train("open", "close");
        Assert.InRange(start / Train(null, null, steps: 0).Start, 0.95, 1.05);
        Assert.InRange(end / start, 0, 0.97);
        Assert.All(model.Branches, branch => Assert.NotEqual(0, branch.Readout.Bias.Values().Rms()));

        CodecModel renamed = Train("lrp.parameters.generate", "hyper_prior.gain.expand").Model;
        Assert.Equal(model.Parameters.Select(p => p.Values()), renamed.Parameters.Select(p => p.Values()));
    }

    private static (double Start, double End, CodecModel Model) Train(string hidden, string readout, int steps = 150)
    {
        CodecModel model = new OwnDesign(hidden, readout) { Traits = ModelTraits.QuickToTrain }.Create();
        (var corpus, var recipe) = (new Corpus([Fixtures.Photo(300, 200)]), new Recipe { Steps = steps, CropSize = 64 });
        RandomInitialisation.Apply(model, corpus, linear: true, new Random(0), threads: 1);
        using var trainer = new Trainer(model, corpus, recipe, threads: 1);
        double start = trainer.Validate().Loss;
        for (int step = 0; step < steps; step++)
            trainer.Step(step, trainer.Schedule.At(new(step, (double)step / steps)));
        return (start, trainer.Validate().Loss, model);
    }

    private sealed class OwnBlock : ITransform
    {
        private readonly Convolution hidden, readout;

        public OwnBlock(Layers.Weights weights, int channels, OwnDesign names)
        {
            hidden = weights[names.Hidden].Convolution(Role.Hidden, channels, new(12, 3));
            readout = weights[names.Readout].Convolution(Role.Readout, hidden.Outputs, LayerSize.Exact(channels));
            weights.Add(new Branch(hidden, readout));
        }

        public int Outputs => readout.Outputs;

        public Tensor Forward(IOperators ops, Tensor x) => readout.Forward(ops, hidden.Forward(ops, x, Activation.Gelu), residual: x);
    }

    /// <summary>Without names, it leaves the block out.</summary>
    private sealed record OwnDesign(string Hidden, string Readout) : Design
    {
        public override string Family => "own";

        public override CodecModel Build(Layers.Weights weights) =>
            new(
                weights,
                at => Transform(at, 3, [6, 10, 14, 19], stride: 2),
                new(SlicDesign.Tiny.HyperAnalysis, [1, -2, -2]),
                new(SlicDesign.Tiny.HyperSynthesis, [2, 2, 1]),
                (at, latent, hyper) => new GroupedEntropyModel(at, latent, hyper, SlicDesign.Tiny),
                (at, latent) => Transform(at, latent, [14, 10, 6, 3], upscale: 2)
            );

        private Sequence Transform(Layers.Weights weights, int inputs, int[] widths, int stride = 1, int upscale = 1)
        {
            var transform = new Sequence(inputs);
            foreach ((int stage, int width) in widths.Index())
            {
                transform.Add(weights[stage].Convolution(Role.LinearPath, transform.Outputs, new(width, 3), stride, upscale));
                if (Hidden is not null && stage < 3)
                    transform.Add(new OwnBlock(weights[stage], width, this));
            }
            return transform;
        }
    }
}
