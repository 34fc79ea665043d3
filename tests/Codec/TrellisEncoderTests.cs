using Mlic.Native.Encoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Encoder.Refining;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Pictures;
using Mlic.Native.Runtime;

namespace Mlic.Native.Tests.Codec;

/// <summary>The encoder's searches, with a trained model that has a trellis.</summary>
public sealed class TrellisEncoderTests : IDisposable
{
    private static readonly MlicPicture Photo = Fixtures.Photo(384, 256);

    private readonly MlicCodec codec = new(new() { ModelPath = BuiltInModels.Second, Device = MlicDevice.Cpu });

    [Theory]
    [InlineData(LatentRefiner.DefaultTapeValues)]
    [InlineData(1)]
    public void A_descent_gains_and_settling_gains_more(long tapeValues)
    {
        using Engine.Lease lease = codec.Rent();
        EncodingJob job = lease.Session.Job(Photo);
        var coder = new BaseCoder(job, Step.One);
        double Loss(Latents latents) => coder.Measure(latents) is var (bytes, error) ? job.At(1).Cost(bytes, error) : 0;
        double plain = Loss(coder.Analysed(Step.One));
        using var refiner = new LatentRefiner(job, job.Picture, coder.Analysed(Step.One), tapeValues);

        refiner.Descend(job.At(1), 4, default);
        double descended = Loss(refiner.At(Step.One));
        Assert.InRange(descended / plain, 0.8, 0.99);
        Assert.InRange(Loss(refiner.Settle(job.At(1), stride: 2, default)) / descended, 0.9, 0.995);
        Assert.Equal(descended, Loss(refiner.At(Step.One)));
    }

    [Fact]
    public void At_another_step_a_refiner_starts_from_the_analysis_for_that_step()
    {
        using Engine.Lease lease = codec.Rent();
        EncodingJob job = lease.Session.Job(Photo);
        using var refiner = new LatentRefiner(job, job.Picture, new BaseCoder(job, Step.One).Analysed(Step.One));
        refiner.Descend(job.At(1.2), steps: 0, default);
        Step other = Step.Nearest(1.5);

        Latents moved = refiner.At(other);
        var coder = new BaseCoder(job, other);
        (int Bytes, double Error) found = coder.Measure(moved),
            wanted = coder.Measure(coder.Analysed(other) with { BitsPerSquaredStep = moved.BitsPerSquaredStep });
        Assert.InRange((double)found.Bytes / wanted.Bytes, 0.99, 1.01);
        Assert.Equal(job.Psnr(wanted.Error), job.Psnr(found.Error), 0.04);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(30)]
    [InlineData(98)]
    public void The_size_of_any_quality_is_within_reach(double quality)
    {
        int size = codec.Encode(Photo, new() { Quality = quality }).Length;
        Assert.InRange(codec.Encode(Photo, new() { TargetBytes = size }).Length, 0.98 * size, size);
    }

    [Theory]
    [InlineData(8000L, null)]
    [InlineData(null, 33.0)]
    public void A_target_is_hit_at_every_level_and_settling_gains_there_too(long? bytes, double? psnr)
    {
        var files = new List<byte[]>();
        var options = new EncodeOptions
        {
            TargetBytes = bytes,
            TargetPsnr = psnr,
            Effort = 8,
        };
        using (Engine.Lease lease = codec.Rent())
            PictureEncoder.Encode(lease.Session, new PixelView(Photo.Pixels, Photo.Layout), options, 2, (_, file) => files.Add(file));
        double Psnr(byte[] file) => Fidelity.Psnr(Photo, codec.Decode(file));

        Assert.All(files, file => Assert.InRange(bytes is null ? (Psnr(file) - psnr.Value) / 4 : 1 - file.Length / (double)bytes, 0, 0.02));
        Assert.True(bytes is null ? files[8].Length < files[3].Length : Psnr(files[8]) > Psnr(files[3]));
        Assert.InRange(Math.Log((double)files[0].Length / files[8].Length) + (Psnr(files[8]) - Psnr(files[0])) / 4, 0.09, 0.3);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(8)]
    public void A_picture_that_is_encoded_five_times_loses_far_less_than_five_fresh_errors(int lanes)
    {
        var options = new EncodeOptions { Step = 0.45, Plan = RegionPlan.Even(new(384, 256), lanes) };
        MlicPicture Again(MlicPicture picture) => codec.Decode(codec.Encode(picture, options));
        MlicPicture first = Again(Photo),
            fifth = Again(Again(Again(Again(first))));
        Assert.InRange(Fidelity.Psnr(Photo, first) - Fidelity.Psnr(Photo, fifth), 0, 4.1);
    }

    [Theory]
    [InlineData("DOTNET_EnableAVX2=0")]
    [InlineData("DOTNET_MaxVectorTBitWidth=512")]
    public void Other_vector_widths_find_as_good_a_path(string level)
    {
        MlicPicture photo = PictureReader.Read(Places.Sample, new());
        Outcome other = Runs.SpawnTool(level, "encode", Places.Sample, "-", "--step", "0.5", "--device", "cpu");
        Assert.Equal(
            Fidelity.Psnr(photo, codec.Decode(codec.Encode(photo, new() { Step = 0.5 }))),
            Fidelity.Psnr(photo, codec.Decode(other.Succeeded().Bytes)),
            0.05
        );
    }

    public void Dispose() => codec.Dispose();
}
