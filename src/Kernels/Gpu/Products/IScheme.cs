using ILGPU;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>What stands before and after the matrix products. A group gathers eight rows, one with each warp.</summary>
internal interface IScheme
{
    const int Rows = 8, Threads = Rows * Groups.Lanes;

    /// <summary>The words of shared memory that <see cref="Measure"/> may use.</summary>
    const int ScratchWords = 8 * Threads + 2 * Rows * 16;

    static abstract int Components { get; }

    /// <summary>
    /// Finds a row and, in fixed point, the shifts of its blocks. All threads of the group call it. After their next barrier,
    /// <paramref name="exponents"/> holds each block's power of two as (warp, 16 components).
    /// </summary>
    static abstract Row Measure(Buffers buffers, ProductArguments product, int index, ArrayView<long> scratch, ArrayView<int> exponents);

    /// <summary>Stores a row's words from <paramref name="first"/> up to <paramref name="end"/>, which are whole steps.</summary>
    static abstract void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to);

    /// <summary>Turns the dot products of one row and one filter into outputs.</summary>
    static abstract void Finish(Buffers buffers, ProductArguments product, int index, int filter, Strided sums, Strided exponents);
}

/// <summary>A row of the left matrices, as one thread sees it.</summary>
internal struct Row
{
    public int Y, X;

    /// <summary>Its values, or 0 for a row past the last. The rest are zeros.</summary>
    public int Length;

    public Four Shifts;

    /// <summary>See <see cref="ProductArguments.Tap"/>. Winograd has four in each of two columns, and a 1x1 kernel one.</summary>
    public Four Taps, OtherTaps;
}

/// <summary>Where a row's words go: to shared memory or to the work buffer.</summary>
internal readonly struct Destination(ArrayView<int> words, int origin, int stepPitch, int componentPitch)
{
    public void Put(int component, int word, int value) =>
        words[origin + component * componentPitch + (word >> 4) * stepPitch + (word & 15)] = value;

    public static int Pair(int low, int high, int shift) =>
        Arithmetic.FixedPoint.Mantissa(low, shift) & 0xFFFF | Arithmetic.FixedPoint.Mantissa(high, shift) << 16;
}

/// <summary>A word for each component.</summary>
internal readonly struct Strided(ArrayView<int> words, int first, int pitch)
{
    public int this[int component] => words[first + component * pitch];
}
