namespace Mlic.Native.Imaging;

/// <summary>The middle of samples/coffee.png, for trying a model on a real photo.</summary>
internal static class TestPhoto
{
    private static readonly PixelLayout Layout = new(256, 192);

    public static MlicPicture Load()
    {
        var pixels = new byte[Layout.ByteCount];
        using Stream samples = typeof(TestPhoto).Assembly.GetManifestResourceStream("photo.ppm")!;
        samples.Seek(-pixels.Length, SeekOrigin.End);
        samples.ReadExactly(pixels);
        return new MlicPicture(pixels, Layout, new MlicMetadata());
    }
}
