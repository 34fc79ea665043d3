using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>Consecutive positions of a grid, as the rows of a product.</summary>
internal readonly unsafe struct RowBlock
{
    public readonly int Count;

    /// <summary>The rows, with those that fill up the last register tile.</summary>
    public readonly int Capacity;

    private readonly int top, left, width, halved;

    public RowBlock(Layout grid, int first, int count, int capacity)
    {
        grid.Locate(first, out top, out left);
        (Count, Capacity, width, halved) = (count, capacity, grid.Width, grid.Halved);
    }

    /// <summary>Lists each row's y and x, times a scale.</summary>
    [MethodImpl(Hot)]
    public void Locate(int scale, int* coordinates)
    {
        for (int i = 0, y = top, x = left; i < Count; i++)
        {
            (coordinates[2 * i], coordinates[2 * i + 1]) = (scale * y, scale * x);
            x += 1 + halved;
            if (x >= width)
                (y, x) = (y + 1, (x + 1) & halved);
        }
    }

    /// <summary>
    /// For each row (y, x), points to a map's position (scale y + dy, scale x + dx). Returns whether any of them is stored.
    /// </summary>
    /// <param name="absent">Stands for one that is not.</param>
    [MethodImpl(Hot)]
    public bool Point(in View map, int scale, int dy, int dx, int* absent, int** pointers)
    {
        (int y, int x, int gap, bool isStored) = (top, left, scale << halved, false);
        int** next = pointers;
        for (int done = 0, run; done < Count; done += run, next += run, y++, x = (x + 1) & halved)
        {
            run = Math.Min(Count - done, (width - x + halved) >> halved);
            int row = scale * y + dy, column = scale * x + dx, start = 0, end = run;
            if (map.Layout.Halved == 1 && gap % 2 == 1)
            {
                for (int i = 0; i < run; i++, column += gap)
                    next[i] = map.Layout.Has(row, column) ? map.At(row, column) : absent;
                isStored = true;
                continue;
            }
            for (; start < end && column + start * gap < 0; start++)
                next[start] = absent;
            for (; start < end && column + (end - 1) * gap >= map.Layout.Width; end--)
                next[end - 1] = absent;
            bool has = start < end && map.Layout.Has(row, column + start * gap);
            Line line = has ? map.Line(row, column + start * gap, gap) : new(absent, 0);
            int* position = line[0];
            for (nint i = start; i < end; i++, position += line.Step)
                next[i] = position;
            isStored |= has;
        }
        while (next < pointers + Capacity)
            *next++ = absent;
        return isStored;
    }
}
