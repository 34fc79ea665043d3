using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>Where a row's products go, and in fixed point its block's shift.</summary>
internal struct RowPlace
{
    public int Y,
        X,
        Shift;
}

/// <summary>What becomes of each finished dot product, while it is still in a register.</summary>
internal interface IEpilogue
{
    /// <summary>Finds what all of a row's products share, once.</summary>
    static abstract RowPlace Locate(Buffers buffers, ProductArguments product, int component, int row);

    static abstract void Finish(Buffers buffers, ProductArguments product, RowPlace row, int filter, int sum);
}

/// <summary>
/// The matrix product under every convolution. A group of 128 threads computes 128 rows by 64 filters, staging 16 words of
/// depth at a time in shared memory; each thread keeps 8 by 8 sums in registers. A word is a float, or two int16 mantissas.
/// </summary>
internal static class MatrixProduct
{
    public const int Threads = 128,
        Rows = 128,
        Columns = 64;

    private const int Depth = 16;

    /// <summary>Four more than the rows, so that a warp's transposing stores fall in 32 different banks.</summary>
    private const int LeftPitch = Rows + 4;

    public static void Run<TMath, TEpilogue>(Buffers buffers, ProductArguments product)
        where TMath : struct, IArithmetic
        where TEpilogue : struct, IEpilogue
    {
        ArrayView<int> left = SharedMemory.Allocate<int>(Depth * LeftPitch).AsAligned(16),
            right = SharedMemory.Allocate<int>(Depth * Columns).AsAligned(16);
        ArrayView<Four> leftFours = left.Cast<Four>(),
            rightFours = right.Cast<Four>();

        // Neighbouring groups share their rows, which then stay in the L2 cache.
        int thread = Group.IdxX,
            down = thread >> 3,
            across = thread & 7,
            blocks = (product.Rows + Rows - 1) >> 7;
        int panel = Grid.IdxX % product.Panels,
            block = Grid.IdxX / product.Panels % blocks,
            component = Grid.IdxX / product.Panels / blocks;
        int rows = Math.Min(Rows, product.Rows - block * Rows),
            firstLeft = (component * product.Rows + block * Rows) * product.Pitch;
        int firstRight = product.Matrices + (panel * product.Components + component) * product.Depth * Columns;

        // A thread's filters are 8 apart, so that a warp's stores are contiguous; in shared memory they are side by side.
        int column = thread & (Columns - 1),
            slot = (column & 32) | (column & 7) << 2 | (column >> 3) & 3;
        Eight s0 = default,
            s1 = default,
            s2 = default,
            s3 = default,
            s4 = default,
            s5 = default,
            s6 = default,
            s7 = default;
        for (int start = 0; start < product.Depth; start += Depth)
        {
            int depth = Math.Min(Depth, product.Depth - start);
            for (int k = across; k < depth; k += 8)
            {
                for (int row = down; row < ((rows + 7) & ~7); row += Threads / 8)
                    left[k * LeftPitch + row] = row < rows ? buffers.Work[firstLeft + row * product.Pitch + start + k] : 0;
            }
            for (int k = thread >> 6; k < depth; k += Threads / Columns)
                right[k * Columns + slot] = buffers.Parameters[firstRight + (start + k) * Columns + column];
            Group.Barrier();

            for (int k = 0; k < (8 * down < rows ? depth : 0); k++)
            {
                Four upper = leftFours[k * (LeftPitch / 4) + 2 * down],
                    lower = leftFours[k * (LeftPitch / 4) + 2 * down + 1];
                var filters = new Eight { Low = rightFours[k * (Columns / 4) + across], High = rightFours[k * (Columns / 4) + 8 + across] };
                Eight first = TMath.IsFixed ? filters.Halves(16) : filters,
                    second = filters.Halves(0);
                s0 = s0.Plus<TMath>(upper.A, first, second);
                s1 = s1.Plus<TMath>(upper.B, first, second);
                s2 = s2.Plus<TMath>(upper.C, first, second);
                s3 = s3.Plus<TMath>(upper.D, first, second);
                s4 = s4.Plus<TMath>(lower.A, first, second);
                s5 = s5.Plus<TMath>(lower.B, first, second);
                s6 = s6.Plus<TMath>(lower.C, first, second);
                s7 = s7.Plus<TMath>(lower.D, first, second);
            }
            Group.Barrier();
        }

        // Registers cannot be indexed, so the sums file past one copy of the epilogue.
        for (int row = 8 * down; row < Math.Min(rows, 8 * down + 8); row++)
        {
            RowPlace place = TEpilogue.Locate(buffers, product, component, block * Rows + row);
            for (int filter = panel * Columns + across; filter < Math.Min(product.Filters, (panel + 1) * Columns); filter += 8)
            {
                TEpilogue.Finish(buffers, product, place, filter, s0.Low.A);
                s0 = s0.Next();
            }
            (s0, s1, s2, s3, s4, s5, s6) = (s1, s2, s3, s4, s5, s6, s7);
        }
    }

    /// <summary>One 128-bit load. ILGPU would put an array in local memory, so tiles are made of fields.</summary>
    private struct Four
    {
        public int A,
            B,
            C,
            D;

        /// <summary>The low int16 of each word if <paramref name="shift"/> is 16; the high one if it is 0.</summary>
        public readonly Four Halves(int shift) =>
            new()
            {
                A = A << shift >> 16,
                B = B << shift >> 16,
                C = C << shift >> 16,
                D = D << shift >> 16,
            };

        public readonly Four Plus<TMath>(int x, Four w)
            where TMath : struct, IArithmetic =>
            new()
            {
                A = MultiplyAdd<TMath>(A, x, w.A),
                B = MultiplyAdd<TMath>(B, x, w.B),
                C = MultiplyAdd<TMath>(C, x, w.C),
                D = MultiplyAdd<TMath>(D, x, w.D),
            };

        private static int MultiplyAdd<TMath>(int sum, int a, int b)
            where TMath : struct, IArithmetic =>
            TMath.IsFixed
                ? a * b + sum
                : FloatArithmetic.Word(FloatArithmetic.Real(a) * FloatArithmetic.Real(b) + FloatArithmetic.Real(sum));
    }

    private struct Eight
    {
        public Four Low,
            High;

        public readonly Eight Halves(int shift) => new() { Low = Low.Halves(shift), High = High.Halves(shift) };

        public readonly Eight Plus<TMath>(int word, Eight first, Eight second)
            where TMath : struct, IArithmetic =>
            TMath.IsFixed ? Plus<TMath>(word << 16 >> 16, first).Plus<TMath>(word >> 16, second) : Plus<TMath>(word, first);

        public readonly Eight Next() =>
            new()
            {
                Low = new()
                {
                    A = Low.B,
                    B = Low.C,
                    C = Low.D,
                    D = High.A,
                },
                High = new()
                {
                    A = High.B,
                    B = High.C,
                    C = High.D,
                },
            };

        private readonly Eight Plus<TMath>(int x, Eight w)
            where TMath : struct, IArithmetic => new() { Low = Low.Plus<TMath>(x, w.Low), High = High.Plus<TMath>(x, w.High) };
    }
}
