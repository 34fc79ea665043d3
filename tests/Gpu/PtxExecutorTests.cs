using ILGPU;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Tests.Gpu.Ptx;
using Shared = ILGPU.SharedMemory;

namespace Mlic.Native.Tests.Gpu;

/// <summary>The executor is the proof of the GPU kernels, so it must catch faulty ones.</summary>
public class PtxExecutorTests
{
    private const int Threads = 16;

    [Fact]
    public void It_shows_that_ILGPU_turns_signed_division_into_a_shift() => Assert.Equal(-2, Run(new PtxDevice(), Faulty.DivideByEight)[0]);

    /// <summary>
    /// The kernels and the executor could share a misreading of the manual. CUTLASS's mma_traits_sm80.hpp gives each fragment of
    /// SM80_16x8x32 as extents and strides, from (thread, value) to an index whose rows, or for B whose columns, count fastest.
    /// </summary>
    [Fact]
    public void Its_fragments_are_laid_out_as_in_CUTLASS()
    {
        static int Index(int coordinate, params (int Extent, int Stride)[] modes) =>
            modes.Length == 0 ? 0 : coordinate % modes[0].Extent * modes[0].Stride + Index(coordinate / modes[0].Extent, modes[1..]);
        for (int i = 0; i < 512; i++)
        {
            (int a, int b, int c) = (i, i % 256, i % 128);
            Assert.Equal(Math.DivRem(Index(a, (4, 64), (8, 1), (4, 16), (2, 8), (2, 256)), 16), Swap(PtxWarp.PlaceInA(a % 32, a / 32)));
            Assert.Equal(Math.DivRem(Index(b, (4, 32), (8, 1), (4, 8), (2, 128)), 8), Swap(PtxWarp.PlaceInB(b % 32, b / 32)));
            Assert.Equal(Math.DivRem(Index(c, (4, 32), (8, 1), (2, 16), (2, 8)), 16), Swap(PtxWarp.PlaceInC(c % 32, c / 32)));
        }

        static (int, int) Swap((int First, int Second) pair) => (pair.Second, pair.First);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void It_faults_on_what_is_undefined_in_either_thread_order(bool backwards)
    {
        void AssertFault(Action<Buffers, MapArguments> body, string words) =>
            Assert.Contains(words, Assert.Throws<PtxFault>(() => Run(new PtxDevice(backwards), body)).Message);
        AssertFault(Faulty.ReadPastTheEnd, "global access out of bounds");
        AssertFault(Faulty.WritePastShared, "shared access out of bounds");
        AssertFault(Faulty.ReadMisaligned, "misaligned");
        AssertFault(Faulty.ForgetABarrier, "race");
        AssertFault(Faulty.ReadUnwritten, "unwritten");
        AssertFault(Faulty.SkipABarrier, "same barrier");
        AssertFault(Faulty.ShuffleInHalfAWarp, "part of a warp");
        AssertFault(Faulty.UseAnAtomic, "unknown instruction");
        AssertFault(Faulty.Switch, "unknown instruction");
        AssertFault(Faulty.BranchOnATripCount, "uniform branch diverges");
    }

    [Fact]
    public void It_counts_multiplies_sectors_and_bank_conflicts()
    {
        var device = new PtxDevice { Counts = [] };
        Assert.Equal(81, Run(device, Faulty.StrideThroughBanks)[0]);
        PtxCounts counts = device.Counts["test"];
        Assert.Equal(
            (16, 16, 16, 4, 2 * 7),
            (counts.MultiplyAdds, counts.GlobalLoads, counts.SharedLoads, counts.Transactions, counts.BankConflicts)
        );
    }

    private static int[] Run(PtxDevice device, Action<Buffers, MapArguments> body)
    {
        using Storage input = device.Allocate(Threads),
            output = device.Allocate(Threads);
        int[] words = [.. Enumerable.Range(-9, Threads)];
        input.Write(0, words);
        Region from = new(input, 0, Threads),
            to = new(output, 0, Threads);
        device.Launch(
            new GpuKernel<MapArguments>("test", body, Threads),
            1,
            new Bindings(from, default, to, default, default, from),
            new MapArguments { Size = 1 }
        );
        output.Read(0, words);
        return words;
    }

    internal static class Faulty
    {
        public static void DivideByEight(Buffers b, MapArguments m) => b.Output[Group.IdxX] = b.Input[Group.IdxX] / 8;

        public static void ReadPastTheEnd(Buffers b, MapArguments m) => b.Output[Group.IdxX] = b.Input[Group.IdxX + m.Size];

        public static void WritePastShared(Buffers b, MapArguments m) => Shared.Allocate<int>(Threads)[Group.IdxX + m.Size] = 1;

        public static void ReadMisaligned(Buffers b, MapArguments m) =>
            b.Output[Group.IdxX] = (int)b.Input.SubView(m.Size, 2).Cast<long>()[0];

        public static void ReadUnwritten(Buffers b, MapArguments m) => b.Output[Group.IdxX] = Shared.Allocate<int>(Threads)[Group.IdxX];

        public static void ShuffleInHalfAWarp(Buffers b, MapArguments m) => b.Output[Group.IdxX] = Warp.ShuffleXor(Group.IdxX, m.Size);

        public static void UseAnAtomic(Buffers b, MapArguments m) => Atomic.Add(ref b.Output[0], m.Size);

        public static void Switch(Buffers b, MapArguments m) =>
            b.Output[Group.IdxX] = m.Size switch
            {
                0 => b.Input[0],
                1 => b.Input[1] + 1,
                2 => b.Input[2] * 3,
                3 => b.Input[3] - 5,
                _ => 0,
            };

        /// <summary>ILGPU follows data and not control, so it takes the count for the same in every thread.</summary>
        public static void BranchOnATripCount(Buffers b, MapArguments m)
        {
            int shifts = 0;
            for (int state = Group.IdxX + 1; state < 16; state *= 2)
                shifts++;
            if (shifts > m.Size)
                b.Output[Group.IdxX] = shifts;
        }

        public static void ForgetABarrier(Buffers b, MapArguments m)
        {
            ArrayView<int> shared = Shared.Allocate<int>(Threads);
            shared[Group.IdxX] = 1;
            Group.Barrier();
            shared[Group.IdxX] = shared[Group.IdxX ^ m.Size];
        }

        public static void SkipABarrier(Buffers b, MapArguments m)
        {
            if (Group.IdxX > m.Size)
                Group.Barrier();
        }

        public static void StrideThroughBanks(Buffers b, MapArguments m)
        {
            ArrayView<int> shared = Shared.Allocate<int>(16 * Threads);
            shared[16 * Group.IdxX] = b.Input[Group.IdxX];
            Group.Barrier();
            int value = shared[16 * Group.IdxX * m.Size];
            b.Output[Group.IdxX] = value * value;
        }
    }
}
