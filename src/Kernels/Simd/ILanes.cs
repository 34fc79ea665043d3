namespace Mlic.Native.Kernels.Simd;

/// <summary>
/// One vector register of 32-bit words. A kernel is generic over this, so it is written once for every width. The operators
/// are those of int32; the <c>F</c>, <c>Wide</c> and <c>D</c> methods read the same bits as float, int64 and double.
/// </summary>
/// <remarks>It comes in parts because the JIT searches a member's whole interface at every call, which slows a process's start.</remarks>
internal interface ILanes<T> : IStoredLanes<T>, IIntegerLanes<T>, IBitLanes<T>, IPairLanes<T>,
    IWideLanes<T>, IFloatLanes<T>, IDoubleLanes<T>
    where T : unmanaged, ILanes<T>;

internal unsafe interface IStoredLanes<T>
{
    static abstract int Count { get; }

    static abstract T Load(int* source);

    static abstract void Store(T value, int* destination);

    static abstract T Of(int value);

    /// <summary>No index is negative.</summary>
    static abstract T Gather(int* table, T indices);
}

internal interface IIntegerLanes<T>
    where T : IIntegerLanes<T>
{
    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T Min(T a, T b);

    static abstract T MinUnsigned(T a, T b);

    static abstract T Max(T a, T b);

    static abstract T Abs(T a);

    static abstract int Sum(T a);
}

internal interface IBitLanes<T>
    where T : IBitLanes<T>
{
    static abstract T operator &(T a, T b);

    static abstract T operator |(T a, T b);

    static abstract T operator ^(T a, T b);

    static abstract T operator <<(T a, int count);

    static abstract T operator >>(T a, int count);

    static abstract T operator >>>(T a, int count);

    /// <summary>An arithmetic shift of each lane by its own count, from 0 to 31.</summary>
    static abstract T ShiftRightEach(T a, T counts);

    /// <summary>The even lanes of one vector, with the odd lanes of another.</summary>
    static abstract T Blend(T even, T odd);
}

internal interface IPairLanes<T>
{
    /// <summary>Each word is two int16: <c>a.low * b.low + a.high * b.high</c>.</summary>
    static abstract T MultiplyPairs(T a, T b);

    /// <summary>Puts two vectors of pairs in the order that <see cref="AccumulatePairs"/> takes.</summary>
    static abstract void ArrangePairs(ref T b0, ref T b1);

    /// <summary>Adds <see cref="MultiplyPairs"/> of two arranged vectors, with an x whose lanes are all equal, to two sums.</summary>
    static abstract void AccumulatePairs(ref T left, ref T right, T x, T b0, T b1);

    /// <summary>The lanes of <paramref name="a"/>, then those of <paramref name="b"/>, saturated to int16.</summary>
    static abstract T Pack(T a, T b);
}

internal interface IWideLanes<T>
{
    static abstract T OfWide(long value);

    /// <summary>The full products of the even lanes.</summary>
    static abstract T MultiplyWide(T a, T b);

    static abstract T AddWide(T a, T b);

    static abstract T ShiftLeftWide(T a, int count);

    /// <summary>A logical shift.</summary>
    static abstract T ShiftRightWide(T a, int count);

    static abstract T ClampWide(T a, T low, T high);

    static abstract long SumWide(T a);
}

internal unsafe interface IFloatLanes<T>
{
    static abstract T AddF(T a, T b);

    static abstract T SubtractF(T a, T b);

    static abstract T MultiplyF(T a, T b);

    static abstract T DivideF(T a, T b);

    /// <summary><c>a * b + c</c>, fused where the CPU can.</summary>
    static abstract T MultiplyAddF(T a, T b, T c);

    /// <summary>The same in place. Only in this form does the JIT leave a loop's sum in its register.</summary>
    static abstract void AccumulateF(ref T sum, T a, T b);

    static abstract T MinF(T a, T b);

    static abstract T MaxF(T a, T b);

    static abstract T SqrtF(T a);

    static abstract float SumF(T a);

    /// <summary>Reads as many registers as there are lanes, and gives each lane the sum of one.</summary>
    static abstract T SumEachF(int* registers);

    /// <summary>Float to int32, half to even.</summary>
    static abstract T RoundF(T a);

    static abstract T ToFloat(T a);
}

internal interface IDoubleLanes<T>
{
    static abstract T AddD(T a, T b);

    static abstract T MultiplyD(T a, T b);

    static abstract T DivideD(T a, T b);

    static abstract T MinD(T a, T b);

    static abstract T FloorD(T a);

    static abstract T SqrtD(T a);
}
