using System.Drawing;
using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.PixelLayer;

/// <summary>Codes one tile onto its canvas, pixel by pixel in raster order. Encoder and decoder make the same calls.</summary>
internal sealed class TileCoder : IDisposable
{
    private readonly LayerPlan plan;
    private readonly BitCoder coder;
    private readonly TileMemory memory = new();

    /// <summary>
    /// They are made for the first row with a block that is not left to the base. Most tiles of a mended photo have none.
    /// </summary>
    private RepeatCoder? repeats;
    private SampleCoder? samples;
    private readonly Counter[] keeps = new Counter[8],
        tolerances = new Counter[12];

    /// <summary>For each block, or each column, from -1. What has not been coded yet is the row above's.</summary>
    private readonly byte[] isKept,
        wasRepeat,
        wasCoarse;

    /// <param name="basis">The tile as a refinement finds it.</param>
    public TileCoder(LayerPlan plan, Size size, BitCoder coder, Raster? basis)
    {
        (int width, int height) = (size.Width, size.Height);
        // Code that is compiled after its tables exist reads them with no check.
        RuntimeHelpers.RunClassConstructor(typeof(Logistic).TypeHandle);
        RuntimeHelpers.RunClassConstructor(typeof(Counter).TypeHandle);

        this.plan = plan;
        this.coder = coder;
        Canvas = new Canvas(width, height, plan.Refines, memory);
        (isKept, wasRepeat, wasCoarse) = (new byte[BlockGrid.Count(width) + 2], new byte[width + 1], new byte[width + 1]);
        if (!plan.Refines)
            return;
        for (int y = 0; y < height; y++)
            plan.Planes.Read(basis!, 0, y, Canvas.BaseRow(y));
        Canvas.FinishBase();
    }

    public Canvas Canvas { get; }

    /// <summary>Whether the pixel of the current row is left to the base.</summary>
    public bool IsKept(int x) => isKept[1 + x / BlockGrid.Side] == 1;

    /// <param name="kept">For an encoder, whether each block of the row is left to the base.</param>
    public void StartRow(int y, ReadOnlySpan<bool> kept)
    {
        for (int block = 0; plan.Mode == LayerMode.Partial && y % BlockGrid.Side == 0 && block < isKept.Length - 2; block++)
        {
            ref Counter counter = ref keeps[isKept[block] + 2 * isKept[block + 1] + 4 * isKept[block + 2]];
            isKept[block + 1] = (byte)Bit(coder.Code(ref counter, !kept.IsEmpty && kept[block]));
        }
        if (samples is null && isKept.AsSpan(1..^1).Contains((byte)0))
        {
            int hashBits = Math.Clamp(BitOperations.Log2((uint)(Canvas.Width * Canvas.Height)) + 1, 14, 20);
            repeats = new RepeatCoder(Canvas, coder, plan.Refines ? 0 : hashBits, memory);
            samples = new SampleCoder(Canvas, coder, plan, repeats, plan.Refines ? 2 : hashBits, memory);
        }
        samples?.StartRow(y);
    }

    public void Dispose() => memory.Dispose();

    /// <summary>Passes over one block's part of a row that is left to the base. Its pixels repeat those above.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Pass(int left, int y)
    {
        int count = Math.Min(BlockGrid.Side, Canvas.Width - left),
            first = Canvas.Index(left, y);
        for (int index = first; y == 0 && index < first + count; index++)
        {
            Canvas.Foresee(index);
            Canvas.Pixels[index] = Canvas.Pixels[index - Canvas.Stride];
        }
        if (y > 0)
            Canvas.Pixels.AsSpan(first - Canvas.Stride, count).CopyTo(Canvas.Pixels.AsSpan(first));
        wasRepeat.AsSpan(left + 1, count).Fill(1);
    }

    /// <summary>Codes a pixel that is not left to the base.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Code(int x, int y, in Aim aim, bool isCoarse)
    {
        int index = Canvas.Index(x, y);
        if (y == 0)
            Canvas.Foresee(index);
        if (!plan.Refines && repeats!.Code(index, x, aim))
            wasRepeat[x + 1] = 1;
        else
            CodeSamples(index, x, y, aim, isCoarse);
    }

    /// <summary>Codes the checksum of the canvas, and returns whether it is right.</summary>
    public bool Finish()
    {
        var crc = new Crc32();
        for (int y = 0; y < Canvas.Height; y++)
            crc.Append(MemoryMarshal.AsBytes(Canvas.Row(y)));
        (uint checksum, uint coded) = (crc.GetCurrentHashAsUInt32(), 0);
        for (int bit = 31; bit >= 0; bit--)
            coded |= (uint)coder.Code(32768, (checksum >> bit & 1) == 1) << bit;
        return coded == checksum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CodeSamples(int index, int x, int y, in Aim aim, bool isCoarse)
    {
        int around = wasRepeat[x] + wasRepeat[x + 1];
        isCoarse = plan.Fine != plan.Coarse && coder.Code(ref tolerances[4 * around + 2 * wasCoarse[x] + wasCoarse[x + 1]], isCoarse);
        samples!.Code(index, x, y, aim, isCoarse ? plan.Coarse : plan.Fine, around);
        if (!plan.Refines)
            repeats!.Learn(index, x);
        (wasRepeat[x + 1], wasCoarse[x + 1]) = (0, (byte)Bit(isCoarse));
    }
}
