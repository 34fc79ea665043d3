using System.Drawing;

namespace Mlic.Native.Imaging;

/// <summary>A raster that holds a part of a picture, from a corner on.</summary>
internal readonly record struct Patch(Raster Raster, Point Corner = default)
{
    /// <summary>A rectangle of the picture, which must lie within this part.</summary>
    public Raster this[Rectangle area] => Raster.Part(area with { X = area.X - Corner.X, Y = area.Y - Corner.Y });
}
