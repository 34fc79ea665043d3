using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>A dense row-major float matrix, or the transpose of one.</summary>
internal readonly ref struct Matrix(ReadOnlySpan<float> values, int rows, int columns, bool isTransposed = false)
{
    public ReadOnlySpan<float> Values { get; } = values[..(rows * columns)];

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public bool IsTransposed { get; } = isTransposed;

    public Matrix Transposed => new(Values, Columns, Rows, !IsTransposed);
}

/// <summary>The register tile, for plain matrices on the calling thread. The optimiser's rotations run on this.</summary>
internal static unsafe class Matrices
{
    private const int BlockDepth = 256,
        BlockRows = 48,
        BlockColumns = 256;

    /// <summary><c>result = a b</c>, or <c>result += a b</c>.</summary>
    public static void Multiply(Matrix a, Matrix b, Span<float> result, bool accumulate = false)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(a.Columns, b.Rows);
        result = result[..(a.Rows * b.Columns)];
        if (CpuKernels.Widths[0] == 512)
            Multiply<Lanes512>(a, b, result, accumulate);
        else if (CpuKernels.Widths[0] == 256)
            Multiply<Lanes256>(a, b, result, accumulate);
        else
            Multiply<Lanes128>(a, b, result, accumulate);
    }

    [MethodImpl(Hot)]
    private static void Multiply<T>(Matrix a, Matrix b, Span<float> result, bool accumulate)
        where T : unmanaged, ILanes<T>
    {
        const int Pitch = BlockDepth + 16,
            SumPitch = BlockColumns + 16;
        int width = 2 * T.Count;
        var scratch = new Scratch(BlockRows * (Pitch + SumPitch) + BlockDepth * BlockColumns);
        int* left = scratch.Take(BlockRows * Pitch),
            right = scratch.Take(BlockDepth * BlockColumns),
            sums = scratch.Take(BlockRows * SumPitch);
        fixed (
            int* first = MemoryMarshal.Cast<float, int>(a.Values),
                second = MemoryMarshal.Cast<float, int>(b.Values),
                to = MemoryMarshal.Cast<float, int>(result)
        )
        {
            for (int k = 0; k < a.Columns; k += BlockDepth, accumulate = true)
            {
                int depth = Math.Min(BlockDepth, a.Columns - k);
                for (int j = 0; j < b.Columns; j += BlockColumns)
                {
                    int columns = Math.Min(BlockColumns, b.Columns - j);
                    for (int panel = 0; panel < columns; panel += width)
                        Copy<T>(second, b, k, j + panel, depth, Math.Min(width, columns - panel), right + panel * depth, width);
                    for (int i = 0; i < a.Rows; i += BlockRows)
                    {
                        int rows = Math.Min(BlockRows, a.Rows - i);
                        Copy<T>(first, a, i, k, rows, depth, left, Pitch);
                        for (int panel = 0; panel < columns; panel += width)
                            MatrixTile.Multiply<T, FloatVectors<T>>(
                                left,
                                Pitch,
                                1,
                                right + panel * depth,
                                width,
                                sums + panel,
                                SumPitch,
                                rows,
                                depth
                            );
                        for (int row = 0; row < rows; row++)
                        {
                            int* target = to + (nint)(i + row) * b.Columns + j;
                            Vectors<T, FloatVectors<T>>.Emit(sums + row * SumPitch, accumulate ? target : null, target, columns);
                        }
                    }
                }
            }
        }
    }

    /// <summary>Copies a block of a matrix to row-major scratch memory.</summary>
    [MethodImpl(Hot)]
    private static void Copy<T>(int* values, Matrix matrix, int top, int left, int rows, int columns, int* to, int pitch)
        where T : unmanaged, ILanes<T>
    {
        if (matrix.IsTransposed)
        {
            Transpose.Words(values + (nint)left * matrix.Rows + top, matrix.Rows, to, pitch, columns, rows);
            return;
        }
        for (int row = 0; row < rows; row++)
            Vectors<T, FloatVectors<T>>.Emit(values + (nint)(top + row) * matrix.Columns + left, null, to + row * pitch, columns);
    }
}
