using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mlic.Native.Encoder.Refining;

/// <summary>The hyper-latent positions that a tile updates along one axis. It also reads a margin of one on each side.</summary>
internal readonly record struct Stretch(int Start, int End, int Whole)
{
    public int First => Math.Max(0, Start - 1);

    public int Length => Math.Min(Whole, End + 1) - First;
}

internal readonly record struct Tile(Stretch Rows, Stretch Columns)
{
    /// <summary>Tiles over a hyper-latent, each of at most <paramref name="area"/> positions with its margins.</summary>
    public static IEnumerable<Tile> Cover(int height, int width, int area)
    {
        static IEnumerable<Stretch> Cut(int length, int longest)
        {
            int pieces = length <= longest ? 1 : (length + longest - 3) / (longest - 2);
            return Enumerable.Range(0, pieces).Select(n => new Stretch(length * n / pieces, length * (n + 1) / pieces, length));
        }
        int side = Math.Max(4, (int)Math.Sqrt(area));
        return height * width <= area
            ? [new(new(0, height, height), new(0, width, width))]
            : Cut(height, side).SelectMany(_ => Cut(width, side), (r, c) => new Tile(r, c));
    }
}

/// <summary>A whole float map on the host, which a descent takes one <see cref="Tile"/> at a time.</summary>
/// <param name="scale">Its positions along the side of one hyper-latent position.</param>
internal sealed class TiledMap(Shape shape, int scale)
{
    private float[] part = [];
    private Tensor uploaded;

    public Shape Shape { get; } = shape;

    public float[] Values { get; } = new float[shape.Size];

    public void Download(Tensor tensor) => tensor.Read(MemoryMarshal.Cast<float, int>(Values.AsSpan()));

    /// <summary>The first call allocates the tensor, and later ones overwrite it.</summary>
    public Tensor Upload(Executor executor)
    {
        uploaded = uploaded.Exists ? uploaded : executor.Allocate(Shape);
        uploaded.Write(MemoryMarshal.Cast<float, int>(Values.AsSpan()));
        return uploaded;
    }

    public Tensor Cut(Tape tape, Tile tile)
    {
        Shape cut = Shape with { Height = tile.Rows.Length * scale, Width = tile.Columns.Length * scale };
        part = part.Length < cut.Size ? new float[cut.Size] : part;
        for (int y = 0, row = cut.Width * Shape.Channels; y < cut.Height; y++)
            Values.AsSpan(Index(tile.Rows.First * scale + y, tile.Columns.First * scale), row).CopyTo(part.AsSpan(y * row));
        return tape.Variable(cut, part.AsSpan(0, (int)cut.Size));
    }

    /// <param name="compliance">The move for each unit of gradient, which <paramref name="reach"/> limits.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Update(Tape tape, Tensor cut, Tile tile, float rate, float compliance, float reach)
    {
        tape.Read(tape.Gradient(cut), part.AsSpan(0, (int)cut.Shape.Size));
        int count = (tile.Columns.End - tile.Columns.Start) * scale * Shape.Channels;
        for (int y = tile.Rows.Start * scale; y < tile.Rows.End * scale; y++)
        {
            int from = ((y - tile.Rows.First * scale) * cut.Width + (tile.Columns.Start - tile.Columns.First) * scale) * Shape.Channels;
            for (int n = 0, i = Index(y, tile.Columns.Start * scale); n < count; n++, i++)
            {
                float gradient = float.IsFinite(part[from + n]) ? part[from + n] : 0;
                Values[i] -= rate * Math.Clamp(compliance * gradient, -reach, reach);
            }
        }
    }

    private int Index(int y, int x) => (y * Shape.Width + x) * Shape.Channels;
}
