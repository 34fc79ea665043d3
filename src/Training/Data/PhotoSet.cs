using System.Buffers;
using Mlic.Native.Imaging;

namespace Mlic.Native.Training.Data;

/// <summary>Photos to cut crops from.</summary>
internal sealed class PhotoSet
{
    private readonly IReadOnlyList<MlicPicture> photos;

    /// <summary>Running totals of the photos' weights. A photo four times as large is drawn twice as often.</summary>
    private readonly double[] totals;

    public PhotoSet(IReadOnlyList<MlicPicture> photos)
    {
        this.photos = photos;
        double total = 0;
        totals = [.. photos.Select(photo => total += Math.Sqrt(photo.Layout.PixelCount))];
    }

    /// <summary>Fills a crop from the most detailed of a few random places: much of any photo collection is sky and blur.</summary>
    /// <param name="augment">Whether to flip, turn and sometimes halve the photo.</param>
    public void Cut(Crop crop, Random random, bool augment)
    {
        Place best = Enumerable
            .Range(0, random.Next(1, 6))
            .Select(_ => Choose(crop.Size, random, augment))
            .MaxBy(place => Detail(place, crop.Size));
        bool mirror = augment && random.Chance(0.5),
            flip = augment && random.Chance(0.25),
            transpose = augment && random.Chance(0.3);
        Copy(best, crop, mirror, flip, transpose);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Copy(Place place, Crop crop, bool mirror, bool flip, bool transpose)
    {
        int size = crop.Size,
            zoom = place.Zoom;
        float[] memory = ArrayPool<float>.Shared.Rent(3 * size * zoom);
        Span<float> row = memory.AsSpan(0, 3 * size * zoom),
            rgb = crop.Rgb;
        rgb.Clear();
        for (int y = 0; y < size * zoom; y++)
        {
            place.View.ReadRgb(place.Top + y, place.Left, row);
            int down = flip ? size - 1 - y / zoom : y / zoom;
            for (int x = 0; x < size * zoom; x++)
            {
                int across = mirror ? size - 1 - (x >> (zoom - 1)) : x >> (zoom - 1),
                    to = 3 * (transpose ? across * size + down : down * size + across);
                for (int c = 0; c < 3; c++)
                    rgb[to + c] += row[3 * x + c];
            }
        }
        TensorPrimitives.Divide(rgb, zoom * zoom, rgb);
        ArrayPool<float>.Shared.Return(memory);
    }

    /// <summary>The mean difference between neighbours, on a few rows.</summary>
    private static float Detail(Place place, int size)
    {
        int width = size * place.Zoom;
        float[] memory = ArrayPool<float>.Shared.Rent(6 * width);
        Span<float> row = memory.AsSpan(0, 3 * width),
            differences = memory.AsSpan(3 * width, 3 * (width - place.Zoom));
        float total = 0;
        for (int y = width / 16; y < width; y += width / 8)
        {
            place.View.ReadRgb(place.Top + y, place.Left, row);
            TensorPrimitives.Subtract(row[..^(3 * place.Zoom)], row[(3 * place.Zoom)..], differences);
            total += TensorPrimitives.SumOfMagnitudes<float>(differences);
        }
        ArrayPool<float>.Shared.Return(memory);
        return total / width;
    }

    private Place Choose(int size, Random random, bool augment)
    {
        int index = Array.BinarySearch(totals, random.NextDouble() * totals[^1]);
        MlicPicture photo = photos[index < 0 ? ~index : index];
        (int width, int height) = (photo.Layout.Width, photo.Layout.Height);
        int zoom = augment && random.Chance(0.15) && Math.Min(width, height) >= 2 * size ? 2 : 1;
        return new Place(
            photo,
            random.Next(Math.Max(1, height - size * zoom + 1)),
            random.Next(Math.Max(1, width - size * zoom + 1)),
            zoom
        );
    }

    private readonly record struct Place(MlicPicture Photo, int Top, int Left, int Zoom)
    {
        public PixelView View => new(Photo.Pixels, Photo.Layout);
    }
}
