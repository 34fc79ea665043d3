using Mlic.Native.Pictures;

namespace Mlic.Native.Tests.PictureFormats;

/// <summary>Reads picture files, and asserts what is said about them.</summary>
internal static class Reads
{
    /// <summary>Asserts one warning for each fragment, and no other.</summary>
    public static MlicPicture Read(byte[] file, params string[] warnings)
    {
        var reading = new Reading(new());
        MlicPicture picture = PictureReader.Read(file, reading);
        AssertWarnings(warnings, reading.Warnings);
        return picture;
    }

    public static void AssertWarnings(string[] fragments, IReadOnlyList<string> warnings)
    {
        Assert.True(fragments.Length == warnings.Count, $"expected {fragments.Length} warnings: {string.Join("; ", warnings)}");
        Assert.All(fragments, fragment => Assert.Single(warnings, warning => warning.Contains(fragment)));
    }

    public static void AssertRefused(byte[] file, string reason) =>
        Assert.Contains(
            reason,
            Fixtures.Refused(MlicError.UnsupportedPicture, () => PictureReader.Read(file, new MlicCodecOptions())).Message
        );

    /// <summary>What ImageMagick makes of a picture, with the given options and output format.</summary>
    public static byte[] Magick(byte[] file, string options, string format)
    {
        using var folder = new TemporaryFolder();
        string[] arguments =
        [
            folder.Write("in", file),
            .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries),
            $"{format}:{folder["out"]}",
        ];
        Runs.Process(Places.Program("convert-im6"), arguments).Succeeded();
        return File.ReadAllBytes(folder["out"]);
    }
}
