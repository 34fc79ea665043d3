using System.Drawing;

namespace Mlic.Native.Imaging;

/// <summary>A picture cut into tiles, which are counted in raster order.</summary>
/// <param name="Tile">The size of every tile but those at the right and the bottom.</param>
internal readonly record struct TileGrid(Size Whole, Size Tile)
{
    public int Count => Tile.IsEmpty ? 0 : Columns * ((Whole.Height + Tile.Height - 1) / Tile.Height);

    private int Columns => (Whole.Width + Tile.Width - 1) / Tile.Width;

    public Rectangle Bounds(int tile) =>
        Rectangle.Intersect(new(new(tile % Columns * Tile.Width, tile / Columns * Tile.Height), Tile), new(default, Whole));

    /// <summary>The tiles that an area of the picture touches.</summary>
    public IEnumerable<int> Touching(Rectangle area)
    {
        for (int row = area.Top / Tile.Height; area.Width > 0 && row * Tile.Height < area.Bottom; row++)
        {
            for (int column = area.Left / Tile.Width; column * Tile.Width < area.Right; column++)
                yield return row * Columns + column;
        }
    }

    /// <summary>Those tiles together.</summary>
    public Rectangle Hull(Rectangle area) =>
        Rectangle.FromLTRB(
            area.Left / Tile.Width * Tile.Width,
            area.Top / Tile.Height * Tile.Height,
            Math.Min(Whole.Width, (area.Right + Tile.Width - 1) / Tile.Width * Tile.Width),
            Math.Min(Whole.Height, (area.Bottom + Tile.Height - 1) / Tile.Height * Tile.Height)
        );
}
