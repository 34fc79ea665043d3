using System.Buffers;
using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>MEM++: each slice is coded in two checkerboard halves, from channel, local and global contexts and the hyperprior.</summary>
internal sealed class MultiReferenceEntropyModel(Weights weights, int latentChannels, int hyperChannels) : IEntropyModel
{
    public const int SliceChannels = 32;

    private readonly Slice[] slices =
    [
        .. Enumerable.Range(0, latentChannels / SliceChannels).Select(index => new Slice(weights[index], index, hyperChannels)),
    ];

    public int Slices => slices.Length;

    public Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder)
    {
        // What residual prediction reads: the hyper features' second half, then the slices.
        Tensor[] known = ArrayPool<Tensor>.Shared.Rent(1 + Slices);
        known[0] = hyper.Slice(hyper.Channels / 2, hyper.Channels - hyper.Channels / 2);
        for (int i = 0; i < Slices; i++)
        {
            var scope = new Scope(ops);
            known[1 + i] = scope.Keep(slices[i].Code(ops, hyper, known.AsSpan(0, 2 + i), step, coder));
            coder.FinishSlice(i, known[1 + i]);
        }
        Tensor latent = Concatenation.Forward(ops, known.AsSpan(1, Slices));
        ArrayPool<Tensor>.Shared.Return(known, clearArray: true);
        return latent;
    }

    private sealed class Slice
    {
        private readonly LocalContext local;
        private readonly (IntraSliceContext Intra, InterSliceContext Inter, ConvolutionStack Channel)? later;
        private readonly Half anchorHalf,
            nonAnchorHalf;

        public Slice(Weights weights, int index, int hyperChannels)
        {
            int earlier = index * SliceChannels,
                anchorContexts = hyperChannels;
            local = new LocalContext(weights["local"]);
            if (index > 0)
            {
                later = (new(weights["intra"]), new(weights["inter"], earlier), ConvolutionStack.Of(weights["channel"], earlier));
                anchorContexts += later.Value.Inter.Outputs + later.Value.Channel.Outputs;
            }
            int known = hyperChannels - hyperChannels / 2 + earlier + SliceChannels;
            anchorHalf = new Half(weights["anchor"], Lattice.Anchors, earlier, anchorContexts, known);
            nonAnchorHalf = new Half(
                weights["non_anchor"],
                Lattice.NonAnchors,
                earlier,
                local.Outputs + (later?.Intra.Outputs ?? 0) + anchorContexts,
                known
            );
        }

        /// <param name="known">Ends with a place for this slice.</param>
        public Tensor Code(IOperators ops, Tensor hyper, Span<Tensor> known, Step step, ILatentCoder coder)
        {
            ReadOnlySpan<Tensor> earlier = known[1..^1];
            Tensor inter = later?.Inter.Forward(ops, earlier) ?? default,
                channel = later?.Channel.Forward(ops, earlier, Lattice.All) ?? default;

            Tensor anchors = anchorHalf.Code(ops, later is null ? [hyper] : [inter, channel, hyper], step, coder);
            known[^1] = anchors;
            anchors = anchorHalf.Correct(ops, anchors, known, step);

            Tensor nearby = local.Forward(ops, anchors),
                intra = later?.Intra.Forward(ops, earlier[^1], anchors) ?? default;
            Tensor nonAnchors = nonAnchorHalf.Code(
                ops,
                later is null ? [nearby, hyper] : [nearby, intra, inter, channel, hyper],
                step,
                coder
            );
            known[^1] = ops.Add(anchors, nonAnchors);
            return ops.Add(anchors, nonAnchorHalf.Correct(ops, nonAnchors, known, step));
        }
    }

    /// <summary>One colour of a slice's checkerboard: its entropy parameters and its latent residual prediction.</summary>
    private sealed class Half(Weights weights, Lattice lattice, int firstChannel, int contextChannels, int knownChannels)
    {
        private readonly ConvolutionStack parameters = ConvolutionStack.Of(weights["parameters"], contextChannels, 2 * SliceChannels);
        private readonly ConvolutionStack residual = ConvolutionStack.Of(weights["lrp"], knownChannels, SliceChannels);

        public Tensor Code(IOperators ops, ReadOnlySpan<Tensor> contexts, Step step, ILatentCoder coder)
        {
            Tensor both = parameters.Forward(ops, contexts, lattice);
            return coder.Code(firstChannel, means: both.Slice(SliceChannels, SliceChannels), scales: both.Slice(0, SliceChannels), step);
        }

        public Tensor Correct(IOperators ops, Tensor values, ReadOnlySpan<Tensor> known, Step step) =>
            ops.AddHalfSteps(values, residual.Forward(ops, known, lattice, Activation.Tanh), step);
    }
}
