using System.Buffers;
using System.Drawing;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// Improves a latent and its hyper-latent by gradient descent through the frozen decoder (Koyuncu et al. 2024), on the CPU. A
/// picture whose tape would be too large is taken in overlapping tiles.
/// </summary>
internal sealed class LatentRefiner : IDisposable
{
    /// <summary>The values that the tapes of the entropy model and of the synthesis may each hold, which is 64 MiB.</summary>
    public const long DefaultTapeValues = 16 << 20;

    /// <summary>Smaller windows of the synthesis would be nearly all margin, so a large model gets more memory instead.</summary>
    private const int FewestWindowBlocks = 16 * 16;

    /// <summary>The same for a tile of the entropy model, in positions of the hyper-latent.</summary>
    private const int FewestTilePositions = 6 * 6;

    private const int Ratio = CodecModel.HyperStride / CodecModel.LatentStride;

    /// <summary>The rate falls to a fifth within each descent, and besides to a half after this many steps in all.</summary>
    private const float HalvingSteps = 12;

    /// <summary>That of the step after some passes are settled.</summary>
    private const float SettlingRate = 0.55f;

    /// <summary>The latent's farthest move at a rate of one, in symbols.</summary>
    private const float Reach = 0.5f;

    private readonly EncodingJob job;
    private readonly Session session;
    private readonly Raster picture;
    private readonly DescentSettings settings;
    private readonly ErrorGradient errors;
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

    /// <param name="picture">What the base should look like.</param>
    public LatentRefiner(EncodingJob job, Raster picture, Latents start, long tapeValues = DefaultTapeValues)
    {
        this.job = job;
        this.picture = picture;
        session = job.Session;
        settings = DescentSettings.For(session.Networks);
        step = start.Step;
        kernels = CpuKernels.CreateWithGradients(job.Crew.Threads);
        TensorPool? pool = start.Latent.Storage is HostStorage ? session.Executor.Pool : null;
        Tape NewTape() => new(kernels, learnsWeights: false, pool) { Executor = { Cancellation = session.Executor.Cancellation } };
        tape = NewTape();
        coder = new PricedCoder(tape, session.Networks, settings.SymbolPrice);
        (double entropyValues, double synthesisValues) = ModelCost.ValuesPerBlock(session.Networks);
        errors = new ErrorGradient(session, NewTape(), picture, Math.Max(FewestWindowBlocks, (int)(tapeValues / synthesisValues)))
        {
            Visible = job.IsVisual ? new(session.Networks, tape.Executor, picture, job.White) : null,
        };

        Tensor hyper = session.HyperAnalyse(start.Latent, step);
        analysed = (AdaptsToStep ? session.Executor.Allocate(start.Latent.Shape) : start.Latent, hyper);
        if (AdaptsToStep)
            session.Executor.Copy(start.Latent, analysed.Latent);
        latent = new(start.Latent.Shape, Ratio);
        hyperLatent = new(hyper.Shape, 1);
        latent.Download(start.Latent);
        hyperLatent.Download(hyper);
        tiles =
        [
            .. Tile.Cover(hyper.Height, hyper.Width, Math.Max(FewestTilePositions, (int)(tapeValues / entropyValues / Ratio / Ratio))),
        ];
    }

    private bool AdaptsToStep => session.Networks.Analysis.AdaptsToStep;

    /// <summary>
    /// What the descents have added so far, on top of the analyses at any step. A latent is poor at a step that it was not made for.
    /// The tensors last until the next call.
    /// </summary>
    public Latents At(Step at) => Shifted(at, stays: false);

    /// <summary>Goes on from the last descent.</summary>
    public void Descend(OperatingPoint point, int steps, ProgressRange progress)
    {
        MoveTo(point.BaseStep);
        for (int n = 0; n < steps; n++, stepsTaken++)
        {
            float rate =
                stepsTaken < settings.FirstRates.Count
                    ? settings.FirstRates[stepsTaken]
                    : settings.Rate * (1 - 0.8f * n / Math.Max(1, steps - 1)) / (1 + stepsTaken / HalvingSteps);
            for (int t = 0; t < tiles.Length; t++)
            {
                (Tensor y, Tensor z) = (latent.Cut(tape, tiles[t]), hyperLatent.Cut(tape, tiles[t]));
                Differentiate(tiles[t], coder.Walk(y, z, step), point);
                latent.Update(tape, y, tiles[t], rate * step.Value, step.Value / (2 * PricedCoder.Price), Reach);
                hyperLatent.Update(tape, z, tiles[t], rate, 1 / (2 * PricedCoder.Price), settings.HyperReach);
                tape.Reset();
                progress.Report(n * tiles.Length + t + 1, steps * tiles.Length);
            }
        }
    }

