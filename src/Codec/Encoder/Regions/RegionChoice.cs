using System.Drawing;
using Mlic.Native.Encoder.Refining;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;
using static Mlic.Native.PixelLayer.TileCoder;

namespace Mlic.Native.Encoder.Regions;

/// <summary>
/// Shares a picture with graphics in it between the learned transform and the pixel layer. A block's or a file's cost is its bits plus a
/// price on its squared error.
/// </summary>
internal sealed class RegionChoice(Drafts drafts, Step step)
{
    /// <summary>The weight of the mean squared error against bits for a pixel, at step 1, that models are trained with.</summary>
    private const double Lambda = 0.013;

    /// <summary>What a border between two blocks is taken to cost either side, in bits.</summary>
    private const float BorderBits = 50;

    /// <summary>A block that costs the layer more than this, even once the rest is known, repeats nothing.</summary>
    private const float UniqueBits = 100;

    private readonly Raster picture = drafts.Picture;
    private readonly int across = Blocks(drafts.Picture.Layout.Width);

    /// <summary>Bits for each unit of the mean squared error.</summary>
    private readonly double price = Lambda * 255 * 255 / step.Value / step.Value * drafts.Samples / drafts.Colours.Planes.Channels;

    /// <summary>The same for a sum of squares in the picture's levels.</summary>
    private double LevelPrice => price / drafts.Samples / picture.Peak / picture.Peak;

    /// <summary>
    /// The layer's tolerances to try: none; one in the unique blocks; one everywhere. It is finer than rate and distortion alone would have
    /// it, since graphics copy each error many times.
    /// </summary>
    private Tolerance[] Tolerances
    {
        get
        {
            var coarse = new Tolerance(0, Math.Max(1, (int)(0.35 * Math.Sqrt(6 / Math.Log(2) / LevelPrice))), SparesFlat: true);
            return [default, coarse with { Blocks = Unique }, coarse];
        }
    }

    /// <summary>
    /// The blocks that no repeat makes cheap, once <see cref="Split"/> has run. Errors elsewhere would spoil the repeats.
    /// </summary>
    public bool[]? Unique { get; private set; }

    private bool[] PhotoBlocks => field ??= Survey.PhotoBlocks(picture);

    /// <summary>The cheapest file at the step, among those that are no larger than the lossless one.</summary>
    public Trial Run(int effort, ProgressRange progress)
    {
        // The transform is slow, and could save little. Without a block like a photo's, it seldom saves anything.
        long cheap = drafts.CheapBytes * (PhotoBlocks.Contains(true) ? 1 : 4);
        if (drafts.Layer(default, cheap) is { } exact)
            return drafts.Layer(Tolerances[^1], exact.File.Length) is { } near && Cost(near) < Cost(exact) ? near : exact;

        TrialCoder whole = drafts.Base();
        Trial plain = whole.Try(whole.Analyse(step, progress.Part(0, 0.1)));
        List<(Trial Trial, TrialCoder? Coder)> files = [(plain, whole)];
        if (Split(whole, plain, progress.Part(0.1, 0.4)) is { } mixed)
            files.Add((mixed.Try(mixed.Analyse(step, progress.Part(0.4, 0.5))), mixed));
        (Trial best, TrialCoder? coder) = files.MinBy(file => Cost(file.Trial));
        double cheapest = Cost(best);
        var layers = new List<Trial>();
        foreach ((int n, Tolerance tolerance) in Tolerances.Index())
        {
            if (drafts.Layer(tolerance, (long)(cheapest / 8), progress.Part(0.5 + 0.1 * n, 0.6 + 0.1 * n)) is not { } layer)
                continue;
            layers.Add(layer);
            cheapest = Math.Min(cheapest, Cost(layer));
        }
        if (effort > 0 && cheapest > 0.9 * Cost(best))
            best = new EffortSearch(coder!, null, drafts.Crew.Threads).Run(best, effort, progress.Part(0.8, 1));

        // The exact file has no error, so it is the cheapest whenever it is the smallest.
        return layers.Append(best).MinBy(Cost)!;
    }

