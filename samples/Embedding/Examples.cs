using Mlic.Native;
using Mlic.Native.ImageSharp;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;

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

        return $"{picture.Layout.Width}x{picture.Layout.Height}, {Preview(codec, file[..^10])}, {WithImageSharp(folder)}, "
            + WithAnyImageSharp(codec, folder);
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

    private static string WithAnyImageSharp(MlicCodec codec, string folder)
    {
        using Image<Rgb24> image = Image.Load<Rgb24>(Path.Join(folder, "photo.png"));
        var rgb = new byte[3 * image.Width * image.Height];
        image.CopyPixelDataTo(rgb);
        byte[] file = codec.Encode(rgb, new PixelLayout(image.Width, image.Height));

        PixelLayout stored = MlicCodec.Identify(file).Layout;
        var layout = new PixelLayout(stored.Width, stored.Height);
        var decoded = new byte[layout.ByteCount];
        codec.DecodeInto(file, decoded, layout);
        using Image<Rgb24> restored = Image.LoadPixelData<Rgb24>(decoded, layout.Width, layout.Height);

        return $"{restored.Width}x{restored.Height}";
    }

    private static string WithImageSharp(string folder)
    {
        using Image photo = Image.Load(Path.Join(folder, "photo.png"));
        photo.SaveAsMlic(Path.Join(folder, "a.mlic"), new MlicEncoder { Options = new() { TargetBytes = 20_000 } });
        using Image loaded = Image.Load(Path.Join(folder, "a.mlic"));

        return $"{loaded.Width}x{loaded.Height}";
    }
}
