using System.Buffers;
using System.Numerics;

namespace Mlic.Native.Training.Data;

/// <summary>A square of RGB values from 0 to 1, channels last.</summary>
internal sealed class Crop(int size)
{
    public int Size { get; } = size;

    public float[] Rgb { get; } = new float[size * size * 3];

    public Shape Shape => new(Size, Size, 3, NumberFormat.Float);

    public Span<float> this[int y, int x] => Rgb.AsSpan((y * Size + x) * 3, 3);

    /// <summary>Rounds to 8 bits, as real pictures are.</summary>
    public void Round()
    {
        TensorPrimitives.Clamp(Rgb, 0f, 1f, Rgb);
        TensorPrimitives.Multiply(Rgb, 255f, Rgb);
        TensorPrimitives.Round<float>(Rgb, Rgb);
        TensorPrimitives.Divide(Rgb, 255f, Rgb);
    }

    /// <summary>Moves brightness and colour, each by its own share, toward a 3x3 blur.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Soften(float luma, float chroma)
    {
        float[] sharp = ArrayPool<float>.Shared.Rent(Rgb.Length);
        foreach ((int along, int across) in new[] { (3, 3 * Size), (3 * Size, 3) })
        {
            Rgb.CopyTo(sharp, 0);
            for (int line = 0; line < Size; line++)
            {
                for (int n = 0, i = line * across; n < Size; n++, i += along)
                {
                    Vector3 here = Vector3.Create(sharp.AsSpan(i)),
                        before = Vector3.Create(sharp.AsSpan(n > 0 ? i - along : i)),
                        after = Vector3.Create(sharp.AsSpan(n < Size - 1 ? i + along : i));
                    Vector3 change = (before + after) / 4 - here / 2,
                        grey = new(Vector3.Dot(change, new Vector3(0.299f, 0.587f, 0.114f)));
                    (here + luma * grey + chroma * (change - grey)).CopyTo(Rgb, i);
                }
            }
        }
        ArrayPool<float>.Shared.Return(sharp);
    }

    /// <summary>Many crops side by side, as one.</summary>
    public static Crop Mosaic(int across, int tileSize, Action<Crop> fill)
    {
        Crop mosaic = new(across * tileSize),
            tile = new(tileSize);
        for (int n = 0; n < across * across; n++)
        {
            fill(tile);
            for (int y = 0; y < tileSize; y++)
                tile.Rgb.AsSpan(y * tileSize * 3, tileSize * 3)
                    .CopyTo(mosaic.Rgb.AsSpan(((n / across * tileSize + y) * mosaic.Size + n % across * tileSize) * 3));
        }
        return mosaic;
    }
}

internal static class RandomExtensions
{
    public static float Between(this Random random, double low, double high) => (float)(low + (high - low) * random.NextDouble());

    public static float LogBetween(this Random random, double low, double high) => (float)(low * Math.Pow(high / low, random.NextDouble()));

    public static bool Chance(this Random random, double probability) => random.NextDouble() < probability;

    /// <summary>Close to a standard normal: the sum of three uniform values.</summary>
    public static float Bell(this Random random) => 2 * (random.NextSingle() + random.NextSingle() + random.NextSingle() - 1.5f);
}
