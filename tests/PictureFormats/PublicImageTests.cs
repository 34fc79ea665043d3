using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.PictureFormats;

/// <summary>The formats' public test files, against ImageMagick.</summary>
public class PublicImageTests(ITestOutputHelper log)
{
    private static readonly Dictionary<string, string> RefusedByName = new()
    {
        ["testimgari.jpg"] = "arithmetic",
        ["testorig12.jpg"] = "12-bit",
        ["testsuite_rgb32f_bw.tiff"] = "floating-point",
        ["testsuite_rgb32f_color.tiff"] = "floating-point",
        ["apng_ball.png"] = "animated",
    };

    [SkippableTheory]
    [InlineData("pngsuite")]
    [InlineData("exif-orientation")]
    [InlineData("icc-16bit")]
    [InlineData("image-rs")]
    [InlineData("jpeg-libjxl")]
    [InlineData("jpeg-zune")]
    [InlineData("mozjpeg")]
    [InlineData("wide-gamut")]
    public void Every_still_picture_reads_as_ImageMagick_shows_it_and_the_rest_are_refused(string folder)
    {
        string convert = Places.Program("convert-im6");
        string[] files = [.. Directory.GetFiles(Places.Shared($"images/{folder}")).Where(file => Path.GetExtension(file) != ".txt")];
        Assert.NotEmpty(files);
        using var scratch = new TemporaryFolder();
        string srgb = scratch.Write("srgb.icc", NetVips.Image.ProfileLoad("srgb"));
        Assert.All(files, file =>
        {
            string name = Path.GetFileName(file);
            MlicPicture Read() => PictureReader.Read(file, new());
            void AssertRefused(string reason) =>
                Assert.Contains(reason, Fixtures.Refused(MlicError.UnsupportedPicture, () => Read()).Message);
            if (RefusedByName.TryGetValue(name, out string kind) || (folder, name[0]) == ("pngsuite", 'x'))
            {
                AssertRefused(kind ?? "PNG");
                return;
            }

            // The file's own samples, with no gamma applied.
            bool isCmyk = Runs.Process(convert, [file, "-format", "%[colorspace]", "info:"]).Output == "CMYK";
            bool hasProfile = isCmyk && File.ReadAllBytes(file).AsSpan().IndexOf("acsp"u8) >= 0;
            string[] steps = hasProfile ? ["-profile", srgb] : isCmyk ? ["-colorspace", "sRGB"] : ["-set", "colorspace", "sRGB"];
            byte[] shown = Runs.Process(convert, [file, "-auto-orient", .. steps, "-depth", "16", "-endian", "LSB", "rgba:-"]).Bytes;
            if (name.Contains("anim") || name.Contains("frames"))
            {
                if (Runs.Process(convert, [file, "-format", "x", "info:"]).Output.Length > 1)
                {
                    AssertRefused("animated");
                    return;
                }
            }
            MlicPicture picture = Channels.Convert(Read(), gray: false, alpha: true, deep: true);
            Assert.Equal(shown.Length, picture.Pixels.Length);
            double psnr = Fidelity.Psnr(
                Enumerable.Range(0, shown.Length / 2).Average(i => Math.Pow((Visible(shown, i) - Visible(picture.Pixels, i)) / 65535, 2))
            );
            if (psnr < 100)
                log.WriteLine($"{name}: {psnr:F1} dB");

            // CMYK and premultiplied alpha are rounded to 8 bits here, and to 16 there. A profile is interpolated in another way too.
            Assert.InRange(psnr, hasProfile ? 45 : Path.GetExtension(name) is ".jpg" or ".tiff" ? 57 : 100, 100);
        });
    }

    /// <summary>The colour under a clear pixel is nobody's business.</summary>
    private static double Visible(byte[] rgba, int index) =>
        Samples.Read(rgba, index | 3, deep: true) == 0 ? 0 : Samples.Read(rgba, index, deep: true);
}
