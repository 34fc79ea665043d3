using System.Runtime.InteropServices;
using Mlic.Native.Entropy;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Conversion;

/// <summary>What fixed point costs a model on one picture.</summary>
/// <param name="Agreement">The PSNR of the fixed-point picture against the float one, from the same symbols, before rounding to pixels.</param>
/// <param name="RateChange">The share by which those symbols cost more under the fixed-point scales.</param>
/// <param name="LatentAgreement">The same PSNR with a float synthesis of the fixed-point latent.</param>
internal readonly record struct ProbeResult(double Agreement, double RateChange, double LatentAgreement)
{
    /// <summary>50 dB is an error of about one 8-bit level.</summary>
    private const double LeastAgreement = 50, MostRateChange = 0.01;

    /// <summary>What is wrong and what to do, or null.</summary>
    public string? Warning =>
        !(LatentAgreement >= LeastAgreement && Math.Abs(RateChange) <= MostRateChange)
            ? "this model's entropy model loses accuracy in fixed point; files stay bit-exact but may be larger or worse, "
                + "and fine-tuning it with 'mlic train --from' brings its activations into range"
        : !(Agreement >= LeastAgreement)
            ? "this model's synthesis loses accuracy in fixed point; 'mlic decode --float' avoids the loss, but is not bit-exact"
        : null;
}

/// <summary>Codes a picture in float and in fixed point, and compares the two.</summary>
internal static class FixedPointProbe
{
    public static ProbeResult Run(Session session, MlicPicture picture, Step step)
    {
        Executor ops = session.Executor;
        CodecModel networks = session.Networks;
        var scope = new Scope(ops);
        Tensor latent = networks.ToCodedUnits(ops, session.Analyse(new PixelView(picture.Pixels, picture.Layout)), step);
        Tensor hyperLatent = networks.HyperAnalysis.Forward(ops, latent);
        Tensor medians = session.Model.Medians(ops, hyperLatent.Height, hyperLatent.Width, NumberFormat.Float);
        hyperLatent = ops.Dequantize(ops.Quantize(hyperLatent, medians, Step.One), medians, Step.One);

        var symbols = new Queue<int[]>();
        SharedSymbols exact = new(ops, symbols, latent), rounded = new(ops, symbols, default);
        float[] expected = Picture(networks.DecodeLatent(ops, hyperLatent, step, exact));
        Tensor fixedLatent = networks.DecodeLatent(ops, ops.Convert(hyperLatent, NumberFormat.Fixed), step, rounded);
        var result = new ProbeResult(
            Psnr(expected, Picture(fixedLatent)), rounded.Bits / exact.Bits - 1, Psnr(expected, Picture(ops.Convert(fixedLatent, NumberFormat.Float))));
        scope.End();
        return result;

        float[] Picture(Tensor decoded)
        {
            var inner = new Scope(ops);
            Tensor rgb = ops.Convert(networks.Synthesis.Forward(ops, decoded), NumberFormat.Float);
            var values = new float[rgb.Shape.Size];
            rgb.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            inner.End();
            return values;
        }
    }

    private static double Psnr(float[] a, float[] b) => Fidelity.Psnr(a.Zip(b, (x, y) => ((double)x - y) * (x - y)).Average());

    /// <summary>Rounds a latent and queues the symbols; or, without a latent, takes them from the queue.</summary>
    private sealed class SharedSymbols(Executor ops, Queue<int[]> queue, Tensor latent) : ILatentCoder
    {
        public double Bits { get; private set; }

        public Tensor Code(int firstChannel, Tensor means, Tensor scales, Step step)
        {
            int[] symbols = latent.Exists ? new int[means.Shape.Size] : queue.Dequeue(), indices = new int[symbols.Length];
            if (latent.Exists)
            {
                ops.Quantize(latent.Slice(firstChannel, means.Channels), means, step).Read(symbols);
                queue.Enqueue(symbols);
            }
            ops.ScaleIndices(scales, step).Read(indices);
            Bits += symbols.Zip(indices, (symbol, index) => GaussianTables.For(index).Cost(symbol)).Sum();
            return ops.Dequantize(ops.Upload(means.Shape with { Format = NumberFormat.Integer }, symbols), means, step);
        }

        public void FinishSlice(int index, Tensor slice)
        {
        }
    }
}
