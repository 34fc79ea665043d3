using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Decoder;

/// <summary>Puts the base, alpha and the layer together, in the part and at the scale that a caller wants.</summary>
internal sealed class Renderer(Content content, Crew crew)
{
    private readonly FileHeader header = content.Header;
    private readonly Framing framing = content.Framing;
    private readonly Rectangle area = content.Framing.Area(content.Header.Layout);

    /// <summary>The picture's pixels that the synthesis gives: from its window's corner, as far as any are wanted.</summary>
    private Rectangle Synthesised
    {
        get
        {
            Rectangle wanted = Rectangle.Intersect(header.Base, content.Layer?.Plan.Refines == true ? content.Layer.Hull : area);
            Point corner = header.Base.Location + (Size)content.Latent!.Window.Location;
            return Rectangle.FromLTRB(corner.X, corner.Y, wanted.Right, wanted.Bottom);
        }
    }

    /// <summary>Returns the slices that went into the pixels.</summary>
    public static int Render(Content content, Memory<byte> pixels, PixelLayout layout, int threads)
    {
        FileHeader header = content.Header;
        int peak = Samples.Convert(header.Peak, header.Layout.Format.IsDeep(), layout.Format.IsDeep());
        var picture = new Raster(pixels, ScreenFormats.Straight(layout), peak);
        new Renderer(content, new Crew(threads, content.Synthesis.Session.Executor.Cancellation)).Render(picture);
        if (ScreenFormats.NeedsConversion(layout))
            ScreenFormats.Finish(picture, layout.Format);
        return content.Slices;
    }

    private void Render(Raster picture)
    {
        PixelFormat own = header.Layout.Format,
            format = picture.Layout.Format;
        if (framing.IsAllOf(header.Layout))
        {
            Compose(new(picture), AlphaOf(format));
            return;
        }
        if (content.Synthesis.Preview is not null && header.Base == header.Bounds && content.Layer is null && !own.HasAlpha())
        {
            // A preview's pixels are the result.
            Raster reduced = Reduced(picture, format);
            Rectangle part = framing.Part with { Location = framing.Part.Location - (Size)Synthesised.Location / framing.Scale };
            for (int y = 0; y < part.Height; y++)
                reduced.Part(part).Row(y).CopyTo(picture.Row(y));
            if (format.HasAlpha())
                new AlphaPlane(header, picture.Bounds).Expand(new(picture), crew);
            return;
        }

        format = PixelFormats.Of(format.IsGray(), own.HasAlpha() || format.HasAlpha(), format.IsDeep());
        AlphaPlane? alpha = AlphaOf(format);
        Rectangle?[] written = [content.Latent is null ? null : Synthesised, content.Layer?.Hull, alpha?.Hull];
        Rectangle hull = written.OfType<Rectangle>().Aggregate(area, Rectangle.Union);
        var canvas = new Patch(picture.Blank(hull.Size, format), hull.Location);
        Compose(canvas, alpha);
        framing.Cut(canvas[area], picture, crew);
    }

    /// <summary>Null if no alpha is wanted, or if the layer has it.</summary>
    private AlphaPlane? AlphaOf(PixelFormat format) =>
        format.HasAlpha() && content.Layer?.Plan.Planes.HasAlpha != true ? new(header, area) : null;

    private void Compose(Patch canvas, AlphaPlane? alpha)
    {
        PixelFormat own = header.Layout.Format,
            format = canvas.Raster.Layout.Format;
        bool losesBase = content.Layer?.Plan.Refines == true && (format.IsDeep() != own.IsDeep() || (format.IsGray() && !own.IsGray()));
        Patch basis = losesBase
            ? canvas with
            {
                Raster = canvas.Raster.Blank(canvas.Raster.Bounds.Size, own) with { Peak = header.Peak },
            }
            : canvas;
        for (int y = 0; !header.Base.IsEmpty && header.Base != header.Bounds && y < basis.Raster.Layout.Height; y++)
            basis.Raster.Row(y).Clear();
        if (content is { Latent: { } latent, Synthesis.Preview: null })
            content.Synthesis.Run(latent.Shape, latent, basis[Synthesised]);
        else if (content.Latent is not null)
            Enlarge(Reduced(basis.Raster, format), basis[Synthesised]);
        alpha?.Expand(canvas, crew);
        content.Layer?.Read(canvas, basis, crew, content.LayerProgress);
    }

    /// <summary>What the preview gives in place of the synthesised pixels.</summary>
    private Raster Reduced(Raster like, PixelFormat format)
    {
        Raster reduced = like.Blank((Synthesised.Size + new Size(framing.Scale - 1, framing.Scale - 1)) / framing.Scale, format);
        content.Synthesis.Run(content.Latent!.Shape, content.Latent, reduced);
        return reduced;
    }

    /// <summary>Repeats each pixel over its square, where alpha and the layer can then be weighed as in any other picture.</summary>
    private void Enlarge(Raster reduced, Raster full)
    {
        int bytes = full.Layout.Format.PixelBytes(),
            scale = framing.Scale;
        crew.For(reduced.Layout.Height, default, y =>
        {
            Span<byte> first = full.Row(y * scale),
                source = reduced.Row(y);
            for (int x = 0; x < full.Layout.Width; x++)
                source.Slice(x / scale * bytes, bytes).CopyTo(first[(x * bytes)..]);
            for (int row = y * scale + 1; row < Math.Min(full.Layout.Height, (y + 1) * scale); row++)
                first.CopyTo(full.Row(row));
        });
    }
}
