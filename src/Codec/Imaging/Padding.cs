using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>
/// Continues a picture to the size that is coded. Its edge fades into a blurred copy of itself: a sudden change would ring into the
/// picture, and an edge that only repeats would be coded with care all the way.
/// </summary>
internal sealed class Padding
{
    /// <summary>In pixels. Each of two passes of the blur is a mean of this far to either side.</summary>
    private const int Radius = 32;

    /// <summary>The pixels over which the edge fades.</summary>
    private const int Fade = 12;

    private readonly PixelLayout inner,
        line;
    private readonly int samples;
    private readonly bool deep;
    private readonly byte[] row = [],
        lastRow = [];

    /// <summary>The last column and the last padded row, blurred along their length.</summary>
    private readonly float[] right = [],
        bottom = [];

    public Padding(PixelView picture)
    {
        inner = picture.Layout;
        line = new(Limits.Padded(inner.Width), 1, inner.Format);
        samples = inner.Format.Samples();
        deep = inner.Format.IsDeep();
        bool isWider = line.Width > inner.Width,
            isTaller = Limits.Padded(inner.Height) > inner.Height;
        if (isWider || isTaller)
            row = new byte[line.RowBytes];
        if (isWider)
        {
            right = new float[inner.Height * samples];
            for (int i = 0; i < right.Length; i++)
                right[i] = Samples.Read(picture.Row(i / samples), (inner.Width - 1) * samples + i % samples, deep);
            right = Blur(Blur(right));
        }
        if (isTaller)
        {
            lastRow = Row(picture, inner.Height - 1).Row(0).ToArray();
            bottom = new float[line.Width * samples];
            for (int i = 0; i < bottom.Length; i++)
                bottom[i] = Samples.Read(lastRow, i, deep);
            bottom = Blur(Blur(bottom));
        }
    }

    /// <summary>One row of the padded picture. It lasts until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PixelView Row(PixelView picture, int y)
    {
        if (y >= inner.Height)
        {
            for (int i = 0; i < bottom.Length; i++)
                Samples.Write(row, i, deep, Faded(Samples.Read(lastRow, i, deep), bottom[i], y + 1 - inner.Height));
        }
        else if (line.Width > inner.Width)
        {
            picture.Row(y).CopyTo(row);
            for (int x = inner.Width; x < line.Width; x++)
            {
                for (int n = 0; n < samples; n++)
                {
                    int edge = Samples.Read(row, (inner.Width - 1) * samples + n, deep);
                    Samples.Write(row, x * samples + n, deep, Faded(edge, right[y * samples + n], x + 1 - inner.Width));
                }
            }
        }
        else
        {
            return new(picture.Row(y), line) { Peak = picture.Peak };
        }
        return new(row, line) { Peak = picture.Peak };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Faded(int edge, float blurred, int distance)
    {
        float t = Math.Min(distance, Fade) / (float)Fade;
        return (int)(edge + (blurred - edge) * t * t * (3 - 2 * t) + 0.5f);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float[] Blur(float[] values)
    {
        var sums = new double[values.Length + samples];
        for (int i = 0; i < values.Length; i++)
            sums[i + samples] = sums[i] + values[i];
        for (int i = 0; i < values.Length; i++)
        {
            int first = Math.Max(0, i / samples - Radius),
                end = Math.Min(values.Length / samples, i / samples + Radius + 1);
            values[i] = (float)((sums[end * samples + i % samples] - sums[first * samples + i % samples]) / (end - first));
        }
        return values;
    }
}
