using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>AVX-512. Without it, two 256-bit halves, so that tests can run this width anywhere.</summary>
[method: MethodImpl(Inline)]
internal readonly unsafe struct Lanes512(Vector512<int> lanes) : ILanes<Lanes512>
{
    private readonly Vector512<int> v = lanes;

    public static int Count => 16;

    [MethodImpl(Inline)]
    public static Lanes512 Load(int* source) => new(Vector512.Load(source));

    [MethodImpl(Inline)]
    public static void Store(Lanes512 value, int* destination) => value.v.Store(destination);

    [MethodImpl(Inline)]
    public static Lanes512 Of(int value) => new(Vector512.Create(value));

    [MethodImpl(Inline)]
    public static Lanes512 Gather(int* table, Lanes512 indices) =>
        Join(Lanes256.Gather(table, indices.Low), Lanes256.Gather(table, indices.High));

    [MethodImpl(Inline)]
    public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a.v + b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a.v - b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a.v * b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator &(Lanes512 a, Lanes512 b) => new(a.v & b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator |(Lanes512 a, Lanes512 b) => new(a.v | b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator ^(Lanes512 a, Lanes512 b) => new(a.v ^ b.v);

    [MethodImpl(Inline)]
    public static Lanes512 operator <<(Lanes512 a, int count) => new(a.v << count);

    [MethodImpl(Inline)]
    public static Lanes512 operator >>(Lanes512 a, int count) => new(a.v >> count);

    [MethodImpl(Inline)]
    public static Lanes512 operator >>>(Lanes512 a, int count) => new(a.v >>> count);

    [MethodImpl(Inline)]
    public static Lanes512 ShiftRightEach(Lanes512 a, Lanes512 counts) =>
        Avx512F.IsSupported
            ? new(Avx512F.ShiftRightArithmeticVariable(a.v, counts.v.AsUInt32()))
            : Join(Lanes256.ShiftRightEach(a.Low, counts.Low), Lanes256.ShiftRightEach(a.High, counts.High));

    [MethodImpl(Inline)]
    public static Lanes512 Min(Lanes512 a, Lanes512 b) => new(Vector512.Min(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes512 MinUnsigned(Lanes512 a, Lanes512 b) => new(Vector512.Min(a.v.AsUInt32(), b.v.AsUInt32()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.Max(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes512 Abs(Lanes512 a) => new(Vector512.Abs(a.v));

    [MethodImpl(Inline)]
    public static int Sum(Lanes512 a) => Vector512.Sum(a.v);

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyPairs(Lanes512 a, Lanes512 b) =>
        Avx512BW.IsSupported
            ? new(Avx512BW.MultiplyAddAdjacent(a.v.AsInt16(), b.v.AsInt16()))
            : Join(Lanes256.MultiplyPairs(a.Low, b.Low), Lanes256.MultiplyPairs(a.High, b.High));

    [MethodImpl(Inline)]
    public static void ArrangePairs(ref Lanes512 b0, ref Lanes512 b1) { }

    /// <summary>.NET has no 512-bit VNNI for signed pairs.</summary>
    [MethodImpl(Inline)]
    public static void AccumulatePairs(ref Lanes512 left, ref Lanes512 right, Lanes512 x, Lanes512 b0, Lanes512 b1)
    {
        left += MultiplyPairs(x, b0);
        right += MultiplyPairs(x, b1);
    }

    [MethodImpl(Inline)]
    public static Lanes512 Pack(Lanes512 a, Lanes512 b) =>
        Avx512BW.IsSupported
            ? new(
                Avx512F.PermuteVar8x64(Avx512BW.PackSignedSaturate(a.v, b.v).AsInt64(), Vector512.Create(0L, 2, 4, 6, 1, 3, 5, 7)).AsInt32()
            )
            : new(Vector512.NarrowWithSaturation(a.v, b.v).AsInt32());

    /// <summary>For a plain select, the JIT would build a mask register each time.</summary>
    [MethodImpl(Inline)]
    public static Lanes512 Blend(Lanes512 even, Lanes512 odd) =>
        Avx512F.IsSupported
            ? new(Avx512F.TernaryLogic(even.v, odd.v, OfWide(uint.MaxValue).v, 0xE4))
            : Join(Lanes256.Blend(even.Low, odd.Low), Lanes256.Blend(even.High, odd.High));

    [MethodImpl(Inline)]
    public static Lanes512 OfWide(long value) => new(Vector512.Create(value).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyWide(Lanes512 a, Lanes512 b) =>
        Avx512F.IsSupported
            ? new(Avx512F.Multiply(a.v, b.v).AsInt32())
            : Join(Lanes256.MultiplyWide(a.Low, b.Low), Lanes256.MultiplyWide(a.High, b.High));

    [MethodImpl(Inline)]
    public static Lanes512 AddWide(Lanes512 a, Lanes512 b) => new((a.v.AsInt64() + b.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 ShiftLeftWide(Lanes512 a, int count) => new((a.v.AsInt64() << count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 ShiftRightWide(Lanes512 a, int count) => new((a.v.AsInt64() >>> count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 ClampWide(Lanes512 a, Lanes512 low, Lanes512 high) =>
        new(Vector512.Min(Vector512.Max(a.v.AsInt64(), low.v.AsInt64()), high.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static long SumWide(Lanes512 a) => Vector512.Sum(a.v.AsInt64());

    [MethodImpl(Inline)]
    public static Lanes512 AddF(Lanes512 a, Lanes512 b) => new((a.v.AsSingle() + b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 SubtractF(Lanes512 a, Lanes512 b) => new((a.v.AsSingle() - b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyF(Lanes512 a, Lanes512 b) => new((a.v.AsSingle() * b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 DivideF(Lanes512 a, Lanes512 b) => new((a.v.AsSingle() / b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyAddF(Lanes512 a, Lanes512 b, Lanes512 c) =>
        new(Vector512.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static void AccumulateF(ref Lanes512 sum, Lanes512 a, Lanes512 b) =>
        Unsafe.AsRef(in sum.v) = Vector512.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), sum.v.AsSingle()).AsInt32();

    [MethodImpl(Inline)]
    public static Lanes512 MinF(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MaxF(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 SqrtF(Lanes512 a) => new(Vector512.Sqrt(a.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static float SumF(Lanes512 a) => Vector512.Sum(a.v.AsSingle());

    [MethodImpl(Inline)]
    public static Lanes512 SumEachF(int* registers) =>
        AddPairs(AddPairs(SumFour(registers), SumFour(registers + 64)), AddPairs(SumFour(registers + 128), SumFour(registers + 192)));

    [MethodImpl(Inline)]
    public static Lanes512 RoundF(Lanes512 a) => new(Vector512.ConvertToInt32Native(Vector512.Round(a.v.AsSingle())));

    [MethodImpl(Inline)]
    public static Lanes512 ToFloat(Lanes512 a) => new(Vector512.ConvertToSingle(a.v).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 AddD(Lanes512 a, Lanes512 b) => new((a.v.AsDouble() + b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MultiplyD(Lanes512 a, Lanes512 b) => new((a.v.AsDouble() * b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 DivideD(Lanes512 a, Lanes512 b) => new((a.v.AsDouble() / b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 MinD(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a.v.AsDouble(), b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 FloorD(Lanes512 a) => new(Vector512.Floor(a.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes512 SqrtD(Lanes512 a) => new(Vector512.Sqrt(a.v.AsDouble()).AsInt32());

    private static Vector512<int> Evens
    {
        [MethodImpl(Inline)]
        get => Vector512.Create(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    }

    private Lanes256 Low => new(v.GetLower());

    private Lanes256 High => new(v.GetUpper());

    private static Lanes512 Join(Lanes256 low, Lanes256 high) => new(Vector512.Create(low.Vector, high.Vector));

    /// <summary>Each register's sum is spread over a quarter of the lanes.</summary>
    [MethodImpl(Inline)]
    private static Lanes512 SumFour(int* registers) =>
        AddPairs(AddPairs(Load(registers), Load(registers + 16)), AddPairs(Load(registers + 32), Load(registers + 48)));

    /// <inheritdoc cref="Lanes128.AddPairsF"/>
    [MethodImpl(Inline)]
    private static Lanes512 AddPairs(Lanes512 a, Lanes512 b) =>
        Avx512F.IsSupported
            ? AddF(new(Avx512F.PermuteVar16x32x2(a.v, Evens, b.v)), new(Avx512F.PermuteVar16x32x2(a.v, Evens + Vector512<int>.One, b.v)))
            : Join(AddPairs(a), AddPairs(b));

    private static Lanes256 AddPairs(Lanes512 a) =>
        Lanes256.AddF(new(Vector512.Shuffle(a.v, Evens).GetLower()), new(Vector512.Shuffle(a.v, Evens + Vector512<int>.One).GetLower()));
}
