using NetVips;
using static NetVips.Enums;

namespace Mlic.Native.Pictures;

/// <summary>Turns CMYK and Lab, which a .mlic file cannot hold, into sRGB. Alpha stays as it is.</summary>
internal static class ColourSpaces
{
    public static string Warning(Interpretation space, bool hasProfile) =>
        space == Interpretation.Lab ? "converted its Lab colours to sRGB"
        : hasProfile ? "converted its CMYK colours to sRGB, by their profile"
        : "converted its CMYK colours to RGB by the plain formula, for want of a usable profile";

    /// <param name="image">Of 8 or 16 bits. Lab is as a TIFF stores it.</param>
    /// <param name="icc">The profile of CMYK, if it has one.</param>
    public static Image ToGrayOrRgb(Image image, ReadOnlyMemory<byte> icc)
    {
        if (image.Interpretation is not (Interpretation.Lab or Interpretation.Cmyk))
            return image.Copy();
        int count = image.Interpretation == Interpretation.Lab ? 3 : 4;
        bool isDeep = image.Format == BandFormat.Ushort;
        using Image colours = image.ExtractBand(0, n: count),
            last = image[image.Bands - 1];
        using Image rgb =
            count == 3 ? FromLab(colours, isDeep)
            : icc.IsEmpty ? FromInks(colours, isDeep)
            : ThroughProfile(colours, icc, isDeep);
        return image.Bands > count ? rgb.Bandjoin(last) : rgb.Copy();
    }

    private static Image FromLab(Image stored, bool isDeep)
    {
        double unit = isDeep ? 1.0 / 256 : 1;
        using Image lightness = stored[0],
            chroma = stored.ExtractBand(1, n: 2),
            signed = chroma.Copy(format: isDeep ? BandFormat.Short : BandFormat.Char),
            joined = lightness.Bandjoin(signed);
        using Image scaled = joined.Linear([100.0 / (isDeep ? ushort.MaxValue : byte.MaxValue), unit, unit], [0]),
            lab = scaled.Copy(interpretation: Interpretation.Lab);
        return lab.Colourspace(isDeep ? Interpretation.Rgb16 : Interpretation.Srgb);
    }

    private static Image FromInks(Image inks, bool isDeep)
    {
        using Image paper = inks.Invert(),
            colours = paper.ExtractBand(0, n: 3),
            black = paper[3],
            product = colours * black,
            scaled = product.Linear([1.0 / (isDeep ? ushort.MaxValue : byte.MaxValue)], [0.5]);
        return scaled.Cast(inks.Format);
    }

    private static Image ThroughProfile(Image inks, ReadOnlyMemory<byte> icc, bool isDeep)
    {
        using Image described = inks.Mutate(copy => copy.Set(GValue.BlobType, "icc-profile-data", icc.ToArray()));
        return described.IccTransform("srgb", embedded: true, intent: Intent.Perceptual, depth: isDeep ? 16 : 8);
    }
}
