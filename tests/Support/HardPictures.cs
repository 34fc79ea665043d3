using Mlic.Native.Imaging;
using SkiaSharp;

namespace Mlic.Native.Tests.Support;

internal enum Hard
{
    Text,
    Caption,
    Pattern,
    Noise,
    Gradient,
    ZonePlate,
}

/// <summary>Content that a model trained on photos may fail on. None of it is drawn by the code that draws the training data.</summary>
internal static class HardPictures
{
    private static readonly SKTypeface Typeface = SKTypeface.FromFile(
        Path.Join(Places.Repository, "tests", "Support", "OpenSans-Ascii.ttf")
    );

    public static MlicPicture Make(Hard kind, int width, int height, Random random)
    {
        int[] first = Colour(random),
            second = random.Next(3) == 0 ? [.. first.Select(level => 255 - level)] : Colour(random);
        MlicPicture Blend(Func<int, int, double> share, double grain) =>
            Drawn(width, height, (x, y, c) => double.Lerp(first[c], second[c], share(x, y)) + grain * (random.NextDouble() - 0.5));
        int period = random.Next(1, 4),
            shape = random.Next(5);
        double strength = random.Next(3) == 0 ? random.NextDouble() : 1,
            slope = 3.2 * random.NextDouble();
        return kind switch
        {
            Hard.Text => Written(Blend((_, _) => 0, 0), second, random),
            Hard.Caption => Written(Fixtures.Photo(width, height), second, random),
            Hard.Pattern => Blend(
                (x, y) =>
                    strength
                    * shape switch
                    {
                        0 => x / period % 2,
                        1 => y / period % 2,
                        2 => (x / period + y / period) % 2,
                        3 => (x + y) / period % 2,
                        _ => 0.5 + 0.5 * Math.Sin(slope * x + y * period),
                    },
                grain: 6 * random.Next(3)
            ),
            Hard.Noise => Blend((_, _) => 0.5, 255 * strength),
            Hard.Gradient => Blend((x, y) => (slope * x + y) / (slope * width + height), grain: 3 * random.Next(2)),
            _ => Blend((x, y) => 0.5 + 0.5 * Math.Sin((x * x + y * y) * slope / 200), 0),
        };
    }

    public static MlicPicture Drawn(int width, int height, Func<int, int, int, double> level) =>
        new(
            [
                .. Enumerable
                    .Range(0, 3 * width * height)
                    .Select(i => (byte)Math.Clamp(Math.Round(level(i / 3 % width, i / 3 / width, i % 3)), 0, 255)),
            ],
            new PixelLayout(width, height),
            new()
        );

    public static MlicPicture Pasted(MlicPicture patch, MlicPicture onto, int left, int top)
    {
        byte[] pixels = [.. onto.Pixels];
        for (int y = 0; y < patch.Layout.Height; y++)
            patch
                .Pixels.AsSpan(y * patch.Layout.Stride, patch.Layout.Stride)
                .CopyTo(pixels.AsSpan((top + y) * onto.Layout.Stride + 3 * left));
        return new(pixels, onto.Layout, new());
    }

    public static MlicPicture Written(MlicPicture paper, int[] ink, Random random)
    {
        const string Sentence = "error CS8375: Pay 2616.10 to account 2984 at line 4138; the quick brown fox jumps over 13 lazy dogs.";
        (int width, int height, int size) = (paper.Layout.Width, paper.Layout.Height, random.Next(9, 22));
        using var bitmap = new SKBitmap(width, height, SKColorType.Alpha8, SKAlphaType.Premul);
        using var canvas = new SKCanvas(bitmap);
        using var font = new SKFont(Typeface, size);
        using var paint = new SKPaint { IsAntialias = true };
        canvas.Clear();
        for (int y = size; y < height; y += 3 * size / 2)
            canvas.DrawText(Sentence[random.Next(30)..], 2, y, SKTextAlign.Left, font, paint);
        (byte[] cover, int stride) = (bitmap.Bytes, bitmap.RowBytes);
        return Drawn(width, height, (x, y, c) => double.Lerp(paper.Pixels[3 * (y * width + x) + c], ink[c], cover[y * stride + x] / 255.0));
    }

    /// <summary>The PSNR of the worst block of 16x16.</summary>
    public static double WorstBlock(MlicPicture original, MlicPicture decoded)
    {
        Raster first = new(original.Pixels, original.Layout, 255),
            second = new(decoded.Pixels, decoded.Layout, 255);
        var grid = BlockGrid.Of(first.Bounds.Size);
        return Enumerable
            .Range(0, grid.Length)
            .Select(block => System.Drawing.Rectangle.Intersect(BlockGrid.InPixels(grid.Place(block)), first.Bounds))
            .Min(area => Fidelity.Psnr(Fidelity.MeanSquaredError(first.Part(area).View, second.Part(area).View)));
    }

    private static int[] Colour(Random random) =>
        random.Next(3) switch
        {
            0 => [255 * random.Next(2), 255 * random.Next(2), 255 * random.Next(2)],
            1 => [.. Enumerable.Repeat(random.Next(256), 3)],
            _ => [random.Next(256), random.Next(256), random.Next(256)],
        };
}
