using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>The instructions that the 32 threads of a warp execute together. Each span holds their register files.</summary>
internal static class PtxWarp
{
    public const int Lanes = 32;

    private const int Rows = 16,
        Columns = 8,
        Depth = 32;

    public static void Execute(in Instruction i, ReadOnlySpan<ulong[]> lanes)
    {
        if (lanes.Length != Lanes)
            throw new PtxFault("a warp's instruction runs in part of a warp");
        if (i.Code == Opcode.Mma)
            Multiply(i, lanes);
        else
            Exchange(i, lanes);
    }

    /// <summary>The place in A of a lane's n-th byte, from the PTX ISA's figures for m16n8k32.</summary>
    public static (int Row, int K) PlaceInA(int lane, int n) => (lane / 4 + n / 4 % 2 * 8, lane % 4 * 4 + n % 4 + n / 8 * 16);

    public static (int Column, int K) PlaceInB(int lane, int n) => (lane / 4, lane % 4 * 4 + n % 4 + n / 4 * 16);

    public static (int Row, int Column) PlaceInC(int lane, int n) => (lane / 4 + n / 2 * 8, lane % 4 * 2 + n % 2);

    private static void Exchange(in Instruction i, ReadOnlySpan<ulong[]> lanes)
    {
        Span<ulong> values = stackalloc ulong[Lanes];
        for (int lane = 0; lane < Lanes; lane++)
            values[lane] = lanes[lane ^ (int)(lanes[lane][i.B] % Lanes)][i.A];
        for (int lane = 0; lane < Lanes; lane++)
            lanes[lane][i.D] = values[lane];
    }

    /// <summary>The instruction's list has the registers of D, A, B and C: four, four, two and four.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(in Instruction i, ReadOnlySpan<ulong[]> lanes)
    {
        Span<int> a = stackalloc int[Rows * Depth],
            b = stackalloc int[Columns * Depth],
            d = stackalloc int[4];
        for (int lane = 0; lane < Lanes; lane++)
        {
            for (int n = 0; n < 16; n++)
                a[PlaceInA(lane, n).Row * Depth + PlaceInA(lane, n).K] = Byte(lanes[lane][i.List[4 + n / 4]], n % 4, i.IsASigned);
            for (int n = 0; n < 8; n++)
                b[PlaceInB(lane, n).Column * Depth + PlaceInB(lane, n).K] = Byte(lanes[lane][i.List[8 + n / 4]], n % 4, i.IsBSigned);
        }
        for (int lane = 0; lane < Lanes; lane++)
        {
            for (int n = 0; n < 4; n++)
            {
                (int row, int column) = PlaceInC(lane, n);
                Vector<int> sums = default;
                for (int k = 0; k < Depth; k += Vector<int>.Count)
                    sums += new Vector<int>(a[(row * Depth + k)..]) * new Vector<int>(b[(column * Depth + k)..]);
                d[n] = (int)lanes[lane][i.List[10 + n]] + Vector.Sum(sums);
            }
            for (int n = 0; n < 4; n++)
                lanes[lane][i.List[n]] = (uint)d[n];
        }
    }

    private static int Byte(ulong register, int index, bool isSigned) =>
        isSigned ? (sbyte)(register >> 8 * index) : (byte)(register >> 8 * index);
}
