using System.Drawing;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>A part of a latent that a transform can take by itself, in blocks. Only its core comes out as in a whole pass.</summary>
internal readonly record struct Window(Rectangle Core, Rectangle Outer)
{
    /// <summary>A transform sees further, but what lies beyond two blocks moves a block's error by hundredths of a decibel.</summary>
    public const int Margin = 2;

    /// <summary>Marked blocks are first gathered in squares of this side.</summary>
    private const int Cell = 4;

    /// <summary>Windows that take this share of a latent save too little over one whole pass.</summary>
    private const double MostShare = 0.7;

    public static Window Whole(BlockGrid grid) => new(grid.Bounds, grid.Bounds);

    public static Window Around(Rectangle core, BlockGrid grid) =>
        new(core, Rectangle.Intersect(Rectangle.Inflate(core, Margin, Margin), grid.Bounds));

    /// <summary>Windows whose cores hold every marked block, in little more area than they must.</summary>
    public static List<Window> Over(bool[] marked, BlockGrid grid)
    {
        var windows = new List<Window>();
        for (int top = 0; top < grid.Down; top += Cell)
        {
            for (int left = 0; left < grid.Across; left += Cell)
            {
                if (grid.Hull(marked, new(left, top, Cell, Cell)) is { IsEmpty: false } core)
                    Add(windows, Around(core, grid), grid);
            }
        }
        return Share(windows, grid) < MostShare ? windows : [Whole(grid)];
    }

    /// <summary>Of a whole pass's work.</summary>
    public static double Share(List<Window> windows, BlockGrid grid) => windows.Sum(window => (double)Area(window.Outer)) / grid.Length;

    /// <summary>A rectangle of a whole map as a view, in which each row is one position with all its channels.</summary>
    public static Tensor Crop(Tensor map, Rectangle area)
    {
        System.Diagnostics.Debug.Assert(
            map is { Top: 0, Lattice: Lattice.All } && map.Stride == map.Channels,
            "Only a dense map's rows are runs of words."
        );
        return map with
        {
            Offset = map.Offset + ((long)area.Top * map.Width + area.Left) * map.Channels,
            Shape = map.Shape with { Height = area.Height, Width = 1, Channels = area.Width * map.Channels },
            Stride = map.Width * map.Channels,
        };
    }

    /// <summary>A rectangle of a whole map as a map of its own, which may be a view.</summary>
    public static Tensor Cut(Executor ops, Tensor map, Rectangle area)
    {
        if (area.Width == map.Width)
            return map.Band(area.Top, area.Bottom);
        Tensor part = ops.Allocate(map.Shape with { Height = area.Height, Width = area.Width });
        CopyOverlap(ops, map, new(0, 0, map.Width, map.Height), part, area);
        return part;
    }

    /// <summary>Copies what two maps have in common, from where each lies in a larger one.</summary>
    public static void CopyOverlap(Executor ops, Tensor source, Rectangle from, Tensor destination, Rectangle to)
    {
        Rectangle shared = Rectangle.Intersect(from, to);
        Tensor Of(Tensor map, Rectangle place) => Crop(map, shared with { X = shared.X - place.X, Y = shared.Y - place.Y });
        if (shared is { Width: > 0, Height: > 0 })
            ops.Copy(Of(source, from), Of(destination, to));
    }

    /// <summary>A rectangle of the latent, counted from this window's corner.</summary>
    public Rectangle Inside(Rectangle area) => area with { X = area.X - Outer.X, Y = area.Y - Outer.Y };

    private static int Area(Rectangle area) => area.Width * area.Height;

    /// <summary>Joins a window with each that shares so much of its margin that one costs less than two.</summary>
    private static void Add(List<Window> windows, Window added, BlockGrid grid)
    {
        for (int n = windows.Count - 1; n >= 0; n--)
        {
            if (Area(Rectangle.Union(added.Outer, windows[n].Outer)) > Area(added.Outer) + Area(windows[n].Outer))
                continue;
            added = Around(Rectangle.Union(added.Core, windows[n].Core), grid);
            windows.RemoveAt(n);
            n = windows.Count;
        }
        windows.Add(added);
    }
}
