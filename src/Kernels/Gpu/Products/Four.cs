using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>One 128-bit load. ILGPU would put an array in local memory, so register tiles are made of fields.</summary>
internal struct Four(int a, int b, int c, int d)
{
    public int A = a, B = b, C = c, D = d;

    /// <summary>The low int16 of each word.</summary>
    public readonly Four Low => new(A << 16 >> 16, B << 16 >> 16, C << 16 >> 16, D << 16 >> 16);

    public readonly Four High => new(A >> 16, B >> 16, C >> 16, D >> 16);

    /// <summary><c>sum</c> plus the dot product, of floats or of unpacked mantissas.</summary>
    public readonly int Dot<TMath>(Four other, int sum)
        where TMath : struct, IArithmetic =>
        Step<TMath>(D, other.D, Step<TMath>(C, other.C, Step<TMath>(B, other.B, Step<TMath>(A, other.A, sum))));

    private static int Step<TMath>(int a, int b, int sum)
        where TMath : struct, IArithmetic =>
        TMath.IsFixed ? a * b + sum : FloatArithmetic.Word(FloatArithmetic.Real(a) * FloatArithmetic.Real(b) + FloatArithmetic.Real(sum));
}

/// <summary>Four loads that are in flight together.</summary>
internal struct Sixteen
{
    public Four A, B, C, D;

    public static Sixteen Load(ILGPU.ArrayView<Four> from, int first, int spacing) =>
        new()
        {
            A = from[first],
            B = from[first + spacing],
            C = from[first + 2 * spacing],
            D = from[first + 3 * spacing],
        };
}
