using System.Runtime.InteropServices;

namespace Mlic.Native.Conversion;

/// <summary>One application of an operator, with the numbers that its channels have in <see cref="ChannelGroups"/>.</summary>
/// <param name="Inputs">Those of all the inputs, joined.</param>
internal sealed record TracedCall(Operator Op, int[] Inputs, int[] Outputs);

/// <summary>
/// Codes a picture in float, to learn how large each channel gets, and which channels could have another scale without changing what
/// the model computes.
/// </summary>
internal sealed class RangeTrace(CodecModel model, Executor executor) : IOperators, ILatentCoder
{
    /// <summary>No tensor is released, so its place in memory identifies it.</summary>
    private readonly List<(Tensor Whole, int[] Channels, Layer? Source)> tensors = [];
    private Tensor latent;

    public ChannelGroups Groups { get; } = new();

    public List<TracedCall> Calls { get; } = [];

    /// <summary>The largest magnitude that a decoder would meet.</summary>
    public float Peak { get; private set; }

    /// <summary>The layer that it comes from.</summary>
    public Layer PeakLayer { get; private set; } = model.Layers[0];

    int IOperators.Mark => 0;

    /// <param name="picture">In 8-bit RGB, with sides that are multiples of 64.</param>
    public static RangeTrace Of(CodecModel model, MlicPicture picture, int threads, CancellationToken cancellation)
    {
        using var floats = new Kernels.Simd.PortableFloats();
        using IKernels kernels = Kernels.Cpu.CpuKernels.Create(threads, width: 128);
        using var executor = new Executor(kernels) { Cancellation = cancellation };
        var trace = new RangeTrace(model, executor);
        trace.Run(picture);
        return trace;
    }

    Tensor IOperators.Apply(Operator op, in Call call)
    {
        Tensor output = executor.Apply(op, call);
        Layer? layer = model.LayerOf(op);
        float[] peaks = Peaks(output);
        var traced = new TracedCall(op, [.. call.Inputs.ToArray().SelectMany(ChannelsOf)], Array.ConvertAll(peaks, Groups.Add));
        Calls.Add(traced);
        Constrain(traced, call);
        foreach ((int a, int b) in traced.Outputs.Zip(call.Residual.Exists ? ChannelsOf(call.Residual) : []))
            Groups.Join(a, b);

        // What has no weights of its own is blamed on the layer behind it. A decoded value is the analysis's doing, not its mean's.
        Layer? source =
            op.Parameters.Length > 0 ? layer : Find(call.Inputs[op is Pointwise { Kind: PointwiseKind.Dequantize } ? 1 : 0]).Source;
        tensors.Add((output, traced.Outputs, source));
        if (layer is not { IsEncoderOnly: true } && source is not null && peaks.Max() > Peak)
            (Peak, PeakLayer) = (peaks.Max(), source);
        return output;
    }

    void IOperators.Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    Tensor ILatentCoder.Code(int firstChannel, Prediction prediction, Step step)
    {
        Pin(ChannelsOf(prediction.Scales));
        return Round(latent.Slice(firstChannel, prediction.Means.Channels), prediction.Means);
    }

    void ILatentCoder.FinishSlice(int index, Tensor slice) { }

    private static float[] Values(Tensor tensor)
    {
        var values = new float[tensor.Shape.Size];
        tensor.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
        return values;
    }

    private static float[] Peaks(Tensor tensor)
    {
        float[] peaks = new float[tensor.Channels],
            values = tensor.Format == NumberFormat.Float ? Values(tensor) : [];
        for (int at = 0; at < values.Length; at += peaks.Length)
        {
            for (int c = 0; c < peaks.Length; c++)
                peaks[c] = Math.Max(peaks[c], float.IsFinite(values[at + c]) ? Math.Abs(values[at + c]) : float.MaxValue);
        }
        return peaks;
    }

    private void Run(MlicPicture picture)
    {
        latent = model.Analysis.Forward(
            this,
            Constant(picture.Layout.Height, picture.Layout.Width, Array.ConvertAll(picture.Pixels, level => level / 255f)),
            Step.One
        );
        Tensor hyperLatent = model.HyperAnalysis.Forward(this, latent);
        Tensor medians = Constant(1, 1, model.HyperPrior.Medians.ToArray()).Broadcast(hyperLatent.Height, hyperLatent.Width);
        Pin(ChannelsOf(model.Synthesis.Forward(this, model.DecodeLatent(this, Round(hyperLatent, medians), Step.One, this), Step.One)));
    }

