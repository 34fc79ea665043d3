using ILGPU;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>How a warp of a <see cref="FusedProduct"/> multiplies.</summary>
internal interface ICores
{
    /// <summary>This thread's share of one step of 32 filters.</summary>
    static abstract Sixteen Load(ArrayView<Four> weights, int first);

    /// <summary>Stores the products of those filters with one step of eight rows, or adds them to what is there.</summary>
    static abstract void Multiply(Sixteen weights, ArrayView<Four> rows, int firstRow, ArrayView<int> sums, int firstSum, bool adds);
}

/// <summary>A thread's share of the sums of a <see cref="StagedProduct"/>, and how it adds to them.</summary>
internal interface ITile<TSelf>
    where TSelf : struct, ITile<TSelf>
{
    /// <summary>The words from one row's sums to the next's, in <see cref="Store"/>.</summary>
    static abstract int SumPitch { get; }

    /// <summary>The first of the tile's filters that this thread's warp has.</summary>
    static abstract int FirstFilter { get; }

    /// <inheritdoc cref="Devices.GpuKernel.GroupsAtOnce"/>
    static abstract int GroupsAtOnce { get; }

    /// <summary>Stages four words. A step has four such for each of 64 rows, and then for each of 64 filters.</summary>
    static abstract void Put(ArrayView<Four> staged, int index, Four words);

    /// <summary>Four words of a row, as they are to be put.</summary>
    static abstract Four AsRow(Four words);

    static abstract TSelf Multiply(TSelf tile, ArrayView<Four> staged);

    static abstract void Store(TSelf tile, ArrayView<int> sums);
}
