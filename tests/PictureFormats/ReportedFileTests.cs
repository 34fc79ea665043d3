using System.IO.Compression;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

/// <summary>One file of each kind that users of other image libraries have reported as misread.</summary>
public class ReportedFileTests
{
    [SkippableTheory]
    [InlineData("lab.tif", 34, "Lab")]
    [InlineData("lab-alpha.tif", 34, "Lab")]
    [InlineData("cmyk-16-bit-alpha.tif", 40, "CMYK")]
    [InlineData("large-layers.tif.gz", 100, "layers")]
    [InlineData("tile-larger-than-picture.tif", 100)]
    [InlineData("orientation-0.tif", 100)]
    [InlineData("premultiplied.avif", 48)]
    [InlineData("turned-with-alpha.avif", 48)]
    [InlineData("grey-limited-range.avif", 48)]
    [InlineData("grid-272-cells.avif", 48)]
    [InlineData("wide-16400.avif", 48)]
    [InlineData("alpha-in-plain-header.bmp", 100)]
    public void A_sound_file_gives_its_pixels(string name, double psnr, params string[] warnings)
    {
        MlicPicture read = Rgba(Read(Bytes(name), warnings)),
            expected = Rgba(Read(Bytes(name.Split('.')[0] + ".expected.png")));
        Assert.Equal(expected.Layout, read.Layout);
        Assert.InRange(Fidelity.Psnr(OverBlack(expected), OverBlack(read)), psnr, 100);
        Assert.InRange(expected.Pixels.Zip(read.Pixels, (a, b) => Math.Abs(a - b)).Where((_, i) => i % 4 == 3).Max(), 0, 1);
    }

    [SkippableTheory]
    [InlineData("zstd-tiles.tif", "Zstandard")]
    [InlineData("tiles-cut-short.tif", "cut short")]
    [InlineData("damaged-fax.tif", "damaged")]
    [InlineData("stack-in-one-page.tif", "several pictures")]
    [InlineData("cmyk-16-bit-premultiplied.tif", "premultiplied CMYK")]
    [InlineData("jpeg-tiles-alpha.tif", "JPEG-with-alpha")]
    [InlineData("cmyk-tiled-planes.tif", "tiled and planar CMYK")]
    [InlineData("cut-short.avif", "cut short")]
    public void What_cannot_be_read_is_refused_by_name(string name, string reason) => AssertRefused(Bytes(name), reason);

    [SkippableTheory]
    [InlineData("light-level.avif", "light levels")]
    [InlineData("depth-map.avif", "depth map")]
    [InlineData("10-bit.ppm", "maximum of 1023")]
    [InlineData("zeroed-run.jpg", "has faults")]
    public void A_loss_gets_one_warning(string name, string warning) => Read(Bytes(name), warning);

    [SkippableFact]
    public void What_a_file_states_only_in_an_unusual_place_is_kept()
    {
        Assert.Equal(new MlicCicp(9, 16), Read(Bytes("pq-without-colr.avif")).Metadata.Cicp);
        MlicPicture grey = Read(Bytes("grey-with-profile.avif"));
        Assert.Equal((PixelFormat.Gray8, false), (grey.Layout.Format, grey.Metadata.Icc.IsEmpty));
        Assert.Equal((640, 480), Read(Bytes("canvas-640x480.gif")).Layout is var layout ? (layout.Width, layout.Height) : default);
    }

    private static MlicPicture Rgba(MlicPicture picture) => Channels.Convert(picture, gray: false, alpha: true, deep: false);

    private static MlicPicture OverBlack(MlicPicture rgba) =>
        Channels.ToRgb8(new([.. rgba.Pixels.Select((value, i) => (byte)((value * rgba.Pixels[i | 3] + 127) / 255))], rgba.Layout, new()));

    private static byte[] Bytes(string name)
    {
        using Stream file = File.OpenRead(Places.Shared($"faults/files/{name}"));
        var bytes = new MemoryStream();
        (name.EndsWith(".gz", StringComparison.Ordinal) ? new GZipStream(file, CompressionMode.Decompress) : file).CopyTo(bytes);
        return bytes.ToArray();
    }
}
