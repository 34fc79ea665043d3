using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>What a blur takes to lie beyond a picture's edge.</summary>
internal enum Border
{
    /// <summary>Zeros, as the score defines it.</summary>
    Zeros,

    /// <summary>Nothing: the taps within are scaled up. For a crop, whose edge is no edge of its photo.</summary>
    Ignored,
}

/// <summary>The Gaussian of SSIMULACRA2, for planes of one size.</summary>
internal sealed class Blur
{
    private const int Radius = 4;

    /// <summary>The response of the reference's recursive filter of sigma 1.5, from its centre on.</summary>
    private static readonly float[] Taps = [0.2646211055f, 0.2129285920f, 0.1093353728f, 0.0360111147f, 0.0094143678f];

    private readonly Plane across;
    private readonly float[] line,
        zeros;

    /// <summary>One over the blur of ones, if the border is ignored.</summary>
    private readonly Plane? gain;

    public Blur(Plane like, Border border, PlaneArena arena)
    {
        int columns = Plane.Padded(like.Width);
        across = arena.Take(columns, like.Height);
        line = new float[columns + 2 * Radius];
        zeros = new float[columns];
        if (border == Border.Zeros)
            return;
        Plane ones = arena.Like(like);
        ones.Values.Fill(1);
        Filter(ones);
        foreach (ref float value in ones.Values)
            value = 1 / value;
        gain = ones;
    }

    public void Apply(Plane plane)
    {
        Filter(plane);
        Amplify(plane);
    }

    /// <summary>Takes a gradient back through <see cref="Apply"/>.</summary>
    public void ApplyAdjoint(Plane plane)
    {
        Amplify(plane);
        Filter(plane);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Amplify(Plane plane)
    {
        if (gain is not { } factors)
            return;
        Span<Vector<float>> values = plane.Vectors,
            by = factors.Vectors;
        for (int i = 0; i < values.Length; i++)
            values[i] *= by[i];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Filter(Plane plane)
    {
        line.AsSpan().Clear();
        for (int y = 0; y < plane.Height; y++)
        {
            plane.Row(y).CopyTo(line.AsSpan(Radius));
            Span<float> sums = across.Row(y);
            Scale(line.AsSpan(Radius), sums);
            for (int tap = 1; tap <= Radius; tap++)
                AddPair(line.AsSpan(Radius - tap), line.AsSpan(Radius + tap), Taps[tap], sums);
        }
        for (int y = 0; y < plane.Height; y++)
        {
            Span<float> sums = line.AsSpan(0, across.Width);
            Scale(across.Row(y), sums);
            for (int tap = 1; tap <= Radius; tap++)
                AddPair(y >= tap ? across.Row(y - tap) : zeros, y + tap < plane.Height ? across.Row(y + tap) : zeros, Taps[tap], sums);
            sums[..plane.Width].CopyTo(plane.Row(y));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scale(ReadOnlySpan<float> centre, Span<float> sums)
    {
        for (int x = 0; x < sums.Length; x += Vector<float>.Count)
            (new Vector<float>(centre[x..]) * Taps[0]).CopyTo(sums[x..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddPair(ReadOnlySpan<float> before, ReadOnlySpan<float> after, float tap, Span<float> sums)
    {
        for (int x = 0; x < sums.Length; x += Vector<float>.Count)
            (new Vector<float>(sums[x..]) + (new Vector<float>(before[x..]) + new Vector<float>(after[x..])) * tap).CopyTo(sums[x..]);
    }
}
