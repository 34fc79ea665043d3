using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>One 128-bit load. ILGPU would put an array in local memory, so register tiles are made of fields.</summary>
internal struct Four(int a, int b, int c, int d)
{
    public int A = a,
        B = b,
        C = c,
        D = d;

    /// <summary>The low int16 of each word.</summary>
    public readonly Four Low => new(A << 16 >> 16, B << 16 >> 16, C << 16 >> 16, D << 16 >> 16);

    public readonly Four High => new(A >> 16, B >> 16, C >> 16, D >> 16);

    public readonly long Energy => FixedPoint.Energy(A) + FixedPoint.Energy(B) + FixedPoint.Energy(C) + FixedPoint.Energy(D);

    /// <summary>The same memory in fours. It must start at a multiple of 16 bytes, if it is used.</summary>
    public static ArrayView<Four> In(ArrayView<int> words) => words.AsAligned(16).Cast<Four>();

    /// <summary>Drops the first, and adds a last. Registers cannot be indexed, so in a loop the four file past.</summary>
    public readonly Four Then(int next) => new(B, C, D, next);

    /// <summary>In fixed point, it saturates.</summary>
    public readonly Four Plus<TMath>(Four other)
        where TMath : struct, IArithmetic =>
        new(TMath.Add(A, other.A), TMath.Add(B, other.B), TMath.Add(C, other.C), TMath.Add(D, other.D));

    public readonly Four Minus<TMath>(Four other)
        where TMath : struct, IArithmetic =>
        new(TMath.Subtract(A, other.A), TMath.Subtract(B, other.B), TMath.Subtract(C, other.C), TMath.Subtract(D, other.D));

    /// <summary>This plus or minus another. Fixed point does not saturate.</summary>
    public readonly Four Plus<TMath>(int sign, Four other)
        where TMath : struct, IArithmetic =>
        new(Plus<TMath>(A, sign, other.A), Plus<TMath>(B, sign, other.B), Plus<TMath>(C, sign, other.C), Plus<TMath>(D, sign, other.D));

    public readonly Four Activated<TMath>(Activation activation, Buffers tables)
        where TMath : struct, IArithmetic =>
        activation == Activation.None
            ? this
            : new(
                Scalar<TMath>.Activate(A, activation, tables),
                Scalar<TMath>.Activate(B, activation, tables),
                Scalar<TMath>.Activate(C, activation, tables),
                Scalar<TMath>.Activate(D, activation, tables)
            );

    /// <summary><c>sum</c> plus the dot product of whole words.</summary>
    public readonly Sum Dot<TMath>(Four other, Sum sum)
        where TMath : struct, IArithmetic =>
        TMath.MultiplyAdd(TMath.MultiplyAdd(TMath.MultiplyAdd(TMath.MultiplyAdd(sum, A, other.A), B, other.B), C, other.C), D, other.D);

    /// <summary><c>sum</c> plus the dot product, of floats or of unpacked mantissas.</summary>
    public readonly int Dot<TMath>(Four other, int sum)
        where TMath : struct, IArithmetic =>
        Step<TMath>(D, other.D, Step<TMath>(C, other.C, Step<TMath>(B, other.B, Step<TMath>(A, other.A, sum))));

    private static int Plus<TMath>(int a, int sign, int b)
        where TMath : struct, IArithmetic =>
        TMath.IsFixed ? a + sign * b : FloatArithmetic.Word(FloatArithmetic.Real(a) + sign * FloatArithmetic.Real(b));

    private static int Step<TMath>(int a, int b, int sum)
        where TMath : struct, IArithmetic =>
        TMath.IsFixed ? a * b + sum : FloatArithmetic.Word(FloatArithmetic.Real(a) * FloatArithmetic.Real(b) + FloatArithmetic.Real(sum));
}

/// <summary>Four loads that are in flight together.</summary>
internal struct Sixteen
{
    public Four A,
        B,
        C,
        D;

    public static Sixteen Load(ArrayView<Four> from, int first, int spacing) =>
        new()
        {
            A = from[first],
            B = from[first + spacing],
            C = from[first + 2 * spacing],
            D = from[first + 3 * spacing],
        };
}
