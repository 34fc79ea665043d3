using System.Numerics;

namespace Mlic.Native.Training.Data;

/// <summary>
/// Fine, strong patterns over a photo, like blinds, fences and woven cloth. Photos alone have too few, and a gated model that has not
/// met them gets worse on them as its step gets finer.
/// </summary>
internal static class Gratings
{
    public static void Draw(Crop crop, Random random)
    {
        Vector2 centre = new Vector2(random.NextSingle(), random.NextSingle()) * crop.Size;
        float radius = random.Between(0.2, 0.8) * crop.Size;
        for (int layers = random.Chance(0.4) ? 2 : 1; layers > 0; layers--)
            Layer(crop, random, centre, radius);
    }

    /// <summary>Bars within a disc. They may bend and crowd together, as in perspective.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Layer(Crop crop, Random random, Vector2 centre, float radius)
    {
        float period = random.LogBetween(1.6, 20),
            angle = random.Chance(0.3) ? random.Next(4) * MathF.PI / 4 : random.Between(0, Math.PI),
            sharpness = random.Between(0.5, Math.Max(0.5, period / 5)),
            opacity = random.Between(0.3, 1);
        Vector2 wave = new Vector2(MathF.Cos(angle), MathF.Sin(angle)) * (MathF.Tau / period),
            bend = new Vector2(random.Between(-1, 1), random.Between(-1, 1)) * (random.LogBetween(0.02, 2) / period / radius);
        Vector3 ink = random.Chance(0.5) ? new(random.Next(2)) : Drawings.Colour(random);
        for (int y = 0; y < crop.Size; y++)
        {
            for (int x = 0; x < crop.Size; x++)
            {
                Vector2 offset = new Vector2(x, y) - centre;
                float inside = Math.Clamp(radius - offset.Length(), 0, 1),
                    cover = Math.Clamp(0.5f + sharpness * MathF.Sin(Vector2.Dot(offset, wave + bend * offset)), 0, 1);
                Vector3.Lerp(new Vector3(crop[y, x]), ink, inside * cover * opacity).CopyTo(crop[y, x]);
            }
        }
    }
}
