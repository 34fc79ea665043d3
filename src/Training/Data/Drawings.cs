using System.Numerics;

namespace Mlic.Native.Training.Data;

/// <summary>Synthetic screens: flat colour, gradients, panels, lines, discs and text in a made-up script.</summary>
internal static class Drawings
{
    /// <summary>Draws over a crop. Parts of what was there may show through, as a photo does on a web page.</summary>
    public static void Draw(Crop crop, Random random)
    {
        int size = crop.Size;
        if (random.Chance(0.7))
            Panel(crop, random, 0, 0, size, size);
        if (random.Chance(0.2))
            return;

        bool smooth = random.Chance(0.7);
        for (int n = random.Next(6); n > 0; n--)
            Panel(crop, random, random.Next(size), random.Next(size), (int)random.LogBetween(6, size), (int)random.LogBetween(6, size));
        for (int n = random.Next(6); n > 0; n--)
        {
            Vector2 start = Point(random) * size,
                end = random.Next(4) switch
                {
                    0 => start,
                    1 => start with { X = size },
                    2 => start with { Y = size },
                    _ => Point(random) * size,
                };
            Stroke(crop, start, end, start == end ? random.LogBetween(2, size / 4.0) : random.LogBetween(0.5, 3), Colour(random), smooth);
        }
        for (int n = random.Next(3); n > 0; n--)
            Paragraph(crop, random, smooth);
    }

    /// <summary>Writes on a photo in any colour, at times with an outline.</summary>
    public static void Caption(Crop crop, Random random)
    {
        for (int n = random.Next(1, 3); n > 0; n--)
            Paragraph(crop, random, smooth: true, Colour(random), random.Chance(0.4) ? new Vector3(random.Next(2)) : null);
    }

    private static Vector2 Point(Random random) => new(random.NextSingle(), random.NextSingle());

    public static Vector3 Colour(Random random) =>
        random.Next(5) switch
        {
            0 => new Vector3(random.Next(2), random.Next(2), random.Next(2)),
            1 => new Vector3(random.Next(2)),
            2 => new Vector3(random.NextSingle()),
            _ => new Vector3(random.NextSingle(), random.NextSingle(), random.NextSingle()),
        };

    private static void Panel(Crop crop, Random random, int top, int left, int height, int width)
    {
        Vector3 first = Colour(random),
            last = random.Chance(0.2) ? Colour(random) : first;
        float slant = random.NextSingle();
        for (int y = top; y < Math.Min(crop.Size, top + height); y++)
        {
            for (int x = left; x < Math.Min(crop.Size, left + width); x++)
                Vector3.Lerp(first, last, slant * (y - top) / height + (1 - slant) * (x - left) / width).CopyTo(crop[y, x]);
        }
    }

    /// <summary>Rows of glyphs, each a few strokes between the points of a 3x3 grid.</summary>
    /// <param name="colour">That of a caption, which has only a few lines. A page's ink is as often black or white as any colour.</param>
    /// <param name="backing">That of an outline, if there is one.</param>
    private static void Paragraph(Crop crop, Random random, bool smooth, Vector3? colour = null, Vector3? backing = null)
    {
        float height = MathF.Round(random.LogBetween(6, 40)),
            width = MathF.Round(height * random.Between(0.45, 0.7));
        float radius = Math.Max(0.5f, height * random.Between(0.04, 0.09));
        Vector2 start = Vector2.Round(Point(random) * crop.Size * 0.5f),
            end = start + (Point(random) + new Vector2(0.3f)) * crop.Size * 0.7f;
        Vector3 paper = new(crop[(int)start.Y, (int)start.X]),
            ink = colour ?? (random.Chance(0.5) ? Colour(random) : new Vector3(Vector3.Sum(paper) > 1.5f ? 0 : 1));
        if (colour is not null)
            end.Y = start.Y + 1.7f * height * random.Next(1, 4);
        for (float y = start.Y; y < end.Y; y += MathF.Round(1.7f * height))
        {
            for (float x = start.X; x < end.X; x += MathF.Round(width * 1.2f + 2 * radius))
            {
                Vector2 Corner() => new(x + width * random.Next(3) / 2, y + height * random.Next(3) / 2);
                Vector2[] glyph = [.. Enumerable.Range(0, random.Chance(0.15) ? 0 : random.Next(3, 6)).Select(_ => Corner())];
                for (int n = 1; backing is not null && n < glyph.Length; n++)
                    Stroke(crop, glyph[n - 1], glyph[n], 1.5f * radius + 0.5f, backing.Value, smooth);
                for (int n = 1; n < glyph.Length; n++)
                    Stroke(crop, glyph[n - 1], glyph[n], radius, ink, smooth);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Stroke(Crop crop, Vector2 from, Vector2 to, float radius, Vector3 colour, bool smooth)
    {
        Vector2 low = Vector2.Min(from, to) - new Vector2(radius + 1),
            high = Vector2.Max(from, to) + new Vector2(radius + 1),
            along = to - from;
        for (int y = Math.Max(0, (int)low.Y); y < Math.Min(crop.Size, high.Y); y++)
        {
            for (int x = Math.Max(0, (int)low.X); x < Math.Min(crop.Size, high.X); x++)
            {
                Vector2 offset = new Vector2(x, y) - from;
                float share = Math.Clamp(Vector2.Dot(offset, along) / (along.LengthSquared() + 1e-6f), 0, 1);
                float cover = Math.Clamp(radius + 0.5f - (offset - share * along).Length(), 0, 1);
                if (cover > 0)
                    Vector3.Lerp(new Vector3(crop[y, x]), colour, smooth ? cover : MathF.Round(cover + 0.01f)).CopyTo(crop[y, x]);
            }
        }
    }
}
