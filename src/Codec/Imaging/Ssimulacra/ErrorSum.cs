using System.Buffers;
using System.Drawing;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>A weighted sum of errors in XYB at several scales, with its gradient. It grows about as the mean squared error does.</summary>
internal sealed class ErrorSum(Term[] terms)
{
    private const int MostScales = 6;

    /// <summary>A picture with a shorter side is not halved again.</summary>
    private const int ShortestSide = 8;

    /// <summary>A large picture is measured in squares of this side, so that memory does not grow with it.</summary>
    private const int TileSide = 1024;

    /// <summary>How far the blur of the coarsest scale reaches, in the picture's pixels.</summary>
    private const int Margin = 128;

    /// <summary>A picture with alpha gets the greater of its sums on these two greys.</summary>
    private static readonly float[] Backdrops = [0.1f, 0.9f];

    public IReadOnlyList<Term> Terms => terms;

    /// <summary>Both have one size and format, and the original's alpha counts for both.</summary>
    public double Of(PixelView original, PixelView decoded, CancellationToken cancellation)
    {
        int white = SampleRange.Of(original).White;
        double distortion = 0;
        foreach (float backdrop in original.Layout.Format.HasAlpha() ? Backdrops : Backdrops[..1])
            distortion = Math.Max(
                distortion,
                InTiles(original with { Peak = white }, decoded with { Peak = white }, backdrop, cancellation)
            );
        return distortion;
    }

    /// <summary>Both pictures are sRGB from 0 to 1, channels last.</summary>
    /// <param name="gradient">Unless it is empty, it gets the gradient by <paramref name="decoded"/>.</param>
    public double Of(
        ReadOnlySpan<float> original,
        ReadOnlySpan<float> decoded,
        int width,
        int height,
        Border border = Border.Zeros,
        Span<float> gradient = default
    )
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(original.Length, 3L * width * height);
        ArgumentOutOfRangeException.ThrowIfNotEqual(decoded.Length, original.Length);
        ErrorMaps[][] maps = MapsFor(width, height);
        Add(maps, original, decoded, new(width, height), new(0, 0, width, height), border, gradient);
        return Total(maps);
    }

    private double InTiles(PixelView original, PixelView decoded, float backdrop, CancellationToken cancellation)
    {
        var bounds = new Rectangle(0, 0, original.Layout.Width, original.Layout.Height);
        ErrorMaps[][] maps = MapsFor(bounds.Width, bounds.Height);
        for (int top = 0; top < bounds.Height; top += TileSide)
        {
            for (int left = 0; left < bounds.Width; left += TileSide)
            {
                cancellation.ThrowIfCancellationRequested();
                Rectangle core = Rectangle.Intersect(new(left, top, TileSide, TileSide), bounds),
                    outer = Rectangle.Intersect(Rectangle.Inflate(core, Margin, Margin), bounds);
                int count = 3 * outer.Width * outer.Height;
                float[] memory = ArrayPool<float>.Shared.Rent(2 * count);
                Span<float> first = memory.AsSpan(0, count),
                    second = memory.AsSpan(count, count);
                Read(original, original, outer, backdrop, first);
                Read(decoded, original, outer, backdrop, second);
                Add(maps, first, second, outer.Size, core with { X = left - outer.X, Y = top - outer.Y }, Border.Zeros, []);
                ArrayPool<float>.Shared.Return(memory);
            }
        }
        return Total(maps);
    }

    private static void Read(PixelView colour, PixelView alpha, Rectangle area, float backdrop, Span<float> rgb)
    {
        PixelFormat format = alpha.Layout.Format;
        for (int y = 0; y < area.Height; y++)
        {
            Span<float> row = rgb.Slice(3 * area.Width * y, 3 * area.Width);
            colour.ReadRgb(area.Top + y, area.Left, row);
            for (int x = 0; format.HasAlpha() && x < area.Width; x++)
            {
                int opacity = Samples.Read(alpha.Row(area.Top + y), (area.Left + x + 1) * format.Samples() - 1, format.IsDeep());
                foreach (ref float value in row.Slice(3 * x, 3))
                    value = float.Lerp(backdrop, value, (float)opacity / format.Peak());
            }
        }
    }

    /// <summary>For each scale that a picture has, the maps of its terms that count.</summary>
    private ErrorMaps[][] MapsFor(int width, int height)
    {
        var maps = new List<ErrorMaps[]>();
        while (true)
        {
            long count = (long)width * height;
            maps.Add([.. terms.Where(term => term.Scale == maps.Count && term.Weights.Counts).Select(term => new ErrorMaps(term, count))]);
            if (maps.Count == MostScales || Math.Min(width, height) < ShortestSide)
                return [.. maps];
            width = (width + 1) / 2;
            height = (height + 1) / 2;
        }
    }

    private static double Total(ErrorMaps[][] maps) => maps.SelectMany(scale => scale).Sum(map => map.Weighted);

    private static void Add(
        ErrorMaps[][] maps,
        ReadOnlySpan<float> original,
        ReadOnlySpan<float> decoded,
        Size size,
        Rectangle core,
        Border border,
        Span<float> gradient
    )
    {
        using var arena = new PlaneArena();
        Plane[] first = Planes(arena, size.Width, size.Height),
            second = Planes(arena, size.Width, size.Height);
        Plane[]? slopes = gradient.IsEmpty ? null : Planes(arena, size.Width, size.Height);
        Opsin.ToLinear(original, first);
        Opsin.ToLinear(decoded, second);
        AddScales(maps, first, second, core, border, slopes);
        if (slopes is not null)
            Opsin.ToLinearGradient(decoded, slopes, gradient);
    }

    /// <summary>The errors at one scale and all coarser ones. Pictures and slopes are in linear light.</summary>
    private static void AddScales(ErrorMaps[][] maps, Plane[] original, Plane[] decoded, Rectangle core, Border border, Plane[]? slopes)
    {
        AddScale(maps[0], original, decoded, core, border, slopes);
        if (maps.Length == 1)
            return;

        using var arena = new PlaneArena();
        Plane[] Halves() => Planes(arena, (original[0].Width + 1) / 2, (original[0].Height + 1) / 2);
        Plane[] first = Halves(),
            second = Halves();
        Plane[]? coarse = slopes is null ? null : Halves();
        for (int channel = 0; channel < 3; channel++)
        {
            original[channel].HalveInto(first[channel]);
            decoded[channel].HalveInto(second[channel]);
        }
        var halved = Rectangle.FromLTRB(core.Left / 2, core.Top / 2, (core.Right + 1) / 2, (core.Bottom + 1) / 2);
        AddScales(maps[1..], first, second, halved, border, coarse);
        for (int channel = 0; coarse is not null && channel < 3; channel++)
            slopes![channel].AddDoubled(coarse[channel]);
    }

    private static void AddScale(ErrorMaps[] maps, Plane[] original, Plane[] decoded, Rectangle core, Border border, Plane[]? slopes)
    {
        using var arena = new PlaneArena();
        Plane[] first = Planes(arena, original[0].Width, original[0].Height),
            second = Planes(arena, original[0].Width, original[0].Height);
        Opsin.ToXyb(original, first);
        Opsin.ToXyb(decoded, second);
        var blur = new Blur(first[0], border, arena);
        foreach (ErrorMaps map in maps)
            map.Add(first[map.Channel], second[map.Channel], core, blur, slopes?[map.Channel]);
        if (slopes is not null)
            Opsin.ToXybGradient(decoded, slopes);
    }

    private static Plane[] Planes(PlaneArena arena, int width, int height) =>
        [arena.Take(width, height), arena.Take(width, height), arena.Take(width, height)];
}
