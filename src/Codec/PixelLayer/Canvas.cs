using System.Runtime.CompilerServices;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// A tile's pixels as the decoder knows them, with margins, so that every neighbour is a plain offset away. A pixel is up to four
/// samples of 16 bits, the first to be coded lowest.
/// </summary>
internal sealed class Canvas
{
    public const int Margin = 4;

    public Canvas(int width, int height, bool hasBase, TileMemory memory)
    {
        (Width, Height, Stride) = (width, height, width + 2 * Margin);
        Base = (Margin + height + 1) * Stride;
        Pixels = memory.Take<ulong>(hasBase ? 2 * Base : Base);
    }

    public int Width { get; }

    public int Height { get; }

    public int Stride { get; }

    /// <summary>From a pixel to the base's at the same place.</summary>
    public int Base { get; }

    public ulong[] Pixels { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Sample(ulong pixel, int channel) => (ushort)(pixel >> (16 * channel));

    public int Index(int x, int y) => (Margin + y) * Stride + Margin + x;

    public Span<ulong> Row(int y) => Pixels.AsSpan(Index(0, y), Width);

    public Span<ulong> BaseRow(int y) => Pixels.AsSpan(Base + Index(0, y), Width);

    /// <summary>Repeats the base's edges, once its rows are there.</summary>
    public void FinishBase()
    {
        for (int y = 0; y < Height; y++)
            Extend(Base + Index(0, y));
        CopyRow(Base + Index(0, 0), -Stride);
        CopyRow(Base + Index(0, Height - 1), Stride);
    }

    /// <summary>Until the first row is whole, all that lies above a pixel reads as the pixel before it.</summary>
    public void Foresee(int index)
    {
        for (int up = 1; up <= Margin; up++)
            Pixels.AsSpan(index - up * Stride - Margin, 2 * Margin + 1).Fill(Pixels[index - 1]);
    }

    /// <summary>Repeats a row's ends, and starts the next row's left margin with its first pixel.</summary>
    public void FinishRow(int y)
    {
        Extend(Index(0, y));
        for (int up = 1; y == 0 && up <= Margin; up++)
            CopyRow(Index(0, 0), -up * Stride);
        Pixels.AsSpan(Index(-Margin, y + 1), Margin).Fill(Pixels[Index(0, y)]);
    }

    private void Extend(int first)
    {
        Pixels.AsSpan(first - Margin, Margin).Fill(Pixels[first]);
        Pixels.AsSpan(first + Width, Margin).Fill(Pixels[first + Width - 1]);
    }

    private void CopyRow(int first, int offset) => Array.Copy(Pixels, first - Margin, Pixels, first - Margin + offset, Stride);
}
