using Mlic.Native.ImageSharp;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Metadata.Profiles.Exif;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Tests.Codec;

public class ImageSharpPluginTests
{
    public ImageSharpPluginTests() => MlicFormat.Register();

    [Fact]
    public async Task An_image_saves_loads_and_identifies_with_its_metadata()
    {
        using var folder = new TemporaryFolder();
        using Image image = Image.LoadPixelData<Rgb24>(Fixtures.Photo(40, 30).Pixels, 40, 30);
        (image.Metadata.ExifProfile = new ExifProfile()).SetValue(ExifTag.Software, "a test");
        image.SaveAsMlic(folder["a.mlic"]);
        await image.SaveAsync(folder["b.mlic"]);
        Assert.Equal(File.ReadAllBytes(folder["a.mlic"]), File.ReadAllBytes(folder["b.mlic"]));

        using Image<Bgr24> loaded = await Image.LoadAsync<Bgr24>(folder["a.mlic"]);
        Assert.Equal(Fixtures.Codec.Decode(File.ReadAllBytes(folder["a.mlic"])).Pixels, ImageConversion.ToPicture(loaded).Pixels);
        IImageInfo info = Image.Identify(folder["a.mlic"]);
        Assert.Equal(
            (40, 30, 24, "a test"),
            (info.Width, info.Height, info.PixelType.BitsPerPixel, info.Metadata.ExifProfile.GetValue(ExifTag.Software).Value)
        );
    }

    [Fact]
    public void Every_kind_of_metadata_goes_through_an_image_and_its_clone()
    {
        MlicMetadata given = Fuzz.PictureFiles.Metadata;
        MlicMetadata dangling = given with { Xmp = Fuzz.PictureFiles.Xmp(Fuzz.PictureFiles.Title + Fuzz.PictureFiles.GainMapXmp) };
        using Image<Bgr24> image = Image.Load<Bgr24>(Fixtures.Codec.Encode(Fixtures.Photo(9, 9), new() { Metadata = dangling }));
        Assert.Equal((150, "Cup"), (image.Metadata.VerticalResolution, image.Metadata.IptcProfile.Values.Single().Value));
        var stream = new MemoryStream();
        image.SaveAsMlic(stream);
        Assert.Equal(
            PictureFormats.MetadataTests.Describe(given),
            PictureFormats.MetadataTests.Describe(MlicCodec.Identify(stream.ToArray()).Metadata)
        );
    }

    [Fact]
    public void Grey_with_alpha_keeps_its_pixel_type_and_a_cut_file_is_invalid_content()
    {
        using var image = new Image<La32>(5, 4, new La32(30000, 12345));
        var stream = new MemoryStream();
        image.SaveAsMlic(stream, new MlicEncoder { Options = new() { Quality = 100 } });
        using Image loaded = Image.Load(stream.ToArray());
        Assert.Equal(12345, Assert.IsType<Image<La32>>(loaded)[4, 3].A);
        Exception cause = Assert.Throws<InvalidImageContentException>(() => Image.Load(stream.ToArray()[..^3])).InnerException;
        Assert.Equal(MlicError.Truncated, Assert.IsType<MlicException>(cause).Error);
    }
}
