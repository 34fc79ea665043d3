using System.Buffers;
using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>MEM: each slice is coded in two checkerboard halves, from its contexts and the hyperprior.</summary>
internal sealed class MultiReferenceEntropyModel : IEntropyModel
{
    public const int SliceChannels = 32;

    private readonly LatentFeatures features;
    private readonly Slice[] slices;

    /// <param name="contextsOf">Builds a slice's contexts, from its weights and its index.</param>
    public MultiReferenceEntropyModel(
        Weights weights,
        int latentChannels,
        int hyperChannels,
        MlicPlusPlusDesign design,
        Func<Weights, int, SliceContexts> contextsOf
    )
    {
        var widths = new int[latentChannels / SliceChannels];
        (features, slices, SliceWidths) = (new(weights.Traits), new Slice[widths.Length], widths);
        for (int index = 0; index < slices.Length; index++)
            (slices[index], widths[index]) = (new Slice(weights.OfSlice(index), index, hyperChannels, design, contextsOf), SliceChannels);
    }

    public IReadOnlyList<int> SliceWidths { get; }

    public Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder)
    {
        // What residual prediction reads: the hyper features' second half, then the slices.
        Tensor[] decoded = ArrayPool<Tensor>.Shared.Rent(1 + slices.Length),
            seen = ArrayPool<Tensor>.Shared.Rent(features.Count * slices.Length);
        decoded[0] = hyper.Slice(hyper.Channels / 2, hyper.Channels - hyper.Channels / 2);
        for (int i = 0; i < slices.Length; i++)
        {
            var scope = new Scope(ops);
            var known = new Known { Earlier = decoded.AsSpan(1, i), Features = seen.AsSpan(0, features.Count * i) };
            decoded[1 + i] = scope.Keep(slices[i].Code(ops, hyper, known, decoded.AsSpan(0, 2 + i), step, coder));
            coder.FinishSlice(i, decoded[1 + i]);
            if (i + 1 < slices.Length)
                features.Of(ops, decoded[1 + i]).CopyTo(seen, features.Count * i);
        }
        Tensor latent = coder.NeedsLatent ? Concatenation.Forward(ops, decoded.AsSpan(1, slices.Length)) : default;
        ArrayPool<Tensor>.Shared.Return(decoded, clearArray: true);
        ArrayPool<Tensor>.Shared.Return(seen, clearArray: true);
        return latent;
    }

    private sealed class Slice
    {
        private readonly IContext[] late,
            early;
        private readonly Half anchorHalf,
            nonAnchorHalf;

        public Slice(Weights weights, int index, int hyperChannels, MlicPlusPlusDesign design, Func<Weights, int, SliceContexts> contextsOf)
        {
            (SliceContexts contexts, int firstChannel) = (contextsOf(weights, index), index * SliceChannels);
            (late, early) = ([.. contexts.Late.OfType<IContext>()], [.. contexts.Early.OfType<IContext>()]);
            int forAnchors = early.Sum(context => context.Outputs) + hyperChannels,
                forNonAnchors = late.Sum(context => context.Outputs) + forAnchors,
                decoded = hyperChannels - hyperChannels / 2 + firstChannel + SliceChannels;
            anchorHalf = new Half(weights["anchor"], Lattice.Anchors, firstChannel, forAnchors, decoded, design);
            nonAnchorHalf = new Half(weights["non_anchor"], Lattice.NonAnchors, firstChannel, forNonAnchors, decoded, design);
        }

        /// <param name="decoded">Ends with a place for this slice.</param>
        public Tensor Code(IOperators ops, Tensor hyper, Known known, Span<Tensor> decoded, Step step, ILatentCoder coder)
        {
            var contexts = new Tensor[late.Length + early.Length + 1];
            for (int i = 0; i < early.Length; i++)
                contexts[late.Length + i] = early[i].Forward(ops, known);
            contexts[^1] = hyper;
            Tensor anchors = decoded[^1] = anchorHalf.Code(ops, contexts.AsSpan(late.Length), step, coder);
            anchors = anchorHalf.Correct(ops, anchors, decoded, step);

            for (int i = 0; i < late.Length; i++)
                contexts[i] = late[i].Forward(ops, known with { Anchors = anchors });
            Tensor nonAnchors = nonAnchorHalf.Code(ops, contexts, step, coder);
            decoded[^1] = ops.Add(anchors, nonAnchors);
            return ops.Add(anchors, nonAnchorHalf.Correct(ops, nonAnchors, decoded, step));
        }
    }

    /// <summary>One colour of a slice's checkerboard: its entropy parameters and its latent residual prediction.</summary>
    private sealed class Half
    {
        private readonly Lattice lattice;
        private readonly int firstChannel;
        private readonly LatentFeatures features;
        private readonly ConvolutionStack parameters, residual;

        public Half(Weights weights, Lattice lattice, int firstChannel, int contextChannels, int decodedChannels, MlicPlusPlusDesign design)
        {
            (this.lattice, this.firstChannel, features) = (lattice, firstChannel, new LatentFeatures(weights.Traits));
            Weights predictor = weights["parameters"].In(Part.EntropyParameters), corrector = weights["lrp"].In(Part.LatentResidual);
            parameters = ConvolutionStack.Of(predictor, contextChannels, design.Parameters, Role.Prediction, 2 * SliceChannels);
            residual = ConvolutionStack.Of(corrector, decodedChannels, design.Residual, Role.Readout, SliceChannels);
            if (residual.Layers is [Convolution hidden, Convolution readout, ..])
                weights.Add(new Branch(hidden, readout));
        }

        public Tensor Code(IOperators ops, ReadOnlySpan<Tensor> contexts, Step step, ILatentCoder coder) =>
            coder.Code(firstChannel, features.Gaussians(ops, parameters.Forward(ops, contexts, lattice)), step);

        public Tensor Correct(IOperators ops, Tensor values, ReadOnlySpan<Tensor> decoded, Step step) =>
            ops.AddHalfSteps(values, residual.Forward(ops, decoded, lattice, Activation.Tanh), step);
    }
}
