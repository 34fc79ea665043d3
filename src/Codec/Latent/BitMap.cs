using System.Drawing;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Latent;

/// <summary>Watches a base being written or read, for where its bits went.</summary>
/// <param name="pixels">The base's size.</param>
/// <param name="counted">The latent's positions whose bits are wanted. Null is all.</param>
internal sealed class BitMap(Size pixels, int slices, bool[]? counted = null)
{
    /// <summary>That of the latent.</summary>
    public int Width { get; } = Session.LatentGrid(pixels).Across;

    /// <summary>Each position's bits, with its share of the hyper-latent's.</summary>
    public float[] Bits { get; } = new float[Session.LatentGrid(pixels).Length];

    /// <summary>The hyper-latent's bits, then each slice's.</summary>
    public double[] BitsBySlice { get; } = new double[1 + slices];

    /// <summary>That of the region whose symbols come next, in positions.</summary>
    public Point Corner { get; set; }

    /// <param name="inSlice">-1 for the hyper-latent.</param>
    /// <param name="cost">The bits of a symbol, from its index and its value.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Coded(int inSlice, Layout positions, ReadOnlySpan<int> symbols, Func<int, int, double> cost)
    {
        int side = inSlice < 0 ? CodecModel.HyperStride / CodecModel.LatentStride : 1;
        for (int first = 0; first < symbols.Length; first += positions.Channels)
        {
            positions.Locate(first / positions.Channels, out int y, out int x);
            int position = (Corner.Y + y * side) * Width + Corner.X + x * side;
            if (side == 1 && counted?[position] == false)
                continue;
            double bits = 0;
            for (int i = first; i < first + positions.Channels; i++)
                bits += cost(i, symbols[i]);
            BitsBySlice[inSlice + 1] += bits;
            for (int n = 0; n < side * side; n++)
                Bits[position + n / side * Width + n % side] += (float)bits / (side * side);
        }
    }
}
