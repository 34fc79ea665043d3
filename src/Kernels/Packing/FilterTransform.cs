using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Packing;

/// <summary>Winograd's <c>G g G^T</c>, on vectors of channels.</summary>
internal static unsafe class FilterTransform
{
    /// <summary>Those that the transform adds in fixed point, where it stays in integers.</summary>
    public static int FractionBits(Tiling tiling) =>
        tiling switch
        {
            Tiling.Winograd2 => 2,
            Tiling.Winograd4 => LargeTile.FilterBits,
            _ => 0,
        };

    /// <summary>Turns one filter, ordered (tap, channel), into its components. It may change the filter, and a vector past it.</summary>
    [MethodImpl(Hot)]
    public static void Apply<T, TMath>(Tiling tiling, int* filter, int length, int* components, nint pitch)
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        if (tiling == Tiling.Direct)
        {
            new Span<int>(filter, length).CopyTo(new Span<int>(components, length));
            return;
        }

        for (nint i = 0; TMath.IsFixed && tiling == Tiling.Winograd4 && i < 9 * length; i += T.Count)
        {
            Sums<T> scaled = TMath.MultiplyAddBroadcast(default, T.Load(filter + i), T.Of(LargeTile.FilterScale));
            T.Store(FixedVectors<T>.RoundShift(scaled, 32), filter + i);
        }

        int side = (int)tiling + 2;
        int* half = stackalloc int[6 * 3 * 16 + 16];
        half = Scratch.Align(half);
        for (nint c = 0; c < length; c += T.Count)
        {
            for (nint x = 0; x < 3; x++)
                Line<T, TMath>(tiling, filter + x * length + c, 3 * length, half + x * T.Count, 3 * T.Count);
            for (nint y = 0; y < side; y++)
                Line<T, TMath>(tiling, half + y * 3 * T.Count, T.Count, components + y * side * pitch + c, pitch);
        }
    }

    [MethodImpl(Inline)]
    private static void Line<T, TMath>(Tiling tiling, int* from, nint fromPitch, int* to, nint toPitch)
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        T g0 = T.Load(from),
            g1 = T.Load(from + fromPitch),
            g2 = T.Load(from + 2 * fromPitch),
            ends = TMath.Plus(g0, g2);
        if (TMath.IsFixed && tiling == Tiling.Winograd4)
        {
            T near = g0 * T.Of(-18) - (g2 << 3), far = (g0 << 3) + g2 * T.Of(18), middle = g1 * T.Of(12);
            T.Store(g0 * T.Of(65), to);
            T.Store(near - middle, to + toPitch);
            T.Store(near + middle, to + 2 * toPitch);
            T.Store(far + middle, to + 3 * toPitch);
            T.Store(far - middle, to + 4 * toPitch);
            T.Store(g2 * T.Of(65), to + 5 * toPitch);
        }
        else if (TMath.IsFixed)
        {
            T.Store(g0 + g0, to);
            T.Store(ends + g1, to + toPitch);
            T.Store(ends - g1, to + 2 * toPitch);
            T.Store(g2 + g2, to + 3 * toPitch);
        }
        else if (tiling == Tiling.Winograd2)
        {
            T.Store(g0, to);
            T.Store(Times(T.AddF(ends, g1), 0.5f), to + toPitch);
            T.Store(Times(T.SubtractF(ends, g1), 0.5f), to + 2 * toPitch);
            T.Store(g2, to + 3 * toPitch);
        }
        else
        {
            T far = T.AddF(Times(g0, 1 / 24f), Times(g2, 1 / 6f)),
                middle = Times(g1, 1 / 12f);
            T.Store(Times(g0, 0.25f), to);
            T.Store(Times(T.AddF(ends, g1), -1 / 6f), to + toPitch);
            T.Store(Times(T.SubtractF(ends, g1), -1 / 6f), to + 2 * toPitch);
            T.Store(T.AddF(far, middle), to + 3 * toPitch);
            T.Store(T.SubtractF(far, middle), to + 4 * toPitch);
            T.Store(g2, to + 5 * toPitch);
        }
    }

    [MethodImpl(Inline)]
    private static T Times<T>(T x, float factor)
        where T : unmanaged, ILanes<T> => T.MultiplyF(x, FloatVectors<T>.Of(factor));
}
