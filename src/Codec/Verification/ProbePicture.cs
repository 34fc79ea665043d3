namespace Mlic.Native.Verification;

/// <summary>A test picture made from integers: a gradient, a disc of saturated blocks, fine stripes and grain.</summary>
internal static class ProbePicture
{
    public static MlicPicture Draw(int width, int height)
    {
        var pixels = new byte[width * height * 3];
        uint noise = 1;
        for (int i = 0; i < pixels.Length; i++)
        {
            (int y, int x, int c) = (i / 3 / width, i / 3 % width, i % 3);
            (long dx, long dy) = (x - width / 2, y - height / 2);
            noise = noise * 1664525 + 1013904223;
            int gradient = 20 + x * (3 - c) * 45 / width + y * (c + 1) * 20 / height;
            pixels[i] = (byte)(
                16 * (dx * dx + dy * dy) < (long)width * height ? ((x / 12 + 3 * (y / 12)) >> c & 1) * 255
                : dx < 0 && dy < 0 ? gradient + (x + y / 2) / 3 % 2 * 32
                : dx > 0 && dy > 0 ? gradient + (int)(noise >> 27)
                : gradient
            );
        }
        return new MlicPicture(pixels, new PixelLayout(width, height), new MlicMetadata());
    }
}
