using System.Runtime.InteropServices;
using Mlic.Native.Entropy;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Conversion;

/// <summary>What fixed point costs a model on one picture.</summary>
/// <param name="Agreement">
/// The PSNR of the fixed-point picture against the float one, from the same symbols, before rounding to pixels.
/// </param>
/// <param name="RateChange">The share by which those symbols cost more under the fixed-point scales.</param>
/// <param name="LatentError">The RMS difference of the two decoded latents, in steps.</param>
internal readonly record struct ProbeResult(double Agreement, double RateChange, double LatentError)
{
    /// <summary>50 dB is an error of about one 8-bit level.</summary>
    private const double LeastAgreement = 50,
        MostRateChange = 0.01,
        MostLatentError = 0.02;

    /// <summary>What is wrong and what to do, or null.</summary>
    public string? Warning =>
        !(LatentError <= MostLatentError && Math.Abs(RateChange) <= MostRateChange)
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
        Tensor latent = Analyse(session, picture, step);
        Tensor hyperLatent = networks.HyperAnalysis.Forward(ops, latent);
        Tensor medians = session.Model.Medians(ops, hyperLatent.Height, hyperLatent.Width, NumberFormat.Float);
        hyperLatent = ops.Dequantize(ops.Quantize(hyperLatent, medians, Step.One), medians, Step.One);

        var symbols = new Queue<int[]>();
        SharedSymbols exact = new(ops, symbols, latent),
            rounded = new(ops, symbols, default);
        Tensor floatLatent = networks.DecodeLatent(ops, hyperLatent, step, exact);
        Tensor fixedLatent = networks.DecodeLatent(ops, ops.Convert(hyperLatent, NumberFormat.Fixed), step, rounded);
        var result = new ProbeResult(
            Agreement(session, floatLatent, fixedLatent, step),
            rounded.Bits / exact.Bits - 1,
            Math.Sqrt(MeanSquaredDifference(ops, floatLatent, fixedLatent)) / networks.CodedStep(step).Value
        );
        scope.End();
        return result;
    }

    private static Tensor Analyse(Session session, MlicPicture picture, Step step) =>
        session.Networks.ToCodedUnits(session.Executor, session.Analyse(new PixelView(picture.Pixels, picture.Layout), step), step);

    private static double Agreement(Session session, Tensor floatLatent, Tensor fixedLatent, Step step)
    {
        Tensor Synthesise(Tensor latent) => session.Networks.Synthesis.Forward(session.Executor, latent, step);
        return Fidelity.Psnr(MeanSquaredDifference(session.Executor, Synthesise(floatLatent), Synthesise(fixedLatent)));
    }

    private static double MeanSquaredDifference(Executor ops, Tensor a, Tensor b)
    {
        float[] Values(Tensor tensor)
        {
            var values = new float[tensor.Shape.Size];
            ops.Convert(tensor, NumberFormat.Float).Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return values;
        }
        return Values(a).Zip(Values(b), (x, y) => ((double)x - y) * (x - y)).Average();
    }

    /// <summary>Rounds a latent and queues the symbols; or, without a latent, takes them from the queue.</summary>
    private sealed class SharedSymbols(Executor ops, Queue<int[]> queue, Tensor latent) : ILatentCoder
    {
        private readonly Distributions distributions = new(ops);

        public double Bits { get; private set; }

        public Tensor Code(int firstChannel, Prediction prediction, Step step)
        {
            Tensor means = prediction.Means;
            int[] symbols = latent.Exists ? new int[means.Shape.Size] : queue.Dequeue();
            if (latent.Exists)
            {
                ops.Quantize(latent.Slice(firstChannel, means.Channels), means, step).Read(symbols);
                queue.Enqueue(symbols);
            }
            distributions.BeginLoad(prediction, step);
            ops.Kernels.Synchronize();
            symbols.CopyTo(distributions.Symbols);
            Bits += symbols.Select((symbol, index) => distributions.Cost(index, symbol)).Sum();
            return ops.Dequantize(ops.UploadSymbols(means.Shape, symbols), means, step);
        }

        public void FinishSlice(int index, Tensor slice) { }
    }
}
