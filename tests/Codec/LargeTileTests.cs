using Mlic.Native.Conversion;
using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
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
        using Model model = ConformanceSet.OpenModel(BuiltInModels.First);
        MlicPicture photo = TestPhoto.Load();
        (double Psnr, int Bytes, double SynthesisLoss) Coded(ModelTraits added)
        {
            using MlicCodec codec = CodecWith(model, added);
            byte[] stream = codec.Encode(photo, new() { Quality = quality });
            double psnr = Fidelity.Psnr(photo, codec.Decode(stream));
            using Engine.Lease lease = codec.Rent();
            return (psnr, stream.Length, LargeTileCheck.SynthesisLoss(lease.Session, model.StepAt(quality), psnr));
        }
        var (small, large) = (Coded(ModelTraits.None), Coded(ModelTraits.LargeTiles));
        log.WriteLine($"{small}\n{large}");
        Assert.InRange(large.SynthesisLoss, 1.1 * small.SynthesisLoss, LargeTileCheck.MostLoss);
        Assert.InRange(small.Psnr - large.Psnr, -0.05, 0.05);
        Assert.InRange((double)large.Bytes / small.Bytes, 0.99, 1.01);
    }

    [Theory]
    [InlineData(35.05, 35, false)]
    [InlineData(35.5, 35, true)]
    [InlineData(65, 65, true)]
    public void A_loss_draws_a_warning_unless_it_may_be_chance(double small, double large, bool warns)
    {
        using Model model = ConformanceSet.OpenModel(BuiltInModels.First);
        using MlicCodec codec = CodecWith(model, ModelTraits.LargeTiles);
        using Engine.Lease lease = codec.Rent();
        Assert.Equal(warns, LargeTileCheck.Warning(lease.Session, new(1, small), new(1, large)) is not null);
    }

    [Fact]
    public void A_conversion_has_large_tiles_only_if_they_are_asked_for()
    {
        using var folder = new TemporaryFolder();
        byte[] checkpoint = SeededCheckpoint.Small.ToSafetensors();
        Runs.RunTool("convert", folder.Write("in.safetensors", checkpoint), folder["large.mlicw"], "--large-tiles", "-f").Succeeded();
        var converted = new MemoryStream();
        MlicConversion found = MlicModel.ConvertWithLargeTiles(new MemoryStream(checkpoint), converted);
        Assert.Equal(File.ReadAllBytes(folder["large.mlicw"]), converted.ToArray());
        Assert.InRange(found.FixedPointPsnr, 55, 100);
        Assert.DoesNotContain(found.Warnings, warning => warning.Contains("large tiles"));

        using Model large = Model.Open(folder["large.mlicw"]), plain = Model.Open(new MemoryStream(Pilot.Convert(checkpoint)));
        Assert.Equal((ModelTraits.LargeTiles, ModelTraits.None), (large.Description.Traits, plain.Description.Traits));
    }

    private static MlicCodec CodecWith(Model model, ModelTraits added)
    {
        var file = new MemoryStream();
        Model.Save(file, model.Description with { Traits = model.Description.Traits | added }, model.File.Parameters);
        return Fixtures.CodecOf(file.ToArray());
    }
}
