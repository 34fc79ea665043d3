using System.Buffers;
using System.Drawing;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>A base as the real coder wrote it. Its maps are over the whole picture, and hold only where blocks were measured.</summary>
/// <param name="Part">Of the picture, in pixels.</param>
/// <param name="Errors">Sums of squares over the visible colour samples, in the picture's levels.</param>
internal sealed record CodedBase(Rectangle Part, Step Step, CodedLatent Latent, bool[] Measured, float[] Bits, double[] Errors);

/// <summary>Takes a part of a picture through the learned transform, and measures chosen blocks with the real synthesis.</summary>
internal sealed class BaseCoder
{
    /// <summary>
    /// An analysis that adapts to the step is made for the nearest of a ladder of steps with this ratio, so that a search needs few. A
    /// tenth off, its latent can cost 2% more bits.
    /// </summary>
    private const double Rung = 1.06;

    private readonly EncodingJob job;
    private readonly Session session;

    /// <summary>One rung of the ladder.</summary>
    private readonly Step anchor;

    /// <summary>The positions of the latent, and the picture's block that is the first of them.</summary>
    private readonly BlockGrid positions;
    private readonly Point corner;
    private (Tensor Latent, Step Step)? analysis;

    /// <summary>The last base that was measured in all its blocks, and its pixels. They are black outside the part.</summary>
    private CodedBase? shown;
    private Raster? decoded;

    /// <param name="anchor">The step that is most likely to be used.</param>
    public BaseCoder(EncodingJob job, Step anchor)
        : this(job, anchor, job.MaxError is null ? HiddenColour.Remove(job.Picture, null) : (job.Picture.Bounds, job.Picture)) { }

    private BaseCoder(EncodingJob job, Step anchor, (Rectangle Part, Raster Seen) input)
    {
        this.job = job;
        this.anchor = anchor;
        session = job.Session;
        (Part, Seen) = input;
        positions = Session.LatentGrid(Part.Size);
        corner = BlockGrid.InBlocks(Part).Location;
    }

    /// <summary>Of the picture, in pixels. It starts at a block's corner.</summary>
    public Rectangle Part { get; }

    /// <summary>That part as the analysis sees it, with smooth colour wherever nobody will look.</summary>
    public Raster Seen { get; }

    /// <summary>Of the picture's area.</summary>
    private double Share => (double)Seen.Layout.PixelCount / job.Picture.Layout.PixelCount;

    /// <summary>The latent for a step. It lasts until the next call, which must not be made inside a scope.</summary>
    public Latents Analysed(Step step)
    {
        Step rung = RungOf(step);
        if (analysis?.Step == rung || (analysis is not null && !session.Networks.Analysis.AdaptsToStep))
            return new(analysis.Value.Latent, step);

        // The old latent goes first, since a large picture's is a hundred megabytes.
        Forget();
        analysis = (job.Analyse(Seen.View, rung, job.Stage(0.3 * Share)), rung);
        return new(analysis.Value.Latent, step);
    }

    /// <summary>What the decoder makes of a base, if that is still at hand.</summary>
    public Raster? Pixels(CodedBase coded) => ReferenceEquals(coded, shown) ? decoded : null;

    /// <summary>A coder that spends nothing on some blocks. This one lets go of its latent.</summary>
    public BaseCoder Without(bool[] covered)
    {
        Forget();
        return new BaseCoder(job, anchor, HiddenColour.Remove(job.Picture, covered));
    }

    /// <summary>What some blocks would cost in a base, from small bases of just their surroundings. The result is no file's.</summary>
    public CodedBase Probe(bool[] measured, IEnumerable<Window> windows)
    {
        var probed = new CodedBase(
            Part,
            anchor,
            new([], new(), default),
            measured,
            new float[measured.Length],
            new double[measured.Length]
        );
        foreach (Window window in windows)
        {
            Rectangle area = Rectangle.Intersect(BlockGrid.InPixels(window.Outer), Part);
            if (area is not { Width: > 0, Height: > 0 })
                continue;
            var coder = new BaseCoder(job, anchor, (area, Seen.Part(area with { X = area.X - Part.X, Y = area.Y - Part.Y })));
            bool[] core = job.Grid.Map(block => measured[block] && window.Core.Contains(job.Grid.Place(block)));
            CodedBase coded = coder.Code(coder.Analysed(anchor), core);
            coder.Forget();
            foreach (int block in job.Grid.Within(window.Core).Where(block => core[block]))
            {
                probed.Bits[block] = coded.Bits[block];
                probed.Errors[block] = coded.Errors[block];
            }
        }
        return probed;
    }

