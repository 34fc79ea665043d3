using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>A function of a destination's old value and up to three operands, at the same position and channel.</summary>
internal interface IFormula<T>
    where T : unmanaged, ILanes<T>
{
    T Apply(T old, T a, T b, T c);
}

/// <summary>The loop around every <see cref="IFormula{T}"/>. Operands read as zero where they store nothing.</summary>
internal readonly unsafe struct FormulaLoop<T>(View destination, View a, View b, View c)
    where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Replaces the destination's values, from its stored position <paramref name="first"/> up to <paramref name="end"/>.
    /// </summary>
    [MethodImpl(Inline)]
    public void Run<TFormula>(TFormula formula, int first, int end)
        where TFormula : struct, IFormula<T>
    {
        for (var batch = new Batch { Position = first }; Next(ref batch, end);)
            Apply(formula, batch);
    }

    [MethodImpl(Hot)]
    private static void Apply<TFormula>(TFormula formula, in Batch batch)
        where TFormula : struct, IFormula<T>
    {
        int* tail = stackalloc int[16];
        for (nint n = 0, length = batch.Length; n < batch.Count; n++)
        {
            int* result = batch.To[n], p = batch.A[n], q = batch.B[n], r = batch.C[n];
            for (nint i = 0; i < length; i += T.Count)
            {
                bool whole = i + T.Count <= length;
                T.Store(formula.Apply(T.Load(result + i), T.Load(p + i), T.Load(q + i), T.Load(r + i)), whole ? result + i : tail);
                for (nint j = i; !whole && j < length; j++)
                    result[j] = tail[j - i];
            }
        }
    }

    /// <summary>
    /// Moves on to the next row. A whole map that reads a checkerboard takes each row in two batches, one for each colour.
    /// </summary>
    [MethodImpl(Hot)]
    private bool Next(ref Batch batch, int end)
    {
        if (batch.Position >= end)
            return false;
        Layout grid = destination.Layout;
        grid.Locate(batch.Position, out int y, out int x);
        int count = Math.Min(end - batch.Position, grid.Columns - (x >> grid.Halved)),
            split = (a.Layout.Halved | b.Layout.Halved | c.Layout.Halved) & ~grid.Halved,
            gap = 1 << (grid.Halved | split);
        x += batch.Colour;
        (batch.To, batch.A, batch.B, batch.C) = (destination.Line(y, x, gap), a.Line(y, x, gap), b.Line(y, x, gap), c.Line(y, x, gap));
        (batch.Count, batch.Length) = ((count + split - batch.Colour) >> split, grid.Channels);
        int channels = grid.Channels;
        if (batch.To.Step == channels && batch.A.Step == channels && batch.B.Step == channels && batch.C.Step == channels)
            (batch.Count, batch.Length) = (1, batch.Count * batch.Length);
        batch.Colour ^= split;
        batch.Position += batch.Colour == 0 ? count : 0;
        return true;
    }

    /// <summary><see cref="Count"/> runs of <see cref="Length"/> values.</summary>
    private struct Batch
    {
        public int Position, Colour;
        public Line To, A, B, C;
        public nint Count, Length;
    }
}