    private Tensor Round(Tensor values, Tensor means) => this.Dequantize(this.Quantize(values, means, Step.One), means, Step.One);

    private Tensor Constant(int height, int width, float[] values)
    {
        var shape = new Shape(height, width, values.Length / (height * width), NumberFormat.Float);
        Tensor tensor = executor.Upload(shape, MemoryMarshal.Cast<float, int>(values.AsSpan()));
        tensors.Add((tensor, Array.ConvertAll(Peaks(tensor), Groups.Add), null));
        Pin(tensors[^1].Channels);
        return tensor;
    }

    private (Tensor Whole, int[] Channels, Layer? Source) Find(Tensor view) =>
        tensors.FindLast(each =>
            each.Whole.Storage == view.Storage && (ulong)(view.Offset - each.Whole.Offset) < (ulong)each.Whole.Channels
        );

    private int[] ChannelsOf(Tensor view)
    {
        (Tensor whole, int[] channels, _) = Find(view);
        return channels.AsSpan((int)(view.Offset - whole.Offset), view.Channels).ToArray();
    }

    private void Pin(int[] channels) => Array.ForEach(channels, channel => Groups.Limit(channel, 1));

    /// <summary>
    /// Weights can undo any scale of their inputs, and give their outputs one unless a curve follows. See <see cref="Rescaling"/>.
    /// </summary>
    private void Constrain(TracedCall traced, in Call call)
    {
        (int[] inputs, int[] outputs) = (traced.Inputs, traced.Outputs);
        void Carry(int[] from)
        {
            for (int i = 0; i < Math.Max(from.Length, outputs.Length); i++)
                Groups.Join(from[i % from.Length], outputs[i % outputs.Length]);
        }
        switch (traced.Op)
        {
            case Convolution or DepthwiseConvolution:
                Pin(call.Activation == Activation.None ? [] : outputs);
                break;
            case Gdn gdn:
                Pin(outputs);
                ConstrainGdn(gdn, inputs);
                break;
            case LayerNorm:
                // It ignores a scale that all channels share, for as long as their variance dwarfs its epsilon.
                Array.ForEach(inputs, channel => Groups.Join(inputs[0], channel));
                Groups.Limit(inputs[0], 4 * Math.Sqrt(LeastVariance(call.Inputs[0])));
                break;
            case LinearAttention:
                Pin(inputs[..^outputs.Length]);
                Carry(inputs[^outputs.Length..]);
                break;
            case WindowAttention:
                for (int c = 0; c < WindowAttention.Channels; c++)
                    Groups.Pair(inputs[c], inputs[WindowAttention.Channels + c]);
                Carry(inputs[^WindowAttention.Channels..]);
                break;
            case Concatenation or Pointwise { Kind: PointwiseKind.Copy or PointwiseKind.Add }:
                Carry(inputs);
                break;
            default:
                Pin([.. inputs, .. outputs]);
                break;
        }
    }

    /// <summary>The roots that undo a smaller input must stay between their floor and their ceiling.</summary>
    private void ConstrainGdn(Gdn gdn, int[] inputs)
    {
        (float[] beta, float[] gamma) = (gdn.BetaRoot.ToArray(), gdn.GammaRoot.ToArray());
        for (int i = 0; i < inputs.Length; i++)
        {
            if (gdn.Inverse)
            {
                float largest = Enumerable
                    .Range(0, inputs.Length)
                    .Max(j => Math.Max(gamma[i * inputs.Length + j], gamma[j * inputs.Length + i]));
                Groups.Limit(
                    inputs[i],
                    Math.Min(
                        Gdn.RootCeiling / Math.Max(beta[i], Gdn.BetaRootFloor),
                        Math.Sqrt(Gdn.RootCeiling / Math.Max(largest, Gdn.GammaRootFloor))
                    )
                );
            }
            else
            {
                Groups.Join(inputs[0], inputs[i]);
                Groups.Limit(inputs[i], beta[i] / Gdn.BetaRootFloor);
            }
        }
    }

    private double LeastVariance(Tensor tensor) =>
        Values(executor.Mask(tensor, tensor.Lattice))
            .Chunk(tensor.Channels)
            .Min(position => position.Average(v => (double)v * v) - Math.Pow(position.Average(), 2));
}
