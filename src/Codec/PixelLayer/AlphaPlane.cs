using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Legacy;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// An area of the alpha of a stream that has a base. It is never lossy, and comes before the base, so that a preview has it.
/// </summary>
internal sealed class AlphaPlane(FileHeader header, Rectangle area)
{
    private readonly LayerReader? layer = header.Alpha.IsEmpty ? null : new(header.Alpha.Span, PlanesOf(header.Layout), header, area);

    /// <summary>All that <see cref="Expand"/> writes.</summary>
    public Rectangle Hull => layer?.Hull ?? area;

    public static byte[] Compress(Raster picture, Crew crew) =>
        picture.Layout.Format.HasAlpha() ? new LayerWriter(picture, PlanesOf(picture.Layout), crew).Write().Bytes : [];

    /// <summary>Fills in the alpha samples: opaque where the stream's header has none.</summary>
    public void Expand(Patch picture, Crew crew)
    {
        if (layer is not null)
        {
            layer.Read(picture, null, crew, default);
            return;
        }
        Planes planes = PlanesOf(header.Layout);
        Raster part = picture[area];
        var row = new ulong[header.Layout.Width];
        Array.Fill(row, (ulong)planes.Stored.Peak());
        using var brotli = header.BrotliAlpha.IsEmpty ? null : new BrotliAlpha(header);
        for (int y = 0; y < area.Bottom; y++)
        {
            brotli?.Read(row);
            if (y >= area.Top)
                planes.Write(row.AsSpan(area.Left, area.Width), part, 0, y - area.Top);
        }
    }

    private static Planes PlanesOf(PixelLayout layout) => new(layout.Format, HasAlpha: true, HasColour: false);
}
