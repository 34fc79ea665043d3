using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>Four channels' sums on their way to outputs. In fixed point they have 64 bits.</summary>
internal readonly struct WideFour<TMath>(Sum a, Sum b, Sum c, Sum d)
    where TMath : struct, IArithmetic
{
    private readonly Sum a = a,
        b = b,
        c = c,
        d = d;

    /// <summary>One component of a row's dot products, rescaled.</summary>
    public static WideFour<TMath> Of(Buffers buffers, ProductArguments product, int component, int filter, FourSums sums, Strided exponents)
    {
        Four dots = sums[component],
            fractions = TMath.IsFixed ? product.FractionsOf(buffers, component, filter) : default;
        int exponent = TMath.IsFixed ? exponents[component] : 0;
        return new(
            Term(dots.A, exponent - fractions.A),
            Term(dots.B, exponent - fractions.B),
            Term(dots.C, exponent - fractions.C),
            Term(dots.D, exponent - fractions.D)
        );
    }

    public static WideFour<TMath> operator +(WideFour<TMath> x, WideFour<TMath> y) =>
        new(TMath.Add(x.a, y.a), TMath.Add(x.b, y.b), TMath.Add(x.c, y.c), TMath.Add(x.d, y.d));

    public static WideFour<TMath> operator -(WideFour<TMath> x, WideFour<TMath> y) =>
        new(Subtract(x.a, y.a), Subtract(x.b, y.b), Subtract(x.c, y.c), Subtract(x.d, y.d));

    public WideFour<TMath> MultiplyAdd(Four x, Four y) =>
        new(TMath.MultiplyAdd(a, x.A, y.A), TMath.MultiplyAdd(b, x.B, y.B), TMath.MultiplyAdd(c, x.C, y.C), TMath.MultiplyAdd(d, x.D, y.D));

    public Four Narrow(int fractionBits) =>
        new(TMath.Narrow(a, fractionBits), TMath.Narrow(b, fractionBits), TMath.Narrow(c, fractionBits), TMath.Narrow(d, fractionBits));

    public Four WithBias(Four bias) => new(WithBias(a, bias.A), WithBias(b, bias.B), WithBias(c, bias.C), WithBias(d, bias.D));

    private static Sum Term(int dot, int exponent) =>
        TMath.IsFixed ? new Sum { Whole = FixedPoint.Rescale(dot, exponent) } : new Sum { Real = FloatArithmetic.Real(dot) };

    private static Sum Subtract(Sum x, Sum y) => TMath.IsFixed ? new Sum { Whole = x.Whole - y.Whole } : new Sum { Real = x.Real - y.Real };

    private static int WithBias(Sum sum, int bias) =>
        TMath.IsFixed ? FixedPoint.Saturate(sum.Whole + bias) : TMath.Add(FloatArithmetic.Word(sum.Real), bias);
}
