using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// What stands before and after the matrix products. Finding an address costs as much as the arithmetic on a value, so a thread takes
/// four channels or four filters at a time. Some neighbouring threads share each row: see <see cref="ProductArguments.LaneShift"/>.
/// </summary>
internal interface IScheme
{
    /// <summary>Those of a group that gathers.</summary>
    const int Threads = 256;

    /// <summary>The most rows that such a group takes.</summary>
    const int MostRows = 64;

    static abstract int Components { get; }

    /// <summary>The blocks of a row that each thread has a part in.</summary>
    static abstract int BlocksPerThread { get; }

    /// <summary>Finds a row and, in fixed point, the shifts of its blocks. All threads of the group call it.</summary>
    static abstract Row Measure(Buffers buffers, ProductArguments product, int index, BlockShifts shifts);

    /// <summary>Stores a row's words from <paramref name="first"/> up to <paramref name="end"/>, which are whole steps.</summary>
    static abstract void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to);

    /// <summary>Turns the dot products of one row with four filters into outputs. Some of those may be padding.</summary>
    static abstract void Finish(Buffers buffers, ProductArguments product, int index, int filter, FourSums sums, Strided exponents);
}

/// <summary>A row of the left matrices, as one thread sees it.</summary>
internal struct Row
{
    public int Y,
        X;

    /// <summary>Its values, or 0 for a row past the last. The rest are zeros.</summary>
    public int Length;

    public Four Shifts;

    /// <summary>See <see cref="ProductArguments.Tap"/>. Winograd has four in each of two columns, and a 1x1 kernel one.</summary>
    public Four Taps,
        OtherTaps;
}

/// <summary>Where a row's words go: to shared memory or to the work buffer. Its origin and pitches are whole fours.</summary>
internal readonly struct Destination(ArrayView<int> words, int origin, int stepPitch, int componentPitch)
{
    public void Put(int component, int word, Four values) => Four.In(words)[IndexOf(component, word) >> 2] = values;

    public static int Pair(int low, int high, int shift) =>
        FixedPoint.Mantissa(low, shift) & 0xFFFF | FixedPoint.Mantissa(high, shift) << 16;

    /// <summary>The mantissas of eight values.</summary>
    public static Four Pairs(Four low, Four high, int shift) =>
        new(Pair(low.A, low.B, shift), Pair(low.C, low.D, shift), Pair(high.A, high.B, shift), Pair(high.C, high.D, shift));

    private int IndexOf(int component, int word) => origin + component * componentPitch + (word >> 4) * stepPitch + (word & 15);
}

/// <summary>A word for each component.</summary>
internal readonly struct Strided(ArrayView<int> words, int first, int pitch)
{
    public int this[int component] => words[first + component * pitch];
}

/// <summary>Four filters' dot products for each component. The first and the pitch count words, and are whole fours.</summary>
internal readonly struct FourSums(ArrayView<int> words, int first, int pitch)
{
    public Four this[int component] => Four.In(words)[(first >> 2) + component * (pitch >> 2)];
}
