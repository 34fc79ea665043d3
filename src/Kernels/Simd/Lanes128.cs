using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>NEON or SSE, and plain scalar code on a runtime with neither.</summary>
[method: MethodImpl(Inline)]
internal readonly unsafe struct Lanes128(Vector128<int> lanes) : ILanes<Lanes128>
{
    private readonly Vector128<int> v = lanes;

    public static int Count => 4;

    [MethodImpl(Inline)]
    public static Lanes128 Load(int* source) => new(Vector128.Load(source));

    [MethodImpl(Inline)]
    public static void Store(Lanes128 value, int* destination) => value.v.Store(destination);

    [MethodImpl(Inline)]
    public static Lanes128 Of(int value) => new(Vector128.Create(value));

    [MethodImpl(Inline)]
    public static Lanes128 Gather(int* table, Lanes128 indices)
    {
        ulong low = indices.v.AsUInt64().ToScalar(), high = indices.v.AsUInt64().GetElement(1);
        return new(Vector128.Create(table[(uint)low], table[low >> 32], table[(uint)high], table[high >> 32]));
    }

    [MethodImpl(Inline)]
    public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a.v + b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a.v - b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a.v * b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator &(Lanes128 a, Lanes128 b) => new(a.v & b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator |(Lanes128 a, Lanes128 b) => new(a.v | b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator ^(Lanes128 a, Lanes128 b) => new(a.v ^ b.v);

    [MethodImpl(Inline)]
    public static Lanes128 operator <<(Lanes128 a, int count) => new(a.v << count);

    [MethodImpl(Inline)]
    public static Lanes128 operator >>(Lanes128 a, int count) => new(a.v >> count);

    [MethodImpl(Inline)]
    public static Lanes128 operator >>>(Lanes128 a, int count) => new(a.v >>> count);

    [MethodImpl(Inline)]
    public static Lanes128 ShiftRightEach(Lanes128 a, Lanes128 counts) =>
        AdvSimd.IsSupported ? new(AdvSimd.ShiftArithmetic(a.v, -counts.v))
        : Avx2.IsSupported ? new(Avx2.ShiftRightArithmeticVariable(a.v, counts.v.AsUInt32()))
        : new(Vector128.Create(a.v[0] >> counts.v[0], a.v[1] >> counts.v[1], a.v[2] >> counts.v[2], a.v[3] >> counts.v[3]));

    [MethodImpl(Inline)]
    public static Lanes128 Min(Lanes128 a, Lanes128 b) => new(Vector128.Min(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes128 MinUnsigned(Lanes128 a, Lanes128 b) => new(Vector128.Min(a.v.AsUInt32(), b.v.AsUInt32()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.Max(a.v, b.v));

    [MethodImpl(Inline)]
    public static Lanes128 Abs(Lanes128 a) => new(Vector128.Abs(a.v));

    [MethodImpl(Inline)]
    public static int Sum(Lanes128 a) => Vector128.Sum(a.v);

    [MethodImpl(Inline)]
    public static Lanes128 MultiplyPairs(Lanes128 a, Lanes128 b) =>
        Sse2.IsSupported ? new(Sse2.MultiplyAddAdjacent(a.v.AsInt16(), b.v.AsInt16()))
        : AdvSimd.Arm64.IsSupported
            ? new(
                AdvSimd.Arm64.AddPairwise(
                    AdvSimd.MultiplyWideningLower(a.v.AsInt16().GetLower(), b.v.AsInt16().GetLower()),
                    AdvSimd.MultiplyWideningUpper(a.v.AsInt16(), b.v.AsInt16())
                )
            )
        : new((a.v << 16 >> 16) * (b.v << 16 >> 16) + (a.v >> 16) * (b.v >> 16));

    /// <summary>NEON multiplies and accumulates single int16, so it takes the eight low halves, and then the eight high ones.</summary>
    [MethodImpl(Inline)]
    public static void ArrangePairs(ref Lanes128 b0, ref Lanes128 b1)
    {
        if (!AdvSimd.Arm64.IsSupported)
            return;
        Vector128<short> first = b0.v.AsInt16(),
            second = b1.v.AsInt16();
        b0 = new(AdvSimd.Arm64.UnzipEven(first, second).AsInt32());
        b1 = new(AdvSimd.Arm64.UnzipOdd(first, second).AsInt32());
    }

    [MethodImpl(Inline)]
    public static void AccumulatePairs(ref Lanes128 left, ref Lanes128 right, Lanes128 x, Lanes128 b0, Lanes128 b1)
    {
        if (AdvSimd.Arm64.IsSupported)
        {
            Vector128<short> pair = x.v.AsInt16(),
                lows = b0.v.AsInt16(),
                highs = b1.v.AsInt16();
            Unsafe.AsRef(in left.v) = AdvSimd.MultiplyBySelectedScalarWideningLowerAndAdd(left.v, lows.GetLower(), pair, 0);
            Unsafe.AsRef(in right.v) = AdvSimd.MultiplyBySelectedScalarWideningUpperAndAdd(right.v, lows, pair, 0);
            Unsafe.AsRef(in left.v) = AdvSimd.MultiplyBySelectedScalarWideningLowerAndAdd(left.v, highs.GetLower(), pair, 1);
            Unsafe.AsRef(in right.v) = AdvSimd.MultiplyBySelectedScalarWideningUpperAndAdd(right.v, highs, pair, 1);
        }
        else
        {
            left += MultiplyPairs(x, b0);
            right += MultiplyPairs(x, b1);
        }
    }

    [MethodImpl(Inline)]
    public static Lanes128 Pack(Lanes128 a, Lanes128 b) =>
        Sse2.IsSupported ? new(Sse2.PackSignedSaturate(a.v, b.v).AsInt32()) : new(Vector128.NarrowWithSaturation(a.v, b.v).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 Blend(Lanes128 even, Lanes128 odd) => new(Vector128.ConditionalSelect(OfWide(uint.MaxValue).v, even.v, odd.v));

    [MethodImpl(Inline)]
    public static Lanes128 OfWide(long value) => new(Vector128.Create(value).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MultiplyWide(Lanes128 a, Lanes128 b) =>
        Sse41.IsSupported ? new(Sse41.Multiply(a.v, b.v).AsInt32())
        : AdvSimd.IsSupported
            ? new(
                AdvSimd
                    .MultiplyWideningLower(AdvSimd.ExtractNarrowingLower(a.v.AsInt64()), AdvSimd.ExtractNarrowingLower(b.v.AsInt64()))
                    .AsInt32()
            )
        : new(Vector128.Create((long)a.v[0] * b.v[0], (long)a.v[2] * b.v[2]).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 AddWide(Lanes128 a, Lanes128 b) => new((a.v.AsInt64() + b.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 ShiftLeftWide(Lanes128 a, int count) => new((a.v.AsInt64() << count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 ShiftRightWide(Lanes128 a, int count) => new((a.v.AsInt64() >>> count).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 ClampWide(Lanes128 a, Lanes128 low, Lanes128 high) =>
        new(Vector128.Min(Vector128.Max(a.v.AsInt64(), low.v.AsInt64()), high.v.AsInt64()).AsInt32());

    [MethodImpl(Inline)]
    public static long SumWide(Lanes128 a) => Vector128.Sum(a.v.AsInt64());

    [MethodImpl(Inline)]
    public static Lanes128 AddF(Lanes128 a, Lanes128 b) => new((a.v.AsSingle() + b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 SubtractF(Lanes128 a, Lanes128 b) => new((a.v.AsSingle() - b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MultiplyF(Lanes128 a, Lanes128 b) => new((a.v.AsSingle() * b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 DivideF(Lanes128 a, Lanes128 b) => new((a.v.AsSingle() / b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MultiplyAddF(Lanes128 a, Lanes128 b, Lanes128 c) =>
        new(MultiplyAdd(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static void AccumulateF(ref Lanes128 sum, Lanes128 a, Lanes128 b) =>
        Unsafe.AsRef(in sum.v) = MultiplyAdd(a.v.AsSingle(), b.v.AsSingle(), sum.v.AsSingle()).AsInt32();

    [MethodImpl(Inline)]
    public static Lanes128 MinF(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MaxF(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a.v.AsSingle(), b.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 SqrtF(Lanes128 a) => new(Vector128.Sqrt(a.v.AsSingle()).AsInt32());

    [MethodImpl(Inline)]
    public static float SumF(Lanes128 a) => Vector128.Sum(a.v.AsSingle());

    [MethodImpl(Inline)]
    public static Lanes128 SumEachF(int* registers) =>
        AddPairsF(AddPairsF(Load(registers), Load(registers + 4)), AddPairsF(Load(registers + 8), Load(registers + 12)));

    [MethodImpl(Inline)]
    public static Lanes128 RoundF(Lanes128 a) => new(Vector128.ConvertToInt32Native(Vector128.Round(a.v.AsSingle())));

    [MethodImpl(Inline)]
    public static Lanes128 ToFloat(Lanes128 a) => new(Vector128.ConvertToSingle(a.v).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 AddD(Lanes128 a, Lanes128 b) => new((a.v.AsDouble() + b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MultiplyD(Lanes128 a, Lanes128 b) => new((a.v.AsDouble() * b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 DivideD(Lanes128 a, Lanes128 b) => new((a.v.AsDouble() / b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 MinD(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a.v.AsDouble(), b.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 FloorD(Lanes128 a) => new(Vector128.Floor(a.v.AsDouble()).AsInt32());

    [MethodImpl(Inline)]
    public static Lanes128 SqrtD(Lanes128 a) => new(Vector128.Sqrt(a.v.AsDouble()).AsInt32());

    public Vector128<int> Vector => v;

    /// <summary>The sums of neighbouring lanes: those of <paramref name="a"/>, then those of <paramref name="b"/>.</summary>
    [MethodImpl(Inline)]
    public static Lanes128 AddPairsF(Lanes128 a, Lanes128 b) =>
        Sse3.IsSupported ? new(Sse3.HorizontalAdd(a.v.AsSingle(), b.v.AsSingle()).AsInt32())
        : AdvSimd.Arm64.IsSupported ? new(AdvSimd.Arm64.AddPairwise(a.v.AsSingle(), b.v.AsSingle()).AsInt32())
        : AddF(new(Vector128.Create(a.v[0], a.v[2], b.v[0], b.v[2])), new(Vector128.Create(a.v[1], a.v[3], b.v[1], b.v[3])));

    [MethodImpl(Inline)]
    private static Vector128<float> MultiplyAdd(Vector128<float> a, Vector128<float> b, Vector128<float> c) =>
        Fma.IsSupported || AdvSimd.IsSupported || PortableFloats.AreWanted ? Vector128.FusedMultiplyAdd(a, b, c) : a * b + c;
}
