using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Pictures;

/// <summary>
/// Multi-scale structural similarity (Wang, Simoncelli and Bovik 2003) as learned codecs report it: on each of R, G and B with
/// an 11-tap Gaussian and no padding, then averaged. A picture under 176 pixels a side uses the scales that fit.
/// </summary>
internal static class MsSsim
{
    public const int Window = 11;

    private const float C1 = 0.01f * 0.01f,
        C2 = 0.03f * 0.03f;

    private static readonly double[] Exponents = [0.0448, 0.2856, 0.3001, 0.2363, 0.1333];
    private static readonly float[] Taps = Gaussian();

    /// <summary>Both pictures are RGB from 0 to 1, channels last, and at least <see cref="Window"/> a side.</summary>
    /// <param name="gradient">Unless it is empty, gets the gradient with respect to <paramref name="decoded"/>.</param>
    public static double Measure(
        ReadOnlySpan<float> original,
        ReadOnlySpan<float> decoded,
        int width,
        int height,
        Span<float> gradient = default
    )
    {
        double total = 0;
        for (int channel = 0; channel < 3; channel++)
        {
            var scales = new List<Scale>();
            (Plane x, Plane y) = (Plane.Of(original, width, height, channel), Plane.Of(decoded, width, height, channel));
            for (bool last = false; !last; (x, y) = (x.Halve(), y.Halve()))
            {
                last = scales.Count == Exponents.Length - 1 || Math.Min(x.Width, x.Height) < 2 * Window;
                scales.Add(new Scale(x, y, last, !gradient.IsEmpty));
            }

            double share = Exponents.Sum() / Exponents.Take(scales.Count).Sum();
            double similarity = scales.Select((scale, s) => Math.Pow(scale.Value, Exponents[s] * share)).Aggregate((a, b) => a * b);
            total += similarity / 3;
            if (gradient.IsEmpty)
                continue;

            Plane? coarser = null;
            for (int s = scales.Count - 1; s >= 0; s--)
            {
                Plane slope = scales[s].Slope!;
                TensorPrimitives.Multiply(slope.Values, (float)(similarity / 3 * Exponents[s] * share / scales[s].Value), slope.Values);
                coarser?.SpreadInto(slope);
                coarser = slope;
            }
            for (int i = 0; i < width * height; i++)
                gradient[3 * i + channel] = coarser!.Values[i];
        }
        return total;
    }

    private static float[] Gaussian()
    {
        double[] bell = [.. Enumerable.Range(-Window / 2, Window).Select(offset => Math.Exp(-offset * offset / (2 * 1.5 * 1.5)))];
        return [.. bell.Select(value => (float)(value / bell.Sum()))];
    }

    /// <summary>The mean contrast-structure term of one scale, times the luminance term at the last.</summary>
    private sealed class Scale
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public Scale(Plane x, Plane y, bool withLuminance, bool withSlope)
        {
            Plane meanX = x.Blur(),
                meanY = y.Blur(),
                xx = x.Times(x).Blur(),
                yy = y.Times(y).Blur(),
                xy = x.Times(y).Blur();
            double sum = 0;
            for (int i = 0; i < meanX.Values.Length; i++)
            {
                float a = meanX.Values[i],
                    b = meanY.Values[i];
                float spread = xx.Values[i] - a * a + yy.Values[i] - b * b + C2,
                    structure = (2 * (xy.Values[i] - a * b) + C2) / spread;
                float light = a * a + b * b + C1,
                    luminance = withLuminance ? (2 * a * b + C1) / light : 1;
                sum += luminance * structure;

                // The planes now become the slopes with respect to themselves.
                xy.Values[i] = 2 * luminance / spread;
                yy.Values[i] = -luminance * structure / spread;
                meanY.Values[i] =
                    2 * luminance * (b * structure - a) / spread + (withLuminance ? 2 * structure * (a - b * luminance) / light : 0);
            }
            Value = Math.Max(sum / meanX.Values.Length, 1e-6);
            if (!withSlope)
                return;

            Slope = meanY.Unblur();
            TensorPrimitives.MultiplyAdd(xy.Unblur().Values, x.Values, Slope.Values, Slope.Values);
            TensorPrimitives.MultiplyAdd(yy.Unblur().Times(y).Values, 2, Slope.Values, Slope.Values);
            TensorPrimitives.Divide(Slope.Values, meanX.Values.Length, Slope.Values);
        }

        public double Value { get; }

        public Plane? Slope { get; }
    }

    private sealed class Plane(int width, int height)
    {
        public int Width { get; } = width;

        public int Height { get; } = height;

        public float[] Values { get; } = new float[width * height];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public static Plane Of(ReadOnlySpan<float> rgb, int width, int height, int channel)
        {
            var plane = new Plane(width, height);
            for (int i = 0; i < plane.Values.Length; i++)
                plane.Values[i] = rgb[3 * i + channel];
            return plane;
        }

        public Plane Times(Plane other)
        {
            var product = new Plane(Width, Height);
            TensorPrimitives.Multiply(Values, other.Values, product.Values);
            return product;
        }

        public Plane Blur() => Filter(across: true).Filter(across: false);

        /// <summary>The adjoint of <see cref="Blur"/>: since the taps are symmetric, the blur of this plane in a frame of zeros.</summary>
        public Plane Unblur()
        {
            const int Frame = Window - 1;
            var framed = new Plane(Width + 2 * Frame, Height + 2 * Frame);
            for (int y = 0; y < Height; y++)
                Values.AsSpan(y * Width, Width).CopyTo(framed.Values.AsSpan((y + Frame) * framed.Width + Frame));
            return framed.Blur();
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public Plane Halve()
        {
            var half = new Plane(Width / 2, Height / 2);
            for (int y = 0; y < 2 * half.Height; y++)
            {
                for (int x = 0; x < 2 * half.Width; x++)
                    half.Values[y / 2 * half.Width + x / 2] += Values[y * Width + x] / 4;
            }
            return half;
        }

        /// <summary>The adjoint of <see cref="Halve"/>, added to a finer plane.</summary>
        public void SpreadInto(Plane finer)
        {
            for (int y = 0; y < 2 * Height; y++)
            {
                for (int x = 0; x < 2 * Width; x++)
                    finer.Values[y * finer.Width + x] += Values[y / 2 * Width + x / 2] / 4;
            }
        }

        /// <summary>Filters along one axis, which gets shorter.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private Plane Filter(bool across)
        {
            Plane result = across ? new(Width - Window + 1, Height) : new(Width, Height - Window + 1);
            (float[] taps, int stride, int lanes) = (Taps, across ? 1 : Width, Vector<float>.Count);
            for (int y = 0; y < result.Height; y++)
            {
                int x = 0;
                for (; x + lanes <= result.Width; x += lanes)
                {
                    Vector<float> sum = default;
                    for (int tap = 0; tap < taps.Length; tap++)
                        sum += new Vector<float>(Values, y * Width + x + tap * stride) * taps[tap];
                    sum.CopyTo(result.Values, y * result.Width + x);
                }
                for (; x < result.Width; x++)
                {
                    for (int tap = 0; tap < taps.Length; tap++)
                        result.Values[y * result.Width + x] += Values[y * Width + x + tap * stride] * taps[tap];
                }
            }
            return result;
        }
    }
}