    /// <summary>A base with a layer over some of its blocks, or null if one of the two is better everywhere.</summary>
    /// <param name="plain">The last trial of <paramref name="whole"/>, with its error measured.</param>
    public TrialCoder? Split(TrialCoder whole, Trial plain, ProgressRange progress)
    {
        // A glyph is costly only where it first occurs, and sending that one to the base would pass the cost on to the next.
        bool[] kept = PhotoBlocks;
        LayerWriter writer = drafts.Colours with { Kept = kept };
        int[] downward = (writer with { Progress = progress.Part(0, 0.3) }).Write().Bits,
            upward = (writer with { IsUpsideDown = true, Progress = progress.Part(0.3, 0.6) }).Write().Bits;
        float[] costs = BaseCosts(whole, plain),
            bits = [.. downward.Select((first, block) => kept[block] ? 1e6f : Math.Min(first, upward[block]))];
        (Unique, kept) = (Smoothed([.. bits.Select(own => own - UniqueBits)]), Smoothed([.. bits.Zip(costs, (own, cost) => own - cost)]));
        if (kept.Distinct().Count() == 1)
            return null;

        (CodedLayer? best, double cheapest) = (null, int.MaxValue * 8.0);
        foreach ((int n, Tolerance tolerance) in Tolerances.Index())
        {
            ProgressRange part = progress.Part(0.7 + 0.1 * n, 0.8 + 0.1 * n);
            CodedLayer? layer = (writer with { Kept = kept, Tolerance = tolerance, Progress = part }).Write((long)(cheapest / 8));
            if (layer is not null && 8.0 * layer.Bytes.Length + LevelPrice * layer.Errors.Sum() is var cost && cost < cheapest)
                (best, cheapest) = (layer, cost);
        }
        return drafts.Base(kept, best);
    }

    private double Cost(Trial trial) => 8.0 * trial.File.Length + price * trial.Error;

    private float[] BaseCosts(TrialCoder coder, Trial plain)
    {
        var header = FileHeader.Read(plain.File, int.MaxValue);
        (Rectangle part, var costs) = (header.Base, new float[across * Blocks(picture.Layout.Height)]);
        var map = new BitMap(header, drafts.Session.Model.Slices);
        var scope = new Scope(drafts.Session.Executor);
        new LatentReader(drafts.Session, header, isWhole: true, default) { Observer = map }.Read(
            plain.File.AsSpan(header.Length),
            drafts.Session.Model.Slices
        );
        scope.End();
        for (int y = 0; y < Blocks(part.Height); y++)
        {
            for (int x = 0; x < Blocks(part.Width); x++)
            {
                var block = Rectangle.Intersect(new(x * Block, y * Block, Block, Block), coder.Picture.Bounds);
                double error = Fidelity.SquaredErrors(coder.Picture.Part(block).View, coder.Decoded.Part(block).View);
                costs[(part.Top / Block + y) * across + part.Left / Block + x] = map.Bits[y * map.Width + x] + (float)(LevelPrice * error);
            }
        }
        return costs;
    }

    /// <summary>
    /// Which blocks to leave to the base, with a price on borders: by mean-field annealing, which finds larger regions than a search
    /// block by block would.
    /// </summary>
    /// <param name="gains">What each block would gain by being left to the base.</param>
    private bool[] Smoothed(float[] gains)
    {
        var leanings = new float[gains.Length];
        for (float heat = 4 * BorderBits; heat > 1; heat *= 0.9f)
        {
            for (int i = 0; i < gains.Length; i++)
            {
                float around =
                    (i % across > 0 ? leanings[i - 1] : 0)
                    + (i % across < across - 1 ? leanings[i + 1] : 0)
                    + (i >= across ? leanings[i - across] : 0)
                    + (i + across < gains.Length ? leanings[i + across] : 0);
                leanings[i] = Math.Clamp((gains[i] + BorderBits * around) / heat, -1, 1);
            }
        }
        return Array.ConvertAll(leanings, leaning => leaning > 0);
    }
}
