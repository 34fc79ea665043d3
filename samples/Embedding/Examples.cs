using Mlic.Native;
using Mlic.Native.ImageSharp;
using SixLabors.ImageSharp;

namespace Embedding;

/// <summary>The examples of the README and of docs/library.md. A test runs them, and checks that the docs quote them exactly.</summary>
internal static class Examples
{
    /// <param name="folder">Holds photo.png.</param>
    public static string Run(string folder)
    {
        (int width, int height) = (96, 64);
        byte[] rgb = [.. Enumerable.Range(0, 3 * width * height).Select(i => (byte)(i % 288 * (i / 288) / 40))];

        using var codec = new MlicCodec();
        byte[] file = codec.Encode(rgb, new PixelLayout(width, height), new() { Quality = 60 });
        MlicPicture picture = codec.Decode(file);

        MlicInfo info = MlicCodec.Identify(file);
        var layout = new PixelLayout(info.Layout.Width, info.Layout.Height, PixelFormat.Bgra8, stride: 512);
        var frame = new byte[layout.ByteCount];
        codec.DecodeInto(file, frame, layout);

        return $"{picture.Layout.Width}x{picture.Layout.Height}, {Preview(codec, file[..^10])}, {WithImageSharp(folder)}";
    }

    private static string Preview(MlicCodec codec, byte[] firstBytes)
    {
        try
        {
            MlicPicture preview = codec.Decode(firstBytes, new() { AllowPartial = true });
            return $"{preview.Slices} of {preview.TotalSlices} slices";
        }
        catch (MlicException error) when (error.Error == MlicError.Truncated)
        {
            return "nothing to show yet";
        }
    }

    private static string WithImageSharp(string folder)
    {
        using Image photo = Image.Load(Path.Join(folder, "photo.png"));
        photo.SaveAsMlic(Path.Join(folder, "a.mlic"), new MlicEncoder { Options = new() { TargetBytes = 20_000 } });
        using Image loaded = Image.Load(Path.Join(folder, "a.mlic"));

        return $"{loaded.Width}x{loaded.Height}";
    }
}
