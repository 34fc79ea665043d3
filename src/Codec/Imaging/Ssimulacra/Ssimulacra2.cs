namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>
/// SSIMULACRA 2.1, a measure of visible error by Jon Sneyers, with its gradient. The constants in this folder are those of
/// cloudinary/ssimulacra2. A score of 90 is about visually lossless, 70 is good, and 30 is poor.
/// </summary>
internal static class Ssimulacra2
{
    /// <summary>A picture with a shorter side is not halved again.</summary>
    private const int ShortestSide = 8;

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
        using var arena = new PlaneArena();
        Plane[] first = Planes(arena, width, height),
            second = Planes(arena, width, height);
        Plane[]? slopes = gradient.IsEmpty ? null : Planes(arena, width, height);
        Opsin.ToLinear(original, first);
        Opsin.ToLinear(decoded, second);
        double distortion = FromScale(0, first, second, border, slopes);
        if (slopes is not null)
            Opsin.ToLinearGradient(decoded, slopes, gradient);
        return distortion;
    }

    /// <summary>The distortion at one scale and all coarser ones. Pictures and slopes are in linear light.</summary>
    private static double FromScale(int scale, Plane[] original, Plane[] decoded, Border border, Plane[]? slopes)
    {
        double distortion = AtScale(scale, original, decoded, border, slopes);
        if (scale == Weights[0].Length - 1 || Math.Min(original[0].Width, original[0].Height) < ShortestSide)
            return distortion;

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
        distortion += FromScale(scale + 1, first, second, border, coarse);
        for (int channel = 0; coarse is not null && channel < 3; channel++)
            slopes![channel].AddDoubled(coarse[channel]);
        return distortion;
    }

    private static double AtScale(int scale, Plane[] original, Plane[] decoded, Border border, Plane[]? slopes)
    {
        using var arena = new PlaneArena();
        Plane[] first = Planes(arena, original[0].Width, original[0].Height),
            second = Planes(arena, original[0].Width, original[0].Height);
        Opsin.ToXyb(original, first);
        Opsin.ToXyb(decoded, second);
        var blur = new Blur(first[0], border, arena);
        double distortion = 0;
        for (int channel = 0; channel < 3; channel++)
        {
            if (Weights[channel][scale] is { Counts: true } weights)
                distortion += ErrorMaps.Measure(first[channel], second[channel], weights, blur, slopes?[channel]);
        }
        if (slopes is not null)
            Opsin.ToXybGradient(decoded, slopes);
        return distortion;
    }

    private static Plane[] Planes(PlaneArena arena, int width, int height) =>
        [arena.Take(width, height), arena.Take(width, height), arena.Take(width, height)];
}
