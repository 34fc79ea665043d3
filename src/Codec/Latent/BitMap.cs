using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>Watches a base being decoded, for where its bits went.</summary>
internal sealed class BitMap(FileHeader header, int slices) : ISymbolObserver
{
    /// <summary>That of the latent.</summary>
    public int Width { get; } = Positions(header.Base.Width);

    /// <summary>Each position's bits, with its share of the hyper-latent's.</summary>
    public float[] Bits { get; } = new float[Positions(header.Base.Width) * Positions(header.Base.Height)];

    /// <summary>The hyper-latent's bits, then each slice's.</summary>
    public double[] BitsBySlice { get; } = new double[1 + slices];

    public void Decoded(int inSlice, Layout positions, ReadOnlySpan<int> symbols, Func<int, int, double> cost)
    {
        int side = Width / positions.Width;
        for (int first = 0; first < symbols.Length; first += positions.Channels)
        {
            double bits = 0;
            for (int i = first; i < first + positions.Channels; i++)
                bits += cost(i, symbols[i]);
            BitsBySlice[inSlice + 1] += bits;
            positions.Locate(first / positions.Channels, out int y, out int x);
            for (int n = 0; n < side * side; n++)
                Bits[(y * side + n / side) * Width + x * side + n % side] += (float)bits / (side * side);
        }
    }

    private static int Positions(int pixels) => Limits.Padded(pixels) / CodecModel.LatentStride;
}
