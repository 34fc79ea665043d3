using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>Adds up the energies that a group finds, and gives each block its shift. Blocks are ordered (row, component).</summary>
/// <param name="parts">Shared memory for <see cref="Room"/> energies.</param>
/// <param name="exponents">Shared memory, in which each block's power of two stays.</param>
/// <param name="laneShift">See <see cref="ProductArguments.LaneShift"/>.</param>
internal readonly struct BlockShifts(ArrayView<long> parts, ArrayView<int> exponents, int laneShift)
{
    /// <summary>Odd, so that the threads that add up neighbouring blocks read different banks.</summary>
    private int Pitch => 1 << laneShift | 1;

    /// <summary>A second set, for blocks that are then squared. One set updated in place is miscompiled by PoCL 7.1.</summary>
    public BlockShifts OfRoots => new(parts, exponents.SubView(IScheme.MostRows, IScheme.MostRows), laneShift);

    public int this[int block] => exponents[block];

    /// <summary>With two lanes to a block, the pitch leaves a third of it unused.</summary>
    public static int Room(int blocksPerThread) => blocksPerThread * IScheme.Threads * 3 / 2;

    public void Put(int block, long energy) => parts[block * Pitch + (Group.IdxX & (1 << laneShift) - 1)] = energy;

    /// <summary>All threads of the group call it, once they have put their parts.</summary>
    /// <param name="areSquares">Whether they are the squares of <see cref="OfRoots"/>'s, whose exponents count twice.</param>
    public void Settle(int blocksPerThread, bool areSquares = false)
    {
        Group.Barrier();
        for (int block = Group.IdxX; block < blocksPerThread * IScheme.Threads >> laneShift; block += IScheme.Threads)
        {
            long energy = 0;
            for (int part = block * Pitch, end = part + (1 << laneShift); part < end; part++)
                energy += parts[part];
            exponents[block] = FixedPoint.BlockShift(energy) + (areSquares ? 2 * OfRoots[block] : 0);
        }
        Group.Barrier();
    }
}
