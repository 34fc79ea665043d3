using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>AVX2. Without it, two 128-bit halves, so that tests can run this width anywhere.</summary>
[method: MethodImpl(Inline)]
internal readonly unsafe struct Lanes256(Vector256<int> lanes) : ILanes<Lanes256>
{
    private readonly Vector256<int> v = lanes;

    public static int Count => 8;

    [MethodImpl(Inline)]
    public static Lanes256 Load(int* source) => new(Vector256.Load(source));

    [MethodImpl(Inline)]
    public static void Store(Lanes256 value, int* destination) => value.v.Store(destination);

    [MethodImpl(Inline)]
    public static Lanes256 Of(int value) => new(Vector256.Create(value));

    /// <summary>Plain loads beat the instruction on Zen 3. CPUs new enough to have AVX-VNNI keep the instruction.</summary>
    [MethodImpl(Inline)]
    public static Lanes256 Gather(int* table, Lanes256 indices) =>
        AvxVnni.IsSupported
            ? new(Avx2.GatherVector256(table, indices.v, 4))
            : Join(Lanes128.Gather(table, indices.Low), Lanes128.Gather(table, indices.High));

    [MethodImpl(Inline)]
    public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a.v + b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a.v - b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a.v * b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator &(Lanes256 a, Lanes256 b) => new(a.v & b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator |(Lanes256 a, Lanes256 b) => new(a.v | b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator ^(Lanes256 a, Lanes256 b) => new(a.v ^ b.v);

    [MethodImpl(Inline)]
    public static Lanes256 operator <<(Lanes256 a, int count) => new(a.v << count);

    [MethodImpl(Inline)]
    public static Lanes256 operator >>(Lanes256 a, int count) => new(a.v >> count);

    [MethodImpl(Inline)]
    public static Lanes256 operator >>>(Lanes256 a, int count) => new(a.v >>> count);

    [MethodImpl(Inline)]
    public static Lanes256 ShiftRightEach(Lanes256 a, Lanes256 counts) =>
        Avx2.IsSupported
            ? new(Avx2.ShiftRightArithmeticVariable(a.v, counts.v.AsUInt32()))
            : Join(Lanes128.ShiftRightEach(a.Low, counts.Low), Lanes128.ShiftRightEach(a.High, counts.High));

    [MethodImpl(Inline)]
    public static Lanes256 Min(Lanes256 a, Lanes256 b) => new(Vector256.Min(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes256 MinUnsigned(Lanes256 a, Lanes256 b) => new(Vector256.Min(a.v.AsUInt32(), b.v.AsUInt32()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.Max(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes256 Abs(Lanes256 a) => new(Vector256.Abs(a.v));

    [MethodImpl(Inline)]
    public static int Sum(Lanes256 a) => Vector256.Sum(a.v);

    [MethodImpl(Inline)]
    public static Lanes256 MultiplyPairs(Lanes256 a, Lanes256 b) =>
        Avx2.IsSupported
            ? new(Avx2.MultiplyAddAdjacent(a.v.AsInt16(), b.v.AsInt16()))
            : Join(Lanes128.MultiplyPairs(a.Low, b.Low), Lanes128.MultiplyPairs(a.High, b.High));

    [MethodImpl(Inline)]
    public static void ArrangePairs(ref Lanes256 b0, ref Lanes256 b1) { }

    [MethodImpl(Inline)]
    public static void AccumulatePairs(ref Lanes256 left, ref Lanes256 right, Lanes256 x, Lanes256 b0, Lanes256 b1)
    {
        if (AvxVnni.IsSupported)
        {
            Unsafe.AsRef(in left.v) = AvxVnni.MultiplyWideningAndAdd(left.v, x.v.AsInt16(), b0.v.AsInt16());
            Unsafe.AsRef(in right.v) = AvxVnni.MultiplyWideningAndAdd(right.v, x.v.AsInt16(), b1.v.AsInt16());
        }
        else
        {
            left += MultiplyPairs(x, b0);
            right += MultiplyPairs(x, b1);
        }
    }

    [MethodImpl(Inline)]
    public static Lanes256 Pack(Lanes256 a, Lanes256 b) =>
        Avx2.IsSupported
            ? new(Avx2.Permute4x64(Avx2.PackSignedSaturate(a.v, b.v).AsInt64(), 0b11_01_10_00).AsInt32())
            : new(Vector256.NarrowWithSaturation(a.v, b.v).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 Blend(Lanes256 even, Lanes256 odd) =>
        new(Avx2.IsSupported ? Avx2.Blend(even.v, odd.v, 0xAA) : Vector256.ConditionalSelect(OfWide(uint.MaxValue).v, even.v, odd.v));

    [MethodImpl(Inline)]
    public static Lanes256 OfWide(long value) => new(Vector256.Create(value).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MultiplyWide(Lanes256 a, Lanes256 b) =>
        Avx2.IsSupported
            ? new(Avx2.Multiply(a.v, b.v).AsInt32())
            : Join(Lanes128.MultiplyWide(a.Low, b.Low), Lanes128.MultiplyWide(a.High, b.High));

    [MethodImpl(Inline)]
    public static Lanes256 AddWide(Lanes256 a, Lanes256 b) => new((a.v.AsInt64() + b.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 ShiftLeftWide(Lanes256 a, int count) => new((a.v.AsInt64() << count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 ShiftRightWide(Lanes256 a, int count) => new((a.v.AsInt64() >>> count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 ClampWide(Lanes256 a, Lanes256 low, Lanes256 high) =>
        new(Vector256.Min(Vector256.Max(a.v.AsInt64(), low.v.AsInt64()), high.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static long SumWide(Lanes256 a) => Vector256.Sum(a.v.AsInt64());

    [MethodImpl(Inline)]
    public static Lanes256 AddF(Lanes256 a, Lanes256 b) => new((a.v.AsSingle() + b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 SubtractF(Lanes256 a, Lanes256 b) => new((a.v.AsSingle() - b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MultiplyF(Lanes256 a, Lanes256 b) => new((a.v.AsSingle() * b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 DivideF(Lanes256 a, Lanes256 b) => new((a.v.AsSingle() / b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MultiplyAddF(Lanes256 a, Lanes256 b, Lanes256 c) =>
        new(Vector256.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static void AccumulateF(ref Lanes256 sum, Lanes256 a, Lanes256 b) =>
        Unsafe.AsRef(in sum.v) = Vector256.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), sum.v.AsSingle()).AsInt32();

    [MethodImpl(Inline)]
    public static Lanes256 MinF(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MaxF(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 SqrtF(Lanes256 a) => new(Vector256.Sqrt(a.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static float SumF(Lanes256 a) => Vector256.Sum(a.v.AsSingle());

    [MethodImpl(Inline)]
    public static Lanes256 SumEachF(int* registers)
    {
        Lanes256 first = SumHalves(registers), second = SumHalves(registers + 32);
        return Avx2.IsSupported
            ? AddF(new(Avx2.Blend(first.v, second.v, 0xF0)), new(Avx2.Permute2x128(first.v, second.v, 0x21)))
            : Join(Lanes128.AddF(first.Low, first.High), Lanes128.AddF(second.Low, second.High));
    }

    [MethodImpl(Inline)]
    public static Lanes256 RoundF(Lanes256 a) => new(Vector256.ConvertToInt32Native(Vector256.Round(a.v.AsSingle())));

    [MethodImpl(Inline)]
    public static Lanes256 ToFloat(Lanes256 a) => new(Vector256.ConvertToSingle(a.v).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 AddD(Lanes256 a, Lanes256 b) => new((a.v.AsDouble() + b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MultiplyD(Lanes256 a, Lanes256 b) => new((a.v.AsDouble() * b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 DivideD(Lanes256 a, Lanes256 b) => new((a.v.AsDouble() / b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 MinD(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a.v.AsDouble(), b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 FloorD(Lanes256 a) => new(Vector256.Floor(a.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes256 SqrtD(Lanes256 a) => new(Vector256.Sqrt(a.v.AsDouble()).AsInt32());

    public Vector256<int> Vector => v;

    private Lanes128 Low
    {
        [MethodImpl(Inline)]
        get => new(v.GetLower());
    }

    private Lanes128 High
    {
        [MethodImpl(Inline)]
        get => new(v.GetUpper());
    }

    [MethodImpl(Inline)]
    private static Lanes256 Join(Lanes128 low, Lanes128 high) => new(Vector256.Create(low.Vector, high.Vector));

    /// <summary>The sums of four registers' lower halves, then those of their upper halves. Crossing the middle is slow.</summary>
    [MethodImpl(Inline)]
    private static Lanes256 SumHalves(int* registers) =>
        AddPairs(AddPairs(Load(registers), Load(registers + 8)), AddPairs(Load(registers + 16), Load(registers + 24)));

    [MethodImpl(Inline)]
    private static Lanes256 AddPairs(Lanes256 a, Lanes256 b) =>
        Avx2.IsSupported
            ? new(Avx.HorizontalAdd(a.v.AsSingle(), b.v.AsSingle()).AsInt32())
            : Join(Lanes128.AddPairsF(a.Low, b.Low), Lanes128.AddPairsF(a.High, b.High));
}