    /// <param name="measured">The picture's blocks whose bits and errors are wanted.</param>
    public CodedBase Code(Latents latents, bool[] measured)
    {
        var scope = new Scope(session.Executor);
        bool[] wanted = ToPositions(measured);
        List<Window> windows = measured.Contains(false) ? Window.Over(wanted, positions) : [Window.Whole(positions)];
        BitMap? map = windows is [] ? null : new(Part.Size, session.Model.Slices, wanted);
        var writer = new LatentWriter(session, job.Arithmetic(latents.Step).Tiles)
        {
            Windows = windows,
            Observer = map,
            Progress = job.Stage(0.1 * Share),
        };
        (CodedLatent latent, Tensor[] parts) = writer.Write(latents with { Plan = job.Plan?.Invoke(Part.Size) ?? latents.Plan });
        var coded = new CodedBase(Part, latents.Step, latent, measured, new float[measured.Length], new double[measured.Length]);
        for (int n = 0; n < windows.Count; n++)
            Measure(windows[n], parts[n], map!, coded);
        scope.End();
        return coded;
    }

    private static Raster Black(Raster like)
    {
        Raster black = like.Blank(like.Bounds.Size, like.Layout.Format);
        black.Pixels.Span.Clear();
        return black;
    }

    /// <summary>The ends of the model's range are rungs too, so that a search that stops there gives the file of that quality.</summary>
    private Step RungOf(Step step) =>
        step == session.Model.StepAt(0) || step == session.Model.StepAt(100)
            ? step
            : Step.Nearest(anchor.Value * Math.Pow(Rung, Math.Round(Math.Log(step.Value / anchor.Value, Rung))));

    private void Forget()
    {
        if (analysis is var (latent, _))
            session.Executor.Discard(latent);
        analysis = null;
    }

    /// <summary>A map of the picture's blocks as one of the latent's positions. Its padding is not marked.</summary>
    private bool[] ToPositions(bool[] blocks)
    {
        var marked = new bool[positions.Length];
        var real = BlockGrid.Of(Part.Size);
        for (int y = 0; y < real.Down; y++)
            blocks.AsSpan((corner.Y + y) * job.Grid.Across + corner.X, real.Across).CopyTo(marked.AsSpan(y * positions.Across));
        return marked;
    }

    private void Measure(Window window, Tensor latent, BitMap map, CodedBase coded)
    {
        Rectangle outer = Rectangle.Intersect(BlockGrid.InPixels(window.Outer), Seen.Bounds);
        outer.Height = Math.Min(outer.Height, (window.Core.Bottom - window.Outer.Top) * BlockGrid.Side);
        Raster original = job.Picture.Part(Part).Part(outer);
        var layout = new PixelLayout(outer.Width, outer.Height, original.Layout.Format);
        using IMemoryOwner<byte>? room = coded.Measured.Contains(false) ? MemoryPool<byte>.Shared.Rent((int)layout.ByteCount) : null;
        shown = room is null ? coded : shown;
        Raster result = room is null ? (decoded ??= Black(job.Picture)).Part(Part) : new(room.Memory, layout, original.Peak);
        new Synthesis(session, coded.Step, coded.Latent.Tiles) { IsGray = original.Layout.Format.IsGray() }.Run(latent, result);
        foreach (int position in positions.Within(window.Core))
        {
            Rectangle place = positions.Place(position),
                pixels = Rectangle.Intersect(BlockGrid.InPixels(window.Inside(place)), original.Bounds);
            int block = (corner.Y + place.Y) * job.Grid.Across + corner.X + place.X;
            if (pixels is not { Width: > 0, Height: > 0 } || !coded.Measured[block])
                continue;
            coded.Bits[block] = map.Bits[position];
            coded.Errors[block] = Fidelity.SquaredErrors(original.Part(pixels).View, result.Part(pixels).View);
        }
    }
}
