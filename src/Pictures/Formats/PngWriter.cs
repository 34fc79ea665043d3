namespace Mlic.Native.Pictures.Formats;

/// <summary>Writes PNG directly on zlib. Starting libvips would take a good part of the time that decoding a photo does.</summary>
internal static class PngWriter
{
    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        PixelFormat format = picture.Layout.Format;
        output.Write(PngChunks.Signature);
        byte colour = (byte)((format.IsGray() ? 0 : 2) | (format.HasAlpha() ? 4 : 0));
        PngChunks.Write(
            output,
            "IHDR",
            [.. BigEndian.Words(picture.Layout.Width, picture.Layout.Height), (byte)(8 * format.SampleBytes()), colour, 0, 0, 0]
        );
        PngMetadata.Write(output, picture.Metadata, format.IsGray(), drop);
        PngPixels.Write(output, picture, writing.Threads);
        PngChunks.Write(output, "IEND", []);
    }
}
