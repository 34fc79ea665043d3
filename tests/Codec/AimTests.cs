using Mlic.Native.Imaging;
using Mlic.Native.Models;

namespace Mlic.Native.Tests.Codec;

/// <summary>What the encoder spends its bits on.</summary>
public class AimTests
{
    [Fact]
    public void One_more_row_and_column_cost_far_less_than_the_padding_that_they_bring()
    {
        MlicPicture photo = Fixtures.Photo(129, 129);
        int Bytes(int side) =>
            Fixtures.Codec.Encode(photo.Pixels, new PixelLayout(side, side, PixelFormat.Rgb8, photo.Layout.Stride)).Length;
        Assert.InRange((double)Bytes(129) / Bytes(128), 1, 1.2);
    }

    [Theory]
    [InlineData(PixelFormat.Gray8, 1, 1)]
    [InlineData(PixelFormat.Rgb8, 64, 70)]
    [InlineData(PixelFormat.Rgba16, 130, 64)]
    [InlineData(PixelFormat.Bgra8, 67, 129)]
    public void Padding_keeps_the_picture_and_continues_a_flat_one_exactly(PixelFormat format, int width, int height)
    {
        var layout = new PixelLayout(width, height, format);
        byte[] noise = new byte[layout.ByteCount],
            flat = [.. noise.Select((_, i) => (byte)(250 - i % format.PixelBytes() * 31))];
        new Random(1).NextBytes(noise);
        PixelView noisy = new(noise, layout),
            even = new(flat, layout);
        Padding aroundNoise = new(noisy),
            aroundFlat = new(even);
        for (int y = 0; y < Limits.Padded(height); y++)
        {
            Assert.True(y >= height || aroundNoise.Row(noisy, y).Row(0).StartsWith(noisy.Row(y)));
            byte[] row = aroundFlat.Row(even, y).Row(0).ToArray();
            Assert.Equal(Enumerable.Range(0, Limits.Padded(width) * format.PixelBytes()).Select(i => flat[i % format.PixelBytes()]), row);
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(true)]
    public void A_model_file_can_put_its_default_quality_at_any_step(bool? bearsLargeTiles)
    {
        using Model tiny = Model.Open(new MemoryStream(Fixtures.TinyModel));
        var file = new MemoryStream();
        Model.Save(
            file,
            tiny.Description with
            {
                CoarsestStep = 8,
                FinestStep = 0.125,
                DefaultQuality = 80,
                DefaultStep = 0.5,
                BearsLargeTiles = bearsLargeTiles,
            },
            tiny.File.Parameters
        );
        using Model model = Model.Open(new MemoryStream(file.ToArray()));
        double[] qualities = [0, 40, 80, 90, 100];
        Assert.Equal([8f, 2, 0.5f, 0.25f, 0.125f], qualities.Select(quality => model.StepAt(quality).Value));
        Assert.All(qualities, quality => Assert.Equal(quality, model.QualityAt(model.StepAt(quality).Value), 1e-9));
        Assert.Equal((tiny.Id, bearsLargeTiles), (model.Id, model.Description.BearsLargeTiles));
    }

    [Fact]
    public void Effort_improves_the_measure_that_the_model_was_trained_for()
    {
        MlicPicture photo = Fixtures.Photo(256, 192);
        (double Score, double Psnr) Refined(string distortion)
        {
            using MlicCodec codec = SecondModelAs(distortion);
            MlicPicture decoded = codec.Decode(codec.Encode(photo, new() { TargetBytes = 3000, Effort = 3 }));
            return (decoded.ComputeSsimulacra2(photo.Pixels), decoded.ComputePsnr(photo.Pixels));
        }
        (double Score, double Psnr) forEye = Refined(VisualError.Name),
            forPsnr = Refined("mse");
        Assert.InRange(forEye.Score - forPsnr.Score, 2, 30);
        Assert.InRange(forPsnr.Psnr - forEye.Psnr, 0.05, 1.5);
    }

    [Theory]
    [InlineData(256, 192)]
    [InlineData(17_000, 20)]
    public void Feedback_mends_the_transforms_own_error_at_fine_steps_alone(int width, int height)
    {
        MlicPicture photo = Fixtures.Photo(width, height);
        using MlicCodec with = SecondModelAs(VisualError.Name),
            without = SecondModelAs("mse");
        byte[] File(MlicCodec codec, double step) => codec.Encode(photo, new() { Step = step });
        double Psnr(MlicCodec codec) => codec.Decode(File(codec, 0.255)).ComputePsnr(photo.Pixels);
        Assert.InRange(Psnr(with) - Psnr(without), 0.3, 3);
        Assert.Equal(File(without, 0.5), File(with, 0.5));
    }

    private static MlicCodec SecondModelAs(string distortion)
    {
        using Model model = Model.Open(BuiltInModels.Second);
        var file = new MemoryStream();
        Dictionary<string, string> provenance = new() { ["distortion"] = distortion };
        Model.Save(file, model.Description with { Provenance = provenance }, model.File.Parameters, half: true);
        return Fixtures.CodecOf(file.ToArray());
    }
}
