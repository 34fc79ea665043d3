using System.Buffers;
using System.Drawing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>One channel of a picture in float, with zeros after its last value up to a whole vector.</summary>
internal readonly struct Plane(float[] memory, int width, int height)
{
    public int Width => width;

    public int Height => height;

    public int Count => width * height;

    public Span<float> Values => memory.AsSpan(0, Count);

    public Span<Vector<float>> Vectors => MemoryMarshal.Cast<float, Vector<float>>(memory.AsSpan(0, Padded(Count)));

    public static int Padded(int count) => (count + Vector<float>.Count - 1) / Vector<float>.Count * Vector<float>.Count;

    public Span<float> Row(int y) => memory.AsSpan(y * width, width);

    public void ClearOutside(Rectangle kept)
    {
        Values[..(kept.Top * width)].Clear();
        Values[(kept.Bottom * width)..].Clear();
        for (int y = kept.Top; y < kept.Bottom; y++)
        {
            Row(y)[..kept.Left].Clear();
            Row(y)[kept.Right..].Clear();
        }
    }

    /// <summary>Sets a plane of half the size, rounded up, to the means of 2x2 values. An odd side repeats its edge.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void HalveInto(Plane half)
    {
        for (int y = 0; y < half.Height; y++)
        {
            Span<float> upper = Row(2 * y),
                lower = Row(Math.Min(2 * y + 1, height - 1)),
                means = half.Row(y);
            for (int x = 0; x < means.Length; x++)
            {
                int right = Math.Min(2 * x + 1, width - 1);
                means[x] = (upper[2 * x] + upper[right] + lower[2 * x] + lower[right]) / 4;
            }
        }
    }

    /// <summary>Adds the adjoint of <see cref="HalveInto"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddDoubled(Plane half)
    {
        for (int y = 0; y < 2 * half.Height; y++)
        {
            Span<float> row = Row(Math.Min(y, height - 1)),
                coarse = half.Row(y / 2);
            for (int x = 0; x < 2 * coarse.Length; x++)
                row[Math.Min(x, width - 1)] += coarse[x >> 1] / 4;
        }
    }
}

/// <summary>Lends planes from the shared pool until it is disposed of.</summary>
internal sealed class PlaneArena : IDisposable
{
    private readonly List<float[]> lent = [];

    /// <summary>A plane of zeros.</summary>
    public Plane Take(int width, int height)
    {
        lent.Add(ArrayPool<float>.Shared.Rent(Plane.Padded(width * height)));
        var plane = new Plane(lent[^1], width, height);
        plane.Vectors.Clear();
        return plane;
    }

    public Plane Like(Plane other) => Take(other.Width, other.Height);

    public void Dispose()
    {
        foreach (float[] memory in lent)
            ArrayPool<float>.Shared.Return(memory);
        lent.Clear();
    }
}
