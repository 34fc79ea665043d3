using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// Improves a latent and its hyper-latent by gradient descent through the frozen decoder (Koyuncu et al. 2024), on the CPU. A
/// picture whose tape would be too large is taken in overlapping tiles.
/// </summary>
internal sealed class LatentRefiner : IDisposable
{
    /// <summary>The values that a tape may hold. With their gradients and temporaries, that is about 1 GiB.</summary>
    public const long DefaultTapeValues = 90 << 20;

    private const int Ratio = CodecModel.HyperStride / CodecModel.LatentStride;

    /// <summary>The rate falls to a fifth within each descent, and besides to a half after this many steps in all.</summary>
    private const float HalvingSteps = 12;

    /// <summary>That of the step after some passes are settled.</summary>
    private const float SettlingRate = 0.55f;

    /// <summary>The latent's farthest move at a rate of one, in symbols.</summary>
    private const float Reach = 0.5f;

    private readonly Session session;
    private readonly Raster picture;
    private readonly Refinement settings;
    private readonly IGradientKernels kernels;
    private readonly Tape tape;
    private readonly PricedCoder coder;
    private readonly TiledMap latent,
        hyperLatent;
    private readonly Tile[] tiles;

    /// <summary>What the analyses gave at the present step, before any descent.</summary>
    private readonly (Tensor Latent, Tensor HyperLatent) analysed;

    /// <summary>While passes are settled: the latent that is to be coded, and what the decoder makes of it.</summary>
    private (TiledMap Wanted, TiledMap Decoded)? settling;
    private Step step;
    private int stepsTaken;

    public LatentRefiner(Session session, Raster picture, Candidate start, int threads, long tapeValues = DefaultTapeValues)
    {
        (this.session, this.picture, settings, step) = (session, picture, Refinement.For(session.Networks), start.Step);
        kernels = CpuKernels.CreateWithGradients(threads);
        tape = new Tape(kernels, learnsWeights: false);
        tape.Executor.Cancellation = session.Executor.Cancellation;
        coder = new PricedCoder(tape, session.Networks, settings.SymbolPrice);

        Tensor hyper = session.HyperAnalyse(start.Latent, step);
        analysed = (AdaptsToStep ? session.Executor.Allocate(start.Latent.Shape) : start.Latent, hyper);
        if (AdaptsToStep)
            session.Executor.Copy(start.Latent, analysed.Latent);
        (latent, hyperLatent) = (new(start.Latent.Shape, Ratio), new(hyper.Shape, 1));
        latent.Download(start.Latent);
        hyperLatent.Download(hyper);
        double pixels = tapeValues / ModelCost.DecoderValuesPerPixel(session.Networks);
        tiles = [.. Tile.Cover(hyper.Height, hyper.Width, (int)(pixels / CodecModel.HyperStride / CodecModel.HyperStride))];
    }

    private bool AdaptsToStep => session.Networks.Analysis.AdaptsToStep;

    /// <summary>
    /// What the descents have added so far, on top of the analyses at any step. A latent is poor at a step that it was not made for.
    /// The candidate's tensors last until the next call.
    /// </summary>
    public Candidate At(Step at) => Shifted(at, stays: false);

    /// <summary>Goes on from the last descent. The candidate's tensors last until the next call.</summary>
    /// <param name="tradeOff">Bits for each unit of the picture's mean squared error.</param>
    public Candidate Descend(Step at, double tradeOff, int steps, ProgressRange progress)
    {
        MoveTo(at);
        for (int n = 0; n < steps; n++, stepsTaken++)
        {
            float rate =
                stepsTaken < settings.FirstRates.Count
                    ? settings.FirstRates[stepsTaken]
                    : settings.Rate * (1 - 0.8f * n / Math.Max(1, steps - 1)) / (1 + stepsTaken / HalvingSteps);
            for (int t = 0; t < tiles.Length; t++)
            {
                (Tensor y, Tensor z) = (latent.Cut(tape, tiles[t]), hyperLatent.Cut(tape, tiles[t]));
                Differentiate(tiles[t], coder.Walk(y, z, step), tradeOff);
                latent.Update(tape, y, tiles[t], rate * step.Value, step.Value / (2 * PricedCoder.Price), Reach);
                hyperLatent.Update(tape, z, tiles[t], rate, 1 / (2 * PricedCoder.Price), settings.HyperReach);
                tape.Reset();
                progress.Report(n * tiles.Length + t + 1, steps * tiles.Length);
            }
        }
        return Upload(latent);
    }