    /// <summary>
    /// Lets later passes make up for the errors of earlier ones. The least change sends a trellis down another path, so a descent
    /// cannot know those errors. Here the real coder settles a few passes, the others take a step, and so on. The result is good for
    /// its own step alone, and the next descent does not start from it.
    /// </summary>
    /// <param name="stride">The passes that are settled at a time. A slice has two.</param>
    public Latents Settle(OperatingPoint point, int stride, ProgressRange progress)
    {
        MoveTo(point.BaseStep);
        (TiledMap wanted, TiledMap decoded) = settling ??= (new(latent.Shape, Ratio), new(latent.Shape, Ratio));
        latent.Values.CopyTo(wanted.Values, 0);

        // Other lanes would take other paths through the trellis.
        RegionPlan? plan = null;
        for (int stage = 1, stages = Stages(stride); stage <= stages; stage++)
        {
            Latents candidate = Upload(wanted);
            var scope = new Scope(session.Executor);
            var whole = Window.Whole(new(latent.Shape.Width, latent.Shape.Height));
            plan ??= RegionPlan.For(session, candidate.Latent, step);
            var writer = new LatentWriter(session, point.Job.Arithmetic(step).Tiles) { Windows = [whole] };
            Tensor coded = writer.Write(candidate with { Plan = plan }).Decoded[0];
            decoded.Download(session.Executor.Convert(coded, NumberFormat.Float));
            scope.End();
            foreach (Tile tile in tiles)
            {
                (Tensor y, Tensor z) = (wanted.Cut(tape, tile), hyperLatent.Cut(tape, tile));
                Differentiate(tile, coder.Walk(y, z, step, new(stage * stride, decoded.Cut(tape, tile))), point);
                wanted.Update(tape, y, tile, SettlingRate * step.Value, step.Value / (2 * PricedCoder.Price), Reach);
                tape.Reset();
            }
            progress.Report(stage, stages);
        }
        return Upload(wanted) with { Plan = plan };
    }

    /// <summary>The steps that <see cref="Settle"/> takes. The last pass has none after it to make up for it.</summary>
    public int Stages(int stride) => stride == 0 ? 0 : (2 * session.Model.Slices - 1) / stride;

    public void Dispose()
    {
        errors.Dispose();
        tape.Dispose();
        kernels.Dispose();
    }

    /// <summary>The loss is in bits: those that the walk has counted, plus what the tile's errors are worth.</summary>
    private void Differentiate(Tile tile, Tensor walked, OperatingPoint point)
    {
        int count = (int)walked.Shape.Size;
        float[] memory = ArrayPool<float>.Shared.Rent(2 * count);
        Span<float> values = memory.AsSpan(0, count),
            gradient = memory.AsSpan(count, count);
        tape.Read(walked, values);
        gradient.Clear();

        // The values that a tile updates reach one block beyond it.
        var place = new Rectangle(tile.Columns.First * Ratio, tile.Rows.First * Ratio, walked.Width, walked.Height);
        var updated = Rectangle.FromLTRB(
            tile.Columns.Start * Ratio,
            tile.Rows.Start * Ratio,
            tile.Columns.End * Ratio,
            tile.Rows.End * Ratio
        );
        Rectangle counted = Rectangle.Intersect(Rectangle.Inflate(updated, 1, 1), place);
        counted.Offset(-place.X, -place.Y);

        // A grey sample is three equal ones here.
        double weight = settings.ErrorEmphasis * point.Price * picture.Peak * picture.Peak * picture.Layout.Format.Colours() / 3;
        errors.Add(values, place, counted, step, (float)weight, gradient);
        tape.AddGradient(walked, gradient);
        ArrayPool<float>.Shared.Return(memory);
        tape.Backward();
    }

    private void MoveTo(Step at)
    {
        if (at == step)
            return;
        Latents moved = Shifted(at, stays: true);
        latent.Download(moved.Latent);
        hyperLatent.Download(moved.HyperLatent!.Value);
        step = at;
    }

    /// <param name="stays">Whether the new analyses take the old ones' place.</param>
    private Latents Shifted(Step at, bool stays)
    {
        Executor ops = session.Executor;
        void Shift(Tensor refined, Tensor from, Tensor to)
        {
            ops.Copy(ops.Add(refined, ops.Subtract(to, from)), refined);
            if (stays)
                ops.Copy(to, from);
        }
        Latents shifted = Upload(latent) with { Step = at };
        if (at == step)
            return shifted;
        var scope = new Scope(ops);
        Tensor again = AdaptsToStep ? job.Analyse(picture.View, at) : analysed.Latent;
        Shift(shifted.HyperLatent!.Value, analysed.HyperLatent, session.HyperAnalyse(again, at));
        if (AdaptsToStep)
            Shift(shifted.Latent, analysed.Latent, again);
        scope.End();
        return shifted;
    }

    private Latents Upload(TiledMap values) =>
        new(values.Upload(session.Executor), step, hyperLatent.Upload(session.Executor), settings.SymbolPrice);
}
