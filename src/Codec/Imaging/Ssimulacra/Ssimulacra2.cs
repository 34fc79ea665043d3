using System.Buffers;
using System.Drawing;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>
/// SSIMULACRA 2.1, a measure of visible error by Jon Sneyers, with its gradient. The constants in this folder are those of
/// cloudinary/ssimulacra2. A score of 90 is about visually lossless, 70 is good, and 30 is poor.
/// </summary>
internal static class Ssimulacra2
{
    /// <summary>A picture with a shorter side is not halved again.</summary>
    private const int ShortestSide = 8;

    /// <summary>A large picture is scored in squares of this side, so that memory does not grow with it.</summary>
    private const int TileSide = 1024;

    /// <summary>How far the blur of the coarsest scale reaches, in the picture's pixels.</summary>
    private const int Margin = 128;

    /// <summary>A picture with alpha gets the lower of its scores on these two greys.</summary>
    private static readonly float[] Backdrops = [0.1f, 0.9f];

    /// <summary>For X, Y and B, from the finest scale on.</summary>
    private static readonly MapWeights[][] Weights =
    [
        [
            new(new(0, 0), new(0.0007376607, 0.0007793482), new(0, 0)),
            new(new(0, 1.104173), new(0.0004371156, 0.0006628483), new(0, 0.0001523163)),
            new(new(0, 1.842246), new(0.001640644, 11.44117), new(0, 0)),
            new(new(0.0007989109, 1.878759), new(0.0001768164, 10.94907), new(0, 0)),
            new(new(0.0007289347, 0.0001400342), new(0.9677937, 0.9981767), new(0, 0.0003194976)),
            new(new(0.0004550992, 0.001364877), new(0, 0), new(0, 0)),
        ],
        [
            new(new(0, 7.46689), new(0, 0), new(0, 17.44583)),
            new(new(0.0006235602, 6.683678), new(0, 0.0003772441), new(0, 1.02789)),
            new(new(225.2052, 19.21324), new(0, 0.001140152), new(0, 0.001237756)),
            new(new(176.3932, 24.43301), new(0, 0.285208), new(0, 0.0004485437)),
            new(new(0, 34.77906), new(0, 44.83563), new(0, 0)),
            new(new(0, 0), new(0, 0), new(0, 0)),
        ],
        [
            new(new(0, 0), new(0.0008680557, 0), new(0, 0)),
            new(new(0, 0.0001653381), new(0.0005313192, 0), new(0, 0)),
            new(new(0, 0.0004179172), new(0, 0.001729083), new(0, 0)),
            new(new(0.002082701, 8.826983), new(0, 23.19243), new(0, 0)),
            new(new(95.10805, 0.001228641), new(0.9863978, 171.2667), new(0.9834383, 0.9807859)),
            new(new(0, 0.0005130065), new(0, 0), new(0, 0.0001085406)),
        ],
    ];

    /// <summary>Both have one size and format, and the original's alpha counts for both.</summary>
    public static double Score(PixelView original, PixelView decoded, CancellationToken cancellation = default) =>
        Score(Distortion(original, decoded, cancellation));

    /// <summary>The sum of errors that their score is made from.</summary>
    public static double Distortion(PixelView original, PixelView decoded, CancellationToken cancellation)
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

    public static double Score(double distortion)
    {
        double sum = 0.9562382616834844 * distortion,
            curved = 2.326765642916932 * sum - 0.020884521182843837 * sum * sum + 6.248496625763138e-05 * sum * sum * sum;
        return 100 - 10 * Math.Pow(Math.Max(curved, 0), 0.6276336467831387);
    }

    /// <summary>
    /// The weighted sum of errors that a score is made from. It grows about as the mean squared error does. Both pictures are sRGB from 0
    /// to 1, channels last.
    /// </summary>
    /// <param name="gradient">Unless it is empty, it gets the gradient by <paramref name="decoded"/>.</param>
    public static double Distortion(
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
        ErrorMaps?[][] maps = MapsFor(width, height);
        Add(maps, original, decoded, new(width, height), new(0, 0, width, height), border, gradient);
        return Total(maps);
    }

    private static double InTiles(PixelView original, PixelView decoded, float backdrop, CancellationToken cancellation)
    {
        var bounds = new Rectangle(0, 0, original.Layout.Width, original.Layout.Height);
        ErrorMaps?[][] maps = MapsFor(bounds.Width, bounds.Height);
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

    /// <summary>For each scale that a picture has, those of its channels that count.</summary>
    private static ErrorMaps?[][] MapsFor(int width, int height)
    {
        var maps = new List<ErrorMaps?[]>();
        while (true)
        {
            long count = (long)width * height;
            maps.Add(Array.ConvertAll(Weights, scales => scales[maps.Count].Counts ? new ErrorMaps(scales[maps.Count], count) : null));
            if (maps.Count == Weights[0].Length || Math.Min(width, height) < ShortestSide)
                return [.. maps];
            width = (width + 1) / 2;
            height = (height + 1) / 2;
        }
    }

    private static double Total(ErrorMaps?[][] maps) => maps.SelectMany(scale => scale).Sum(map => map?.Weighted ?? 0);

    private static void Add(
        ErrorMaps?[][] maps,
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
    private static void AddScales(ErrorMaps?[][] maps, Plane[] original, Plane[] decoded, Rectangle core, Border border, Plane[]? slopes)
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

    private static void AddScale(ErrorMaps?[] maps, Plane[] original, Plane[] decoded, Rectangle core, Border border, Plane[]? slopes)
    {
        using var arena = new PlaneArena();
        Plane[] first = Planes(arena, original[0].Width, original[0].Height),
            second = Planes(arena, original[0].Width, original[0].Height);
        Opsin.ToXyb(original, first);
        Opsin.ToXyb(decoded, second);
        var blur = new Blur(first[0], border, arena);
        for (int channel = 0; channel < 3; channel++)
            maps[channel]?.Add(first[channel], second[channel], core, blur, slopes?[channel]);
        if (slopes is not null)
            Opsin.ToXybGradient(decoded, slopes);
    }

    private static Plane[] Planes(PlaneArena arena, int width, int height) =>
        [arena.Take(width, height), arena.Take(width, height), arena.Take(width, height)];
}
