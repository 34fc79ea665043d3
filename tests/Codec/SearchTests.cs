using System.Text.RegularExpressions;
using Mlic.Native.Encoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Encoder.Refining;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Codec;

public class SearchTests(ITestOutputHelper log)
{
    private static readonly MlicCodec Codec = Fixtures.Codec;
    private static readonly MlicPicture Photo = Fixtures.Photo(190, 128);

    [Theory]
    [InlineData(1500, 0)]
    [InlineData(3000, 2)]
    [InlineData(2500, 5)]
    public void A_size_is_met_from_below_within_two_percent(int bytes, int effort)
    {
        Assert.InRange(
            Codec
                .Encode(
                    Photo,
                    new()
                    {
                        TargetBytes = bytes,
                        Effort = effort,
                        Metadata = new() { Xmp = new byte[100] },
                    }
                )
                .Length,
            0.98 * bytes,
            bytes
        );
        Assert.InRange(Codec.Encode(Photo, new() { TargetBitsPerPixel = 8.0 * bytes / (190 * 128) }).Length, 0.98 * bytes, bytes);
    }

    [Theory]
    [InlineData(28, 0)]
    [InlineData(31.5, 4)]
    public void A_PSNR_is_met_from_above(double psnr, int effort) =>
        Assert.InRange(
            Fidelity.Psnr(Photo, Codec.Decode(Codec.Encode(Photo, new() { TargetPsnr = psnr, Effort = effort }))),
            psnr,
            psnr + 0.08
        );

    [Fact]
    public void Every_PSNR_is_hit_even_in_a_few_hundred_bytes() =>
        Assert.All(Enumerable.Range(0, 12), n => A_PSNR_is_met_from_above(27.5 + n / 4.0, effort: 0));

    [Fact]
    public void Every_size_is_hit_even_in_a_few_hundred_bytes() =>
        Assert.All(Enumerable.Range(0, 12).Select(n => 500 + 37 * n), bytes =>
            Assert.InRange(Codec.Encode(Photo, new() { TargetBytes = bytes }).Length, 0.98 * bytes, bytes)
        );

    [Fact]
    public void A_size_out_of_reach_gives_the_smallest_in_reach_and_a_PSNR_that_the_coarsest_file_has_is_met()
    {
        string message = Fixtures.Refused(MlicError.TargetOutOfReach, () => Codec.Encode(Photo, new() { TargetBytes = 50 })).Message;
        (long nearest, byte[] coarsest) = (
            long.Parse(Regex.Match(message, @"picture is (\d+)").Groups[1].Value),
            Codec.Encode(Photo, new() { Quality = 0 })
        );
        Assert.Equal(coarsest.Length, nearest);
        Assert.InRange(Codec.Encode(Photo, new() { TargetBytes = nearest }).Length, 0.98 * nearest, nearest);
        Assert.Equal(coarsest, Codec.Encode(Photo, new() { TargetPsnr = 5 }));
    }

    [Fact]
    public void At_one_size_more_effort_is_never_worse_and_much_effort_is_clearly_better()
    {
        var files = new List<byte[]>();
        using (Engine.Lease lease = Codec.Rent())
            PictureEncoder.Encode(
                lease.Session,
                new PixelView(Photo.Pixels, Photo.Layout),
                new() { TargetBytes = 2000, Effort = 7 },
                2,
                (_, file) => files.Add(file)
            );
        double[] psnr = [.. files.Select(file => Fidelity.Psnr(Photo, Codec.Decode(file)))];
        Assert.Equal(psnr.Order(), psnr);
        Assert.InRange(psnr[7] - psnr[0], 0.2, 5);
        Assert.Equal(files[4], Codec.Encode(Photo, new() { TargetBytes = 2000, Effort = 4 }));
    }

    [Fact]
    public void At_one_PSNR_a_middling_effort_saves_five_percent_with_the_built_in_model()
    {
        double Bytes(int effort) => Codec.Encode(Photo, new() { TargetPsnr = 34, Effort = effort }).Length;
        Assert.InRange(Bytes(5) / Bytes(0), 0.7, 0.95);
    }

    [Fact]
    public void Refining_in_tiles_gains_about_as_much_as_refining_the_whole()
    {
        using Engine.Lease lease = Codec.Rent();
        EncodingJob job = lease.Session.Job(Fixtures.Photo(512, 320));
        var coder = new BaseCoder(job, Step.One);
        double Cost(Latents latents) => coder.Measure(latents) is var (bytes, error) ? job.At(1).Cost(bytes, error) : 0;
        double plain = Cost(coder.Analysed(Step.One));
        var gains = new List<double>();
        foreach (long tapeValues in new[] { 1L << 30, 1 })
        {
            using var refiner = new LatentRefiner(job, job.Picture, coder.Analysed(Step.One), tapeValues);
            refiner.Descend(job.At(1), 4, default);
            gains.Add(1 - Cost(refiner.At(Step.One)) / plain);
        }
        Assert.All(gains, gain => Assert.InRange(gain, 0.01, 0.5));
        Assert.InRange(gains[1] / gains[0], 0.8, 1.25);
    }

    [Fact]
    public void Effort_gains_with_a_model_that_rounds()
    {
        double Bytes(int effort) =>
            Codec
                .Encode(
                    Photo,
                    new()
                    {
                        TargetPsnr = 34,
                        Effort = effort,
                        ModelId = BuiltInModels.First,
                    }
                )
                .Length;
        double plain = Bytes(0);
        Assert.InRange(Bytes(1) / plain, 0.7, 0.99);
        Assert.InRange(Bytes(5) / plain, 0.7, 0.95);
    }

    [Theory]
    [InlineData(BuiltInModels.First)]
    [InlineData(BuiltInModels.Second)]
    public void The_lambda_that_is_measured_for_a_model_is_about_the_one_that_it_was_trained_with(string id)
    {
        using Engine.Lease lease = Codec.Engine.Rent(id, 0, default);
        double measured = Lambda.Measure(lease.Session);
        Assert.NotEqual(Lambda.Usual, measured);
        Assert.InRange(measured / Lambda.Usual, 0.7, 1.4);
    }

    [SkippableFact]
    public void On_every_fourth_Kodak_photo_sizes_are_met_and_the_mean_PSNR_rises_with_every_slice()
    {
        MlicPicture[] photos = [.. Fixtures.Kodak().Where((_, index) => index % 4 == 0)];
        var psnr = new double[Codec.Model.Slices + 1];
        foreach ((int index, MlicPicture photo) in photos.Index())
        {
            int bytes = 16_000 + 3600 * index;
            byte[] stream = Codec.Encode(photo, new() { TargetBytes = bytes });
            Assert.InRange(stream.Length, 0.98 * bytes, bytes);
            log.WriteLine($"Kodak {4 * index + 1}: {100.0 * stream.Length / bytes:F2}% of {bytes}");
            for (int slices = 0; slices < psnr.Length; slices++)
                psnr[slices] += Fidelity.Psnr(photo, Codec.Decode(stream, new() { Slices = slices })) / photos.Length;
        }
        log.WriteLine($"mean PSNR by slices: {string.Join(' ', psnr.Select(value => $"{value:F2}"))}");
        Assert.All(psnr.Skip(1), (value, before) => Assert.True(value > psnr[before], $"slice {before + 1}"));
    }
}
