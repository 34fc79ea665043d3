using Mlic.Native.Pipeline;
using Mlic.Native.Verification;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Codec;

public class LargeTileTests(ITestOutputHelper log)
{
    [Theory]
    [InlineData(0)]
    [InlineData(80)]
    public void Large_tiles_cost_a_trained_model_under_a_hundredth_of_a_decibel(double quality)
    {
        using Model model = ConformanceSet.OpenModel(null);
        MlicPicture photo = Fixtures.Photo(256, 192);
        (double Psnr, string Hash, int Bytes) Coded(ModelTraits added)
        {
            var file = new MemoryStream();
            Model.Save(file, model.Description with { Traits = model.Description.Traits | added }, model.File.Parameters);
            using MlicCodec codec = Fixtures.CodecOf(file.ToArray());
            byte[] stream = codec.Encode(photo, new() { Quality = quality });
            MlicPicture decoded = codec.Decode(stream);
            return (Fidelity.Psnr(photo, decoded), decoded.ComputeHash(), stream.Length);
        }
        var (small, large) = (Coded(ModelTraits.None), Coded(ModelTraits.LargeTiles));
        log.WriteLine($"{small}\n{large}");
        Assert.InRange(small.Psnr - large.Psnr, -0.01, 0.01);
        Assert.InRange((double)large.Bytes / small.Bytes, 0.999, 1.001);
        Assert.NotEqual(small.Hash, large.Hash);
    }

    [Fact]
    public void A_conversion_has_large_tiles_only_if_they_are_asked_for()
    {
        using var folder = new TemporaryFolder();
        byte[] checkpoint = SeededCheckpoint.Small.ToSafetensors();
        Runs.RunTool("convert", folder.Write("in.safetensors", checkpoint), folder["large.mlicw"], "--large-tiles").Succeeded();
        var converted = new MemoryStream();
        MlicConversion found = MlicModel.ConvertWithLargeTiles(new MemoryStream(checkpoint), converted);
        Assert.Equal(File.ReadAllBytes(folder["large.mlicw"]), converted.ToArray());
        Assert.InRange(found.FixedPointPsnr, 55, 100);
        Assert.DoesNotContain(found.Warnings, warning => warning.Contains("large tiles"));

        using Model large = Model.Open(folder["large.mlicw"]), plain = Model.Open(new MemoryStream(Pilot.Convert(checkpoint)));
        Assert.Equal((ModelTraits.LargeTiles, ModelTraits.None), (large.Description.Traits, plain.Description.Traits));
    }
}
