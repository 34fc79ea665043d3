using System.Drawing;
using Mlic.Native.Diagnostics;
using Mlic.Native.Encoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Pictures;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Codec;

/// <summary>The encoder checks its own work: no block falls through the floor, and no file is beaten by a plainer choice.</summary>
public class FloorTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;

    /// <summary>As docs/encoding.md states them.</summary>
    private static readonly (double Quality, double Floor)[] Floors = [(0, 13), (40, 19), (80, 25), (100, 27)];

    /// <summary>MLIC_SEEDS tries more.</summary>
    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, int.Parse(Environment.GetEnvironmentVariable("MLIC_SEEDS") ?? "36"))];

    /// <summary>Faint text, large text, two smooth drawings, a pattern of nearly free levels, and four that suit coarse ones.</summary>
    public static TheoryData<int> Elusive => [48, 108, 137, 148, 122, 278, 408, 470, 576];

    [Theory]
    [MemberData(nameof(Seeds))]
    [MemberData(nameof(Elusive))]
    public void Hard_content_holds_each_floor_and_the_order_of_qualities_and_beats_the_plain_choices(int seed)
    {
        MlicPicture picture = Generated(seed);
        string model = seed % 5 == 4 ? BuiltInModels.First : BuiltInModels.Second;
        (int Bytes, double Psnr, double Worst) Code(EncodeOptions options) => Outcome(picture, options with { ModelId = model });
        int lossless = Code(new() { Lossless = true }).Bytes;
        double lower = 0;
        foreach ((double quality, double floor) in Floors)
        {
            (int bytes, double psnr, double worst) = Code(new() { Quality = quality });
            Assert.True(worst >= floor, $"at quality {quality} a block has {worst:F1} dB");
            Assert.True(psnr >= lower - 0.05, $"quality {quality} has {psnr:F2} dB, and a lower one {lower:F2}");
            Assert.True(bytes <= 1.05 * lossless + 10, $"at quality {quality} it has {bytes} bytes, and the lossless file {lossless}");
            lower = psnr;

            (int Bytes, double Psnr, double Worst) plain = Code(new() { Step = Codec.Model.StepAt(quality).Value });
            Assert.False(
                plain.Bytes < 0.9 * bytes && plain.Psnr > psnr + 0.5 && plain.Worst >= floor,
                $"at quality {quality} {plain} beats {(bytes, psnr)}"
            );
        }
    }

    [Theory]
    [InlineData(Hard.Caption, 0)]
    [InlineData(Hard.Pattern, 0)]
    [InlineData(Hard.Pattern, 4)]
    public void Targets_and_effort_hold_the_floor_too(object kind, int effort)
    {
        MlicPicture patch =
            (Hard)kind == Hard.Pattern
                ? HardPictures.Drawn(40, 40, (x, y, c) => 255 * ((x + y + c) % 2))
                : HardPictures.Written(Fixtures.Photo(100, 40), [0, 255, 0], new Random(1));
        MlicPicture picture = HardPictures.Pasted(patch, Fixtures.Photo(256, 192), 70, 50);
        (int bytes, double psnr, double worst) = Outcome(picture, new() { Effort = effort });
        Assert.InRange(worst, 25, 100);

        (int Bytes, double Psnr, double Worst) sized = Outcome(picture, new() { TargetBytes = bytes, Effort = effort }),
            aimed = Outcome(picture, new() { TargetPsnr = psnr, Effort = effort });
        Assert.InRange(sized.Bytes, 0.9 * bytes, bytes);
        Assert.InRange(aimed.Psnr, psnr, psnr + 0.5);
        Assert.All([sized.Worst, aimed.Worst], each => Assert.InRange(each, 24, 100));
    }

    [Theory]
    [MemberData(nameof(Families.FamilyTests.Names), MemberType = typeof(Families.FamilyTests))]
    public void A_model_that_is_no_codec_at_all_still_gives_files_that_hold_the_floor(string family)
    {
        using var codec = new MlicCodec(ConformanceSet.OpenModel($"{family}:tiny"), Mlic.Native.Kernels.Cpu.CpuKernels.Create(2));
        MlicPicture photo = Fixtures.Photo(300, 200);
        Assert.InRange(HardPictures.WorstBlock(photo, codec.Decode(codec.Encode(photo, new() { Quality = 80 }))), 25, 100);
    }

    [Theory]
    [InlineData(BuiltInModels.First)]
    [InlineData(BuiltInModels.Second)]
    public void A_window_measures_a_block_as_the_whole_synthesis_does(string model)
    {
        using Engine.Lease lease = Codec.Engine.Rent(model, 0, default);
        var random = new Random(3);
        EncodingJob job = lease.Session.Job(
            HardPictures.Pasted(HardPictures.Make(Hard.Noise, 90, 70, random), Fixtures.Photo(390, 300), 300, 230)
        );
        var coder = new BaseCoder(job, job.Start.BaseStep);
        Latents latents = coder.Analysed(job.Start.BaseStep);
        bool[] some = job.Grid.Map(block =>
            block is 0 or 140 || block == job.Grid.Length - 1 || block == job.Grid.Length - 3 * job.Grid.Across - 5
        );
        CodedBase whole = coder.Code(latents, job.Grid.Map(_ => true)),
            windows = coder.Code(latents, some);

        Assert.Equal(whole.Latent.Payload, windows.Latent.Payload);
        Assert.InRange(whole.Bits.Sum() / 8 / whole.Latent.Payload.Length, 0.85, 1.01);
        Assert.All(Enumerable.Range(0, some.Length).Where(block => some[block]), block =>
        {
            Assert.Equal(whole.Bits[block], windows.Bits[block]);
            Assert.InRange(windows.Errors[block] / whole.Errors[block], 0.96, 1.04);
        });
    }

    [Fact]
    public void A_probe_tells_about_what_a_block_costs_in_the_whole_base()
    {
        using Engine.Lease lease = Codec.Rent();
        EncodingJob job = lease.Session.Job(
            HardPictures.Pasted(HardPictures.Drawn(48, 48, (x, y, c) => x * y * c % 256), Fixtures.Photo(380, 300), 320, 96)
        );
        bool[] patch = job.Grid.Map(block => new Rectangle(20, 6, 3, 3).Contains(job.Grid.Place(block)));
        var coder = new BaseCoder(job, job.Start.BaseStep);
        CodedBase probed = coder.Probe(patch, Window.Over(patch, job.Grid)),
            whole = coder.Code(coder.Analysed(job.Start.BaseStep), patch);
        Assert.InRange(probed.Bits.Sum() / whole.Bits.Sum(), 0.9, 1.1);
        Assert.InRange(probed.Errors.Sum() / whole.Errors.Sum(), 0.9, 1.1);
    }

    [Fact]
    public void A_large_photo_with_a_page_and_a_caption_is_analysed_about_once_and_holds_the_floor()
    {
        var random = new Random(4);
        MlicPicture tile = Fixtures.Photo(400, 300),
            photo = HardPictures.Drawn(800, 600, (x, y, c) => tile.Pixels[3 * (y / 2 * 400 + x / 2) + c] + random.Next(-3, 4)),
            page = HardPictures.Written(HardPictures.Drawn(200, 130, (_, _, _) => 255), [0, 0, 0], random),
            picture = HardPictures.Pasted(
                HardPictures.Written(Fixtures.Photo(200, 30), [0, 255, 0], random),
                HardPictures.Pasted(page, photo, 50, 40),
                500,
                520
            );
        using var codec = new MlicCodec(new() { Device = MlicDevice.Cpu });
        double Work(MlicPicture coded) => LayerProfile.Of(codec, () => codec.Encode(coded)).Entries.Sum(entry => entry.MultiplyAdds);
        Assert.InRange(Work(picture) / Work(photo), 1, 1.6);
        Assert.InRange(Outcome(picture, new()).Worst, 25, 100);
    }

    [Theory]
    [InlineData(20)]
    [InlineData(50)]
    [InlineData(80)]
    public void A_chart_keeps_its_flat_colours_and_its_faint_lines_whole(double quality)
    {
        static double Paper(int x, int y, int c) =>
            x % 40 == 7 || y % 30 == 9 ? 238
            : x > 200 ? 244 + c
            : 250;
        MlicPicture blank = HardPictures.Drawn(320, 240, Paper),
            chart = HardPictures.Pasted(
                HardPictures.Written(HardPictures.Drawn(150, 100, Paper), [20, 20, 90], new Random(2)),
                blank,
                0,
                0
            ),
            decoded = Codec.Decode(Codec.Encode(chart, new() { Quality = quality }));
        var outputs = Enumerable
            .Range(0, chart.Pixels.Length)
            .Where(i => chart.Pixels[i] == blank.Pixels[i])
            .ToLookup(i => chart.Pixels[i], i => decoded.Pixels[i]);
        Assert.All(outputs, level => Assert.InRange((int)Assert.Single(level.Distinct()), level.Key - 2, level.Key + 2));
    }

    [Fact]
    public void A_step_that_is_too_fine_for_the_model_is_refused_and_one_that_still_gains_is_not()
    {
        MlicPicture photo = Fixtures.Photo(192, 128);
        Assert.InRange(Outcome(photo, new() { Step = 0.2 }).Psnr, Outcome(photo, new() { Quality = 100 }).Psnr, 100);
        Assert.All([0.03, 1.0 / 64], step =>
            Assert.Contains(
                "finer than this model can serve",
                Fixtures.Refused(MlicError.TargetOutOfReach, () => Codec.Encode(photo, new() { Step = step })).Message
            )
        );
    }

    [Theory]
    [InlineData(3, 1)]
    [InlineData(16, 5)]
    public void A_few_hot_pixels_stay_hot_and_leave_a_dark_picture_its_quality(int gain, int hot)
    {
        MlicPicture photo = Fixtures.Photo(160, 128),
            dark =
                new(
                    [.. photo.Pixels.SelectMany(level => BitConverter.GetBytes((ushort)(gain * level)))],
                    new(160, 128, PixelFormat.Rgb16),
                    new()
                ),
            spotted = new([.. dark.Pixels], dark.Layout, new());
        int[] places = [.. Enumerable.Range(1, hot).Select(n => 6 * 3331 * n)];
        Array.ForEach(places, place => spotted.Pixels.AsSpan(place, 6).Fill(255));
        MlicPicture decoded = Codec.Decode(Codec.Encode(spotted));

        Assert.Equal(new SampleRange(ushort.MaxValue, gain == 3 ? 1023 : 4095), SampleRange.Of(new(spotted.Pixels, spotted.Layout)));
        Assert.InRange(Fidelity.Psnr(spotted, decoded), Fidelity.Psnr(dark, Codec.Decode(Codec.Encode(dark))) - 2, 100);
        Assert.All(places, place => Assert.InRange(BitConverter.ToUInt16(decoded.Pixels, place), 65000, 65535));
    }

    [SkippableFact]
    public void Every_reported_picture_holds_the_floor_and_gains_with_quality()
    {
        foreach (string file in Directory.GetFiles(Places.Shared("faults/encoder")).Where(file => !file.Contains("16-bit")))
        {
            MlicPicture picture = PictureReader.Read(file, new());
            (int Bytes, double Psnr, double Worst)[] outcomes =
            [
                .. new double[] { 50, 80, 100 }.Select(q => Outcome(picture, new() { Quality = q })),
            ];
            Assert.True(outcomes[1].Worst >= 25 && outcomes[2].Worst >= 27, file);
            Assert.True(outcomes[0].Psnr <= outcomes[1].Psnr + 0.05 && outcomes[1].Psnr <= outcomes[2].Psnr + 0.05, file);
        }
    }

    private static MlicPicture Generated(int seed)
    {
        var random = new Random(seed);
        var kind = (Hard)(seed % 6);
        if (seed / 6 % 2 == 0)
            return HardPictures.Make(kind, random.Next(40, 130), random.Next(40, 100), random);
        MlicPicture patch = HardPictures.Make(kind, random.Next(12, 70), random.Next(12, 70), random);
        return HardPictures.Pasted(
            patch,
            Fixtures.Photo(230, 170),
            random.Next(231 - patch.Layout.Width),
            random.Next(171 - patch.Layout.Height)
        );
    }

    private static (int Bytes, double Psnr, double Worst) Outcome(MlicPicture picture, EncodeOptions options)
    {
        byte[] file = Codec.Encode(picture, options);
        MlicPicture decoded = Codec.Decode(file);
        return (file.Length, Fidelity.Psnr(picture, decoded), HardPictures.WorstBlock(picture, decoded));
    }
}
