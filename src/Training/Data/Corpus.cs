using System.IO.Hashing;
using Mlic.Native.Pictures;

namespace Mlic.Native.Training.Data;

/// <summary>What a model learns from: photos, some of them altered, and a few drawings. Some photos are held out to judge it by.</summary>
internal sealed class Corpus
{
    /// <summary>One photo in this many is held out.</summary>
    public const int HeldOutEvery = 16;

    private const double DrawnShare = 0.06,
        GratingShare = 0.03,
        CaptionShare = 0.05;

    private readonly PhotoSet training,
        validation;

    public Corpus(IReadOnlyList<MlicPicture> photos)
    {
        MlicPicture[] heldOut = [.. photos.Where((_, index) => IsHeldOut(index, photos.Count))];
        (HeldOut, Count) = (heldOut.Length, photos.Count);
        var hash = new XxHash3();
        foreach (MlicPicture photo in photos)
            hash.Append(photo.Pixels);
        Fingerprint = hash.GetCurrentHashAsUInt64();
        training = new PhotoSet([.. photos.Where((_, index) => !IsHeldOut(index, photos.Count))]);
        validation = heldOut.Length > 0 ? new PhotoSet(heldOut) : training;
    }

    public int Count { get; }

    /// <summary>A hash of the photos' pixels, in their order.</summary>
    public ulong Fingerprint { get; }

    /// <summary>Zero for a lone photo, which must then serve for both.</summary>
    public int HeldOut { get; }

    /// <summary>Reads picture files, and goes on past those that cannot be read.</summary>
    /// <param name="skipped">Told of each such file.</param>
    public static Corpus Read(
        IReadOnlyList<string> files,
        MlicCodecOptions limits,
        Action<string, Exception> skipped,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        var photos = new List<MlicPicture>();
        foreach (string file in files)
        {
            cancellation.ThrowIfCancellationRequested();
            progress?.Report((double)photos.Count / files.Count);
            try
            {
                photos.Add(PictureReader.Read(file, limits));
            }
            catch (Exception error) when (error is MlicException or IOException or UnauthorizedAccessException or OutOfMemoryException)
            {
                skipped(file, error);
            }
        }
        return photos.Count > 0 ? new Corpus(photos) : throw new InvalidDataException("none of its pictures can be read");
    }

    public static bool IsHeldOut(int index, int count) => count > 1 && index % HeldOutEvery == Math.Min(count, HeldOutEvery) / 2;

    public void CutForValidation(Crop crop, Random random) => validation.Cut(crop, random, augment: false);

    /// <summary>Returns the crop's weight in the loss: drawings have large errors, and would otherwise outshout the photos.</summary>
    public float CutForTraining(Crop crop, Random random)
    {
        training.Cut(crop, random, augment: true);
        bool drawn = random.Chance(DrawnShare);
        if (drawn)
        {
            Drawings.Draw(crop, random);

            // As a page is when it has been scaled or scanned.
            if (random.Chance(0.4))
                crop.Soften(luma: random.Between(0.3, 1), chroma: 1);
        }
        else
        {
            if (random.Chance(GratingShare))
                Gratings.Draw(crop, random);

            // The photos are scaled down, and so are sharper than a camera's, above all in colour.
            if (random.Chance(0.35))
                crop.Soften(luma: random.Chance(0.4) ? random.Between(0, 0.8) : 0, chroma: 1);
            Alter(crop, random);
            if (random.Chance(CaptionShare))
                Drawings.Caption(crop, random);
        }
        crop.Round();
        return drawn ? 0.5f : 1;
    }

    /// <summary>Now and then makes a photo grey, vivid, dark, grainy or differently coloured.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Alter(Crop crop, Random random)
    {
        float saturation =
            random.Chance(0.03) ? 0
            : random.Chance(0.03) ? random.Between(1.5, 3)
            : random.Chance(0.3) ? random.Between(0.6, 1.1)
            : 1;
        float exposure =
            random.Chance(0.06) ? random.Between(0.1, 0.5)
            : random.Chance(0.3) ? random.Between(0.85, 1.3)
            : 1;
        float grain =
            random.Chance(exposure < 0.5 ? 0.3 : 0.01) ? random.LogBetween(0.01, 0.08)
            : random.Chance(0.2) ? random.LogBetween(0.002, 0.015)
            : 0;
        float colourGrain = grain * random.Between(0, 0.7);
        bool swap = random.Chance(0.1);
        Span<float> rgb = crop.Rgb;
        for (int i = 0; i < rgb.Length; i += 3)
        {
            if (swap)
                (rgb[i], rgb[i + 2]) = (rgb[i + 2], rgb[i]);
            float grey = (rgb[i] + rgb[i + 1] + rgb[i + 2]) / 3,
                speck = grain > 0 ? grain * random.Bell() : 0;
            for (int c = i; c < i + 3; c++)
                rgb[c] =
                    (grey + (rgb[c] - grey) * saturation) * exposure
                    + speck
                    + (grain > 0 ? colourGrain * 3.5f * (random.NextSingle() - 0.5f) : 0);
        }
    }
}
