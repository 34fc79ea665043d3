using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Products;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>The global memory of a launch. Every kernel takes the same six views and uses those that it needs.</summary>
internal readonly struct Buffers(
    ArrayView<int> input,
    ArrayView<int> other,
    ArrayView<int> output,
    ArrayView<int> parameters,
    ArrayView<int> work,
    ArrayView<int> tables
) : ITables
{
    public readonly ArrayView<int> Input = input;

    /// <summary>A second operand, or the residual.</summary>
    public readonly ArrayView<int> Other = other;
    public readonly ArrayView<int> Output = output;

    /// <summary>The operator's vector words, then its matrices, then their fraction bits.</summary>
    public readonly ArrayView<int> Parameters = parameters;

    /// <summary>What one kernel of an operator leaves for the next.</summary>
    public readonly ArrayView<int> Work = work;
    private readonly ArrayView<int> tables = tables;

    public int this[int index] => tables[index];

    /// <summary>A tensor's value, or zero where it stores none.</summary>
    public static int Read(ArrayView<int> view, Layout layout, int y, int x, int channel) =>
        layout.Has(y, x) ? view[layout.Index(y, x) + channel] : 0;

    /// <summary>The same for an aligned four of channels.</summary>
    public static Four ReadFour(ArrayView<int> view, Layout layout, int y, int x, int channel) =>
        layout.Has(y, x) ? Four.In(view)[layout.Index(y, x) + channel >> 2] : default;
}

/// <summary>What the threads of a group do together.</summary>
internal static class Groups
{
    /// <summary>The threads of a warp. Kernels are laid out for it, but are correct for any hardware width.</summary>
    public const int Lanes = 32;

    /// <summary>The thread's place in its warp.</summary>
    public static int Lane => Group.IdxX & (Lanes - 1);

    /// <summary>The warp's place in its group.</summary>
    public static int WarpIndex => Group.IdxX >> 5;

    /// <summary>The thread's index in the whole launch.</summary>
    public static long ThreadIndex => (long)Grid.IdxX * Group.DimX + Group.IdxX;

    public static int Count(long items, int perGroup) => checked((int)((items + perGroup - 1) / perGroup));

    /// <summary>
    /// Combines one value from each of <paramref name="count"/> threads, which lie <paramref name="spacing"/> apart, and gives
    /// all of them the result. It uses barriers only, since OpenCL has no portable shuffle: eight threads gather a part each, and
    /// every thread combines the parts. A tree would need a barrier in a loop, with which LayerNorm is wrong on PoCL 7.1.
    /// </summary>
    /// <param name="shared">A word pair for each thread of the group.</param>
    /// <param name="rank">This thread's place among the <paramref name="count"/>, which is a power of two.</param>
    public static long Reduce<TReduction>(ArrayView<long> shared, long value, int rank, int count, int spacing = 1)
        where TReduction : struct, IReduction
    {
        int first = Group.IdxX - rank * spacing,
            parts = Math.Min(count, 8);
        shared[Group.IdxX] = value;
        Group.Barrier();
        if (rank < parts)
        {
            for (int other = rank + parts; other < count; other += parts)
                value = TReduction.Combine(value, shared[first + other * spacing]);
            shared[Group.IdxX] = value;
        }
        Group.Barrier();
        value = shared[first];
        for (int part = 1; part < parts; part++)
            value = TReduction.Combine(value, shared[first + part * spacing]);
        Group.Barrier();
        return value;
    }
}

internal interface IReduction
{
    static abstract long Combine(long a, long b);
}

/// <summary>Adds <see cref="Sum"/>s, which travel through memory as 64 bits.</summary>
internal readonly struct Total<TMath> : IReduction
    where TMath : struct, IArithmetic
{
    public static long Bits(Sum sum) => TMath.IsFixed ? sum.Whole : FloatArithmetic.Word(sum.Real);

    public static Sum Of(long bits) => TMath.IsFixed ? new Sum { Whole = bits } : new Sum { Real = FloatArithmetic.Real((int)bits) };

    public static long Combine(long a, long b) => Bits(TMath.Add(Of(a), Of(b)));
}

/// <summary>The larger of two words.</summary>
internal readonly struct Largest<TMath> : IReduction
    where TMath : struct, IArithmetic
{
    public static long Combine(long a, long b) => TMath.Max((int)a, (int)b);
}
