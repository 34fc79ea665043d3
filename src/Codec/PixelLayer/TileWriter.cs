using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Mlic.Native.Entropy;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>Encodes one tile of a layer, and adds to what each block has cost.</summary>
internal sealed class TileWriter : IDisposable
{
    /// <summary>Its multiples spread the coarse rows of blocks evenly.</summary>
    private const double GoldenRatio = 0.6180339887;

    private readonly LayerWriter layer;
    private readonly LayerPlan plan;
    private readonly CodedLayer costs;
    private readonly Rectangle bounds;
    private readonly RangeEncoder encoder = new();
    private readonly TileCoder coder;

    /// <summary>The picture's rows around the one at hand; that one as it is coded, and then as it decodes; and its alpha.</summary>
    private readonly ulong[] above,
        row,
        below,
        coded,
        alphas;

    public TileWriter(LayerWriter layer, LayerPlan plan, int tile, CodedLayer costs)
    {
        this.layer = layer;
        this.plan = plan;
        this.costs = costs;
        bounds = plan.Tiles.Bounds(tile);
        coder = new TileCoder(plan, bounds.Size, new BitCoder(encoder, null), layer.Basis?.Part(bounds));
        above = new ulong[bounds.Width];
        row = new ulong[bounds.Width];
        below = new ulong[bounds.Width];
        coded = new ulong[bounds.Width];
        alphas = new ulong[bounds.Width];
        Array.Fill(alphas, 1UL);
    }

    private int Blocks => BlockGrid.Count(bounds.Width);

    /// <param name="left">The bytes that all tiles may still take. Once that is negative, the tile is given up.</param>
    public byte[] Write(StrongBox<long> left)
    {
        for (int y = 0; y < bounds.Height; y++)
        {
            layer.Crew.Cancellation.ThrowIfCancellationRequested();
            int spent = encoder.Length;
            WriteRow(y);
            if (Interlocked.Add(ref left.Value, spent - encoder.Length) < 0)
                return [];
        }
        coder.Finish();
        return encoder.Finish().ToArray();
    }

    public void Dispose() => coder.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<ushort> Distances(ulong a, ulong b)
    {
        Vector128<ushort> first = Vector128.CreateScalar(a).AsUInt16(),
            second = Vector128.CreateScalar(b).AsUInt16();
        return Vector128.Max(first, second) - Vector128.Min(first, second);
    }

    private int RowOf(int y)
    {
        int within = bounds.Top + Math.Clamp(y, 0, bounds.Height - 1);
        return layer.IsUpsideDown ? layer.Picture.Layout.Height - 1 - within : within;
    }

    private void WriteRow(int y)
    {
        int blockRow = RowOf(y) / BlockGrid.Side,
            first = blockRow * layer.Grid.Across + bounds.Left / BlockGrid.Side;
        coder.StartRow(y, layer.Kept.AsSpan(layer.Kept is null ? 0 : first));
        bool isLoaded = false;
        for (int block = 0; block < Blocks; block++)
        {
            if (coder.IsKept(block * BlockGrid.Side))
            {
                coder.Pass(block * BlockGrid.Side, y);
                continue;
            }
            if (!isLoaded)
                Load(y);
            isLoaded = true;

            // The last of the coarse rows may stop part of the way across.
            double rank = blockRow * GoldenRatio + (double)(bounds.Left / BlockGrid.Side + block) / costs.Bits.Length,
                before = encoder.Bits;
            WriteRun(block * BlockGrid.Side, y, rank % 1 < layer.Tolerance.Share);

            // Upside down, two tiles may share a block.
            if (encoder.Bits != before)
                Interlocked.Add(ref costs.Bits[first + block], (int)(encoder.Bits - before));
        }
        coder.Canvas.FinishRow(y);
        if (isLoaded && !layer.IsUpsideDown && (plan.Coarse > 0 || layer.Rounding is not null))
            AddErrors(y, costs.Errors.AsSpan(first));
    }

    private void Load(int y)
    {
        Planes planes = layer.Planes;
        planes.Read(layer.Picture, bounds.Left, RowOf(y), row);
        if (layer.Tolerance.Calm is not null)
        {
            planes.Read(layer.Picture, bounds.Left, RowOf(y - 1), above);
            planes.Read(layer.Picture, bounds.Left, RowOf(y + 1), below);
        }
        if (!layer.KeepsHidden && planes.HasColour && planes.Stored.HasAlpha())
            new Planes(planes.Stored, HasAlpha: true, HasColour: false).Read(layer.Picture, bounds.Left, RowOf(y), alphas);
        row.CopyTo(coded, 0);
        plan.AlphaLevels?.ToRanks(coded);
        plan.ColourLevels?.ToRanks(coded);
    }

    /// <summary>Codes one block's part of a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRun(int start, int y, bool mayBeCoarse)
    {
        ulong eachColour = 0x0001_0001_0001UL << (16 * layer.Planes.FirstColour);
        int? calm = layer.Tolerance.Calm;
        for (int x = start; x < Math.Min(start + BlockGrid.Side, row.Length); x++)
        {
            bool isHidden = alphas[x] == 0,
                isCoarse = mayBeCoarse && (calm is null || !IsCalm(x, calm.Value));
            int slack =
                isHidden ? ushort.MaxValue
                : isCoarse ? plan.Coarse
                : plan.Fine;
            coder.Code(x, y, new Aim(coded[x], eachColour * (ulong)slack, isHidden), isCoarse);
        }
    }

    /// <summary>
    /// A flat area must be exact from its first pixel on, since the others repeat that. So it counts as calm up to its edge.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsCalm(int x, int calm)
    {
        ulong right = row[Math.Min(x + 1, row.Length - 1)];
        if (row[x] == right && row[x] == below[x])
            return true;
        Vector128<ushort> across = Vector128.Max(Distances(row[x], right), Distances(row[x], row[Math.Max(x - 1, 0)])),
            down = Vector128.Max(Distances(row[x], above[x]), Distances(row[x], below[x]));
        return Vector128.LessThanOrEqualAll(Vector128.Max(across, down), Vector128.Create((ushort)calm));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddErrors(int y, Span<double> errors)
    {
        coder.Canvas.Row(y).CopyTo(coded);
        plan.ColourLevels?.ToValues(coded);
        for (int x = 0; x < row.Length; x++)
        {
            if (alphas[x] == 0 || coder.IsKept(x))
                continue;
            for (int channel = layer.Planes.FirstColour; channel < layer.Planes.Channels; channel++)
            {
                double error = Canvas.Sample(row[x], channel) - Canvas.Sample(coded[x], channel);
                errors[x / BlockGrid.Side] += error * error;
            }
        }
    }
}
