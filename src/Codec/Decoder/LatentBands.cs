using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Legacy;

namespace Mlic.Native.Decoder;

/// <summary>
/// A window of a file's latent, for the synthesis. It holds one row of regions at a time, and decodes the next when that is asked for.
/// </summary>
/// <param name="window">Of the padded base, in pixels.</param>
internal sealed class LatentBands(Synthesis synthesis, FileHeader header, Rectangle window, NumberFormat format) : IRowSource
{
    private readonly Session session = synthesis.Session;
    private readonly Executor ops = synthesis.Session.Executor;
    private readonly Rectangle positions = BlockGrid.InBlocks(window);

    /// <summary>The bytes of the regions that are decoded after <see cref="Start"/> has returned.</summary>
    private readonly Dictionary<int, byte[]> later = [];
    private Tensor band;

    /// <summary>The positions that the band holds.</summary>
    private Rectangle held;

    public Rectangle Window => window;

    public Shape Shape => new(positions.Height, positions.Width, synthesis.Preview?.Inputs ?? session.Networks.Analysis.Outputs, format);

    /// <summary>Those that have symbols.</summary>
    public int Slices { get; private set; }

    /// <summary>Sees the symbols of the rows that are decoded.</summary>
    public BitMap? Observer { get; init; }

    private int Walked => synthesis.Preview?.Slices ?? session.Model.Slices;

    /// <summary>Decodes the first row of regions. Of a cut or damaged payload, it keeps the slices that are sound in all of them.</summary>
    /// <param name="tiers">Those of an index that may be read.</param>
    public void Start(ReadOnlySpan<byte> payload, int tiers, int slices, bool isIntact, ProgressRange progress)
    {
        int[] regions = [.. header.Regions.Touching(window)];
        Slices = Math.Min(slices, Walked);
        var scope = new Scope(ops);
        for (int n = 0; !isIntact && n < regions.Length; n++)
        {
            // Nothing but a sound slice vouches for the hyper-latent. One that fails has misled those after it, so they start again.
            (Tensor latent, int sound) = Walk(
                regions[n],
                BytesOf(regions[n], payload, tiers),
                Math.Max(Slices, 1),
                salvages: true,
                default
            );
            if (sound == 0)
                throw payload.Length < header.BaseBytes ? CutEarly() : FileHeader.Damaged();
            if (regions.Length == 1 && sound == Slices)
            {
                Hold(latent, regions[0]);
                return;
            }
            Slices = Math.Min(Slices, sound);
            scope.End();
        }
        if (regions is [int only])
        {
            Hold(Read(only, BytesOf(only, payload, tiers), progress), only);
            return;
        }
        foreach (int region in regions)
            later[region] = BytesOf(region, payload, tiers).ToArray();
        band = ops.Allocate(Shape with { Height = Math.Min(positions.Height, header.Regions.Tile.Height / BlockGrid.Side) });
        Advance(positions.Top, progress);
    }

    public void Fill(Tensor rows)
    {
        for (int y = rows.Top, count; y < rows.Top + rows.Height; y += count)
        {
            int row = positions.Top + y;
            if (row >= held.Bottom)
                Advance(row, default);

            // A run ends with the band, or where the ring starts again.
            count = Math.Min(Math.Min(held.Bottom - row, rows.Top + rows.Height - y), ((y | rows.RowMask) & int.MaxValue >> 1) + 1 - y);
            var run = new Tensor(rows.Storage, rows.Offset + rows.Layout.Index(y, 0), rows.Shape with { Height = count });
            Latent.Window.CopyOverlap(ops, band, held, run, positions with { Y = row, Height = count });
        }
    }

    /// <summary>Decodes the rows of regions that are left, for the observer's sake.</summary>
    public void Finish()
    {
        while (held.Bottom < positions.Bottom)
            Advance(held.Bottom, default);
    }

    private static MlicException CutEarly() => new(MlicError.Truncated, "it is cut short before its first slice; get more of the file");

    private void Hold(Tensor latent, int region)
    {
        band = ops.Convert(latent, format);
        held = BlockGrid.InBlocks(header.Regions.Bounds(region));
    }

    /// <summary>Decodes the regions that hold a row.</summary>
    private void Advance(int row, ProgressRange progress)
    {
        Rectangle line = BlockGrid.InPixels(positions with { Y = row, Height = 1 });
        int[] regions = [.. header.Regions.Touching(line)];
        held = Rectangle.Intersect(positions, BlockGrid.InBlocks(header.Regions.Hull(line)));
        for (int n = 0; n < regions.Length; n++)
        {
            var scope = new Scope(ops);
            Tensor latent = Read(regions[n], later[regions[n]], progress.Part((double)n / regions.Length, (n + 1.0) / regions.Length));
            Latent.Window.CopyOverlap(ops, ops.Convert(latent, format), BlockGrid.InBlocks(header.Regions.Bounds(regions[n])), band, held);
            scope.End();
        }
    }

    /// <summary>As many of a region's first tiers as are there.</summary>
    private ReadOnlySpan<byte> BytesOf(int region, ReadOnlySpan<byte> payload, int tiers)
    {
        if (header.Index is not { } index)
            return new Chunk(0, header.BaseBytes).In(payload);
        session.Bytes.BaseStream.SetLength(0);
        for (int tier = 0; tier < tiers; tier++)
            session.Bytes.Write(index.Tier(tier, region).In(payload));
        return session.Bytes.Written();
    }

    private Tensor Read(int region, ReadOnlySpan<byte> bytes, ProgressRange progress) =>
        Walk(region, bytes, Slices, salvages: false, progress) is var (latent, sound) && sound == Slices
            ? latent
            : throw LatentReader.Diverged();

    private (Tensor Latent, int Sound) Walk(int region, ReadOnlySpan<byte> bytes, int slices, bool salvages, ProgressRange progress)
    {
        Rectangle bounds = header.Regions.Bounds(region);
        LatentReader reader = header.IsSerial
            ? new SerialReader(session, header.Step, synthesis.Tiles, header.LatentChecksum) { Salvages = salvages }
            : new LaneReader(session, header.Step, synthesis.Tiles) { Salvages = salvages, Slices = Walked };
        reader.Progress = progress;
        reader.Observer = Observer;
        Observer?.Corner = BlockGrid.InBlocks(bounds).Location;
        int length = header.Index is { } index
            ? Enumerable.Range(0, index.Tiers).Sum(tier => index.Tier(tier, region).Length)
            : header.BaseBytes;
        return reader.Walk(bytes, length, bounds.Size, slices);
    }
}
