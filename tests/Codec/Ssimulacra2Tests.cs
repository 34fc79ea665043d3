using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;
using Mlic.Native.Pictures;

namespace Mlic.Native.Tests.Codec;

public class Ssimulacra2Tests
{
    [SkippableTheory]
    [InlineData(131, 203, 5)]
    [InlineData(256, 192, 50)]
    [InlineData(301, 135, 100)]
    public void A_score_is_the_oracles(int width, int height, int quality)
    {
        Skip.IfNot(Directory.Exists("/usr/lib/python3/dist-packages/scipy"), "needs Debian's python3-scipy");
        using var folder = new TemporaryFolder();
        MlicPicture photo = Fixtures.Photo(width, height),
            decoded = Fixtures.Codec.Decode(Fixtures.Codec.Encode(photo, new() { Quality = quality }));
        string Save(string name, MlicPicture picture) =>
            folder.Write(name, [.. System.Text.Encoding.ASCII.GetBytes($"P6 {width} {height} 255\n"), .. picture.Pixels]);
        double expected = double.Parse(Runs.Torch("Codec/ssimulacra2_oracle.py", Save("a.ppm", photo), Save("b.ppm", decoded)).Output);
        Assert.Equal(expected, Ssimulacra2.Score(Ssimulacra2.Sum.Of(Values(photo), Values(decoded), width, height)), 0.01);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(70, 9)]
    public void A_picture_scores_100_against_itself_and_has_no_gradient(int width, int height)
    {
        float[] photo = Values(Fixtures.Photo(width, height)),
            gradient = new float[photo.Length];
        Assert.Equal(100, Ssimulacra2.Score(Ssimulacra2.Sum.Of(photo, photo, width, height, Border.Zeros, gradient)));
        Assert.All(gradient, slope => Assert.Equal(0, slope));
    }

    [Theory]
    [InlineData(131, 77, false, false)]
    [InlineData(128, 128, true, false)]
    [InlineData(128, 128, true, true)]
    public void The_gradient_agrees_with_finite_differences(int width, int height, bool ignoresBorder, bool isVisual)
    {
        ErrorSum sum = isVisual ? VisualError.Sum : Ssimulacra2.Sum;
        var random = new Random(1);
        Border border = ignoresBorder ? Border.Ignored : Border.Zeros;
        float[] photo = [.. Values(Fixtures.Photo(width, height)).Select(value => 0.1f + 0.8f * value)],
            decoded = [.. photo.Select((value, i) => value + 0.04f * (random.NextSingle() - 0.5f) + 0.02f * MathF.Sin(i / 50f))],
            gradient = new float[photo.Length];
        sum.Of(photo, decoded, width, height, border, gradient);

        // Each direction moves one colour or one edge, so that no wrong part hides behind the others.
        Func<int, bool>[] parts = [i => i % 3 == 0, i => i % 3 == 1, i => i % 3 == 2, i => i / 3 % width >= width - 2, i => i < 6 * width];
        foreach (Func<int, bool> moves in parts)
        {
            float[] direction = [.. gradient.Select((slope, i) => moves(i) ? 2e-4f * Math.Sign(slope) * random.NextSingle() : 0)];
            double At(int sign) => sum.Of(photo, [.. decoded.Zip(direction, (a, b) => a + sign * b)], width, height, border);
            Assert.Equal(1, (At(1) - At(-1)) / 2 / gradient.Zip(direction, (a, b) => (double)a * b).Sum(), 0.02);
        }
    }

    [Theory]
    [InlineData(1301, 70)]
    [InlineData(37, 2100)]
    [InlineData(1100, 1030)]
    public void A_picture_that_is_scored_in_tiles_gets_the_score_of_one_pass(int width, int height)
    {
        var random = new Random(1);
        MlicPicture original = HardPictures.Make(Hard.ZonePlate, width, height, random);
        var noisy = new MlicPicture(Array.ConvertAll(original.Pixels, level => (byte)(level ^ random.Next(8))), original.Layout, new());
        double whole = Ssimulacra2.Score(Ssimulacra2.Sum.Of(Values(original), Values(noisy), width, height));
        Assert.InRange(whole, 20, 99);
        Assert.Equal(whole, noisy.ComputeSsimulacra2(original.Pixels), 1e-4);
    }

    [Theory]
    [InlineData(PixelFormat.Rgb8, 30, 0)]
    [InlineData(PixelFormat.Rgb8, 70, 2)]
    [InlineData(PixelFormat.Rgb8, 95, 0)]
    [InlineData(PixelFormat.Rgb8, 100, 0)]
    [InlineData(PixelFormat.Gray8, 60, 0)]
    [InlineData(PixelFormat.Rgba16, 75, 0)]
    public void A_target_score_is_just_met(PixelFormat format, double target, int effort)
    {
        MlicPicture photo = Channels.Convert(Fixtures.Photo(200, 150), format.IsGray(), format.HasAlpha(), format.IsDeep());
        if (format.HasAlpha())
            photo.Pixels.AsSpan(0, 40 * photo.Layout.Stride).Clear();
        byte[] file = Fixtures.Codec.Encode(photo, new() { TargetSsimulacra2 = target, Effort = effort });
        Assert.InRange(Fixtures.Codec.Decode(file).ComputeSsimulacra2(photo.Pixels), target, target + 1.5);
    }

    [Fact]
    public void The_tool_meets_a_score_for_a_photo_with_text()
    {
        MlicPicture page = HardPictures.Make(Hard.Text, 90, 60, new Random(3)),
            picture = HardPictures.Pasted(page, Fixtures.Photo(256, 192), 48, 32);
        byte[] file = Runs.Piped(Cli.ToolTests.Png(picture), ["encode", "-", "-", "--ssimulacra2", "72"]).Succeeded().Bytes;
        Assert.InRange(Fixtures.Codec.Decode(file).ComputeSsimulacra2(picture.Pixels), 72, 73);
        Runs.RunTool("encode", "a.png", "--ssimulacra2", "70", "--psnr", "30").Failed(2, "only one");
    }

    private static float[] Values(MlicPicture picture) => Array.ConvertAll(picture.Pixels, level => level / 255f);
}
