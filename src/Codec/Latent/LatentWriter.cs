using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>What the real coder is given, in float.</summary>
/// <param name="HyperLatent">If there is none, each region has the hyper analysis of its latent.</param>
/// <param name="BitsPerSquaredStep">
/// If not zero, a symbol moves one nearer to zero where that saves more than this many bits for each squared step of error.
/// </param>
internal readonly record struct Latents(Tensor Latent, Step Step, Tensor? HyperLatent = null, float BitsPerSquaredStep = 0)
{
    /// <summary>If null, the latent's own.</summary>
    public RegionPlan? Plan { get; init; }
}

/// <summary>A latent as a file's bytes.</summary>
/// <param name="Index">As it would be with no layer. A file with one chunk does without it.</param>
internal sealed record CodedLatent(byte[] Payload, FileIndex Index, TileChoice Tiles);

/// <summary>Codes a latent region by region, and lays their bytes out in tiers.</summary>
internal sealed class LatentWriter(Session session, TileChoice tiles)
{
    /// <summary>One region of fewer bytes is one chunk. It cannot afford an index, and is quickly read whole.</summary>
    private const int FewestIndexedBytes = 48 << 10;

    private readonly Executor ops = session.Executor;

    public ProgressRange Progress { get; init; }

    /// <summary>The parts of the decoded latent to keep.</summary>
    public IReadOnlyList<Window> Windows { get; init; } = [];

    public BitMap? Observer { get; init; }

    /// <summary>Also returns, for each of the windows, that part of the latent as the decoder will see it.</summary>
    public (CodedLatent Coded, Tensor[] Decoded) Write(Latents latents)
    {
        RegionPlan plan = latents.Plan ?? RegionPlan.For(session, latents.Latent, latents.Step);
        var decoded = new Tensor[Windows.Count];
        for (int n = 0; n < decoded.Length; n++)
            decoded[n] = Room(Windows[n].Outer);
        var regions = new CodedRegion[plan.Regions.Count];
        for (int n = 0; n < regions.Length; n++)
        {
            ProgressRange progress = Progress.Part((double)n / regions.Length, (n + 1.0) / regions.Length);
            regions[n] = Write(latents, BlockGrid.InBlocks(plan.Regions.Bounds(n)), plan.Lanes[n], decoded, progress);
        }
        return (Join(regions, plan), decoded);
    }

    private Tensor Room(Rectangle positions) =>
        ops.Allocate(new Shape(positions.Height, positions.Width, session.Networks.Analysis.Outputs, NumberFormat.Fixed));

    private CodedRegion Write(Latents latents, Rectangle place, int lanes, Tensor[] windows, ProgressRange progress)
    {
        const int Ratio = CodecModel.HyperStride / CodecModel.LatentStride;
        var scope = new Scope(ops);
        Tensor latent = Window.Cut(ops, latents.Latent, place),
            hyperLatent = latents.HyperLatent is { } given
                ? Window.Cut(ops, given, new(place.X / Ratio, place.Y / Ratio, place.Width / Ratio, place.Height / Ratio))
                : session.HyperAnalyse(latent, latents.Step);
        bool isWindow = Windows is [var only] && only.Outer == place;
        Observer?.Corner = place.Location;
        var writer = new RegionWriter(session, latents.Step, lanes)
        {
            BitsPerSquaredStep = latents.BitsPerSquaredStep,
            Decoded =
                isWindow ? windows[0]
                : Windows.Any(window => window.Outer.IntersectsWith(place)) ? Room(place)
                : default,
            Observer = Observer,
            Progress = progress,
        };
        CodedRegion coded = writer.Write(latent, hyperLatent, tiles);
        for (int n = 0; !isWindow && n < windows.Length; n++)
            Window.CopyOverlap(ops, writer.Decoded, place, windows[n], Windows[n].Outer);
        scope.End();
        return coded;
    }

    /// <summary>
    /// A tier ends with the slices of each preview. A cut file gives only the slices that all its regions have, so several regions get
    /// further tiers.
    /// </summary>
    private CodedLatent Join(CodedRegion[] regions, RegionPlan plan)
    {
        int all = session.Model.Slices;
        int[] ofScales = Array.ConvertAll(Preview.Scales, scale => session.Networks.PreviewAt(scale)?.Slices ?? all),
            wanted = regions is not [var only] ? [1, (3 * all + 9) / 10, (7 * all + 9) / 10, all, .. ofScales]
            : only.Bytes.Length >= FewestIndexedBytes ? [all, .. ofScales]
            : [all],
            cuts = [.. wanted.Distinct().Order()];
        Memory<byte>[] chunks =
        [
            .. cuts.SelectMany(
                (cut, tier) =>
                    regions.Select(region =>
                        region.Bytes.AsMemory((tier > 0 ? region.SliceEnds[cuts[tier - 1] - 1] : 0)..region.SliceEnds[cut - 1])
                    )
            ),
        ];
        var index = new FileIndex
        {
            Regions = plan.Regions,
            Tiers = cuts.Length,
            ScaleTiers = Array.ConvertAll(ofScales, slices => 1 + cuts.Count(cut => cut < slices)),
            Chunks = FileIndex.Lay(chunks.Select(chunk => chunk.Length)),
        };
        byte[] payload = regions.Length > 1 ? new byte[index.Chunks[^1].End] : regions[0].Bytes;
        for (int n = 0; regions.Length > 1 && n < chunks.Length; n++)
            chunks[n].CopyTo(payload.AsMemory(index.Chunks[n].Start));
        return new(payload, index, tiles);
    }
}