    /// <summary>
    /// Lets later passes make up for the errors of earlier ones. The least change sends a trellis down another path, so a descent
    /// cannot know those errors. Here the real coder settles a few passes, the others take a step, and so on. The result is good for
    /// its own step alone, and the next descent does not start from it.
    /// </summary>
    /// <param name="stride">The passes that are settled at a time. A slice has two.</param>
    public Candidate Settle(Step at, double tradeOff, int stride, ProgressRange progress)
    {
        MoveTo(at);
        (TiledMap wanted, TiledMap decoded) = settling ??= (new(latent.Shape, Ratio), new(latent.Shape, Ratio));
        latent.Values.CopyTo(wanted.Values, 0);
        for (int stage = 1, stages = Stages(stride); stage <= stages; stage++)
        {
            Candidate candidate = Upload(wanted);
            var scope = new Scope(session.Executor);
            var writer = new LatentWriter(session) { BitsPerSquaredStep = candidate.BitsPerSquaredStep };
            Tensor coded = writer.Write(candidate.Latent, step, candidate.HyperLatent).Decoded;
            decoded.Download(session.Executor.Convert(coded, NumberFormat.Float));
            scope.End();
            foreach (Tile tile in tiles)
            {
                (Tensor y, Tensor z) = (wanted.Cut(tape, tile), hyperLatent.Cut(tape, tile));
                Differentiate(tile, coder.Walk(y, z, step, new(stage * stride, decoded.Cut(tape, tile))), tradeOff);
                wanted.Update(tape, y, tile, SettlingRate * step.Value, step.Value / (2 * PricedCoder.Price), Reach);
                tape.Reset();
            }
            progress.Report(stage, stages);
        }
        return Upload(wanted);
    }

    /// <summary>The steps that <see cref="Settle"/> takes. The last pass has none after it to make up for it.</summary>
    public int Stages(int stride) => stride == 0 ? 0 : (2 * session.Model.Slices - 1) / stride;

    public void Dispose()
    {
        tape.Dispose();
        kernels.Dispose();
    }

    /// <summary>
    /// Turns decoded values into the gradient of their squared errors. Padding, and overshoot that the decoder clamps, are free.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ErrorGradient(PixelView picture, int top, int left, int width, Span<float> decoded, float weight)
    {
        var original = new float[3 * Math.Min(width, picture.Layout.Width - left)];
        for (int y = top; !decoded.IsEmpty; y++, decoded = decoded[(3 * width)..])
        {
            int count = y < picture.Layout.Height ? original.Length : 0;
            picture.ReadRgb(y, left, original.AsSpan(0, count));
            for (int i = 0; i < count; i++)
            {
                float error = decoded[i] - original[i];
                decoded[i] =
                    2
                    * weight
                    * (
                        original[i] >= 1 ? Math.Min(error, 0)
                        : original[i] <= 0 ? Math.Max(error, 0)
                        : error
                    );
            }
            decoded[count..(3 * width)].Clear();
        }
    }

    /// <summary>The loss is in bits: those that the walk has counted, plus what the tile's errors are worth.</summary>
    private void Differentiate(Tile tile, Tensor walked, double tradeOff)
    {
        Tensor decoded = session.Networks.Synthesis.Forward(tape, walked, step);
        Span<float> values = MemoryMarshal.Cast<int, float>(session.Words((int)decoded.Shape.Size));
        tape.Read(decoded, values);
        ErrorGradient(
            picture.View,
            tile.Rows.First * CodecModel.HyperStride,
            tile.Columns.First * CodecModel.HyperStride,
            decoded.Width,
            values,
            (float)(settings.ErrorEmphasis * tradeOff / (3 * picture.Layout.PixelCount))
        );
        tape.AddGradient(decoded, values);
        tape.Backward();
    }

    private void MoveTo(Step at)
    {
        if (at == step)
            return;
        Candidate moved = Shifted(at, stays: true);
        latent.Download(moved.Latent);
        hyperLatent.Download(moved.HyperLatent);
        step = at;
    }

    /// <param name="stays">Whether the new analyses take the old ones' place.</param>
    private Candidate Shifted(Step at, bool stays)
    {
        Executor ops = session.Executor;
        void Shift(Tensor refined, Tensor from, Tensor to)
        {
            ops.Copy(ops.Add(refined, ops.Subtract(to, from)), refined);
            if (stays)
                ops.Copy(to, from);
        }
        Candidate shifted = Upload(latent) with { Step = at };
        if (at == step)
            return shifted;
        var scope = new Scope(ops);
        Tensor again = AdaptsToStep ? session.Analyse(picture.View, at) : analysed.Latent;
        Shift(shifted.HyperLatent, analysed.HyperLatent, session.HyperAnalyse(again, at));
        if (AdaptsToStep)
            Shift(shifted.Latent, analysed.Latent, again);
        scope.End();
        return shifted;
    }

    private Candidate Upload(TiledMap values) =>
        new(values.Upload(session.Executor), hyperLatent.Upload(session.Executor), step, settings.SymbolPrice);
}
