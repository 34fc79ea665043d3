using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Evaluation;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Pipeline;
using Mlic.Native.Tests.Cli;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Training;

public sealed class TrainAndEvalTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public TrainAndEvalTests()
    {
        folder.Write("photos/a.png", ToolTests.Png(Fixtures.Photo(400, 300)));
        folder.Write("photos/b.png", ToolTests.Png(Fixtures.Photo(200, 180)));
    }

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("soap", "mse")]
    [InlineData("adam", "ms-ssim")]
    public void Training_lowers_the_loss_and_makes_a_model_that_codes_and_can_be_fine_tuned(string optimiser, string distortion)
    {
        string[] common = ["--crop", "128", "--batch", "2", "--optimizer", optimiser, "--distortion", distortion, "--json"];
        double Train(string name, params string[] more) =>
            (double)RunTool(["train", folder["photos"], folder[name], .. common, .. more]).Json["validation_loss"];
        double start = Train("start.mlicw", "--arch", "mlic++:tiny", "--steps", "1"),
            end = Train("end.mlicw", "--arch", "mlic++:tiny", "--steps", "120");
        Assert.InRange(end, 0, 0.9 * start);
        Assert.InRange(Train("tuned.mlicw", "--from", folder["end.mlicw"], "--steps", "20", "--seed", "1"), 0, 1.03 * end);

        using var codec = new MlicCodec(new() { ModelPath = folder["tuned.mlicw"] });
        MlicPicture photo = Fixtures.Photo(128, 128);
        Assert.InRange(Fidelity.Psnr(photo, codec.Decode(codec.Encode(photo))), 22, 50);
        Assert.Equal("140", codec.Model.Description.Provenance["steps"]);
        RunTool("train", folder["photos"], folder["end.mlicw"], "--steps", "1").Failed(1, "end.mlicw.state", "another architecture");
    }

    [Theory]
    [InlineData("mlic")]
    [InlineData("mlic+", "--without", "intra")]
    [InlineData("slic")]
    [InlineData("econtextformer")]
    public void Every_other_family_learns_and_its_model_file_names_it(string family, params string[] more)
    {
        double Train(string steps) =>
            (double)
                RunTool([
                    "train",
                    folder["photos"],
                    folder[steps],
                    "--arch",
                    $"{family}:tiny",
                    "--crop",
                    "128",
                    "--batch",
                    "2",
                    "--steps",
                    steps,
                    "--json",
                    .. more,
                ]).Json["validation_loss"];
        Assert.InRange(Train("100"), 0, 0.97 * Train("1"));

        using var codec = new MlicCodec(new() { ModelPath = folder["100"] });
        MlicPicture photo = Fixtures.Photo(128, 128);
        Assert.InRange(Fidelity.Psnr(photo, codec.Decode(codec.Encode(photo))), 22, 50);
        Assert.Equal(family, codec.Model.Description.Family);
    }

    [Fact]
    public void A_run_that_is_killed_resumes_to_the_very_model_of_one_that_is_not()
    {
        MemoryHost whole = new(),
            killed = new() { OnStep = step => _ = step == 27 ? throw new TimeoutException() : 0 };
        Run(whole);
        Assert.Throws<TimeoutException>(() => Run(killed));
        Assert.NotEqual(whole.Model, killed.Model);
        killed.OnStep = null;
        Run(killed);
        Assert.Equal(whole.Model, killed.Model);
    }

    [Fact]
    public void A_finished_run_writes_its_model_again_if_that_was_deleted()
    {
        string[] command = ["train", folder["photos"], folder["again.mlicw"], "--arch", "mlic++:tiny", "--crop", "64", "--steps", "2"];
        RunTool(command).Succeeded();
        byte[] model = File.ReadAllBytes(folder["again.mlicw"]);
        File.Delete(folder["again.mlicw"]);
        RunTool(command).Succeeded();
        Assert.Equal(model, File.ReadAllBytes(folder["again.mlicw"]));
    }

    [Fact]
    public void A_run_steps_back_from_a_divergence()
    {
        var model = StartingModel.New(MlicPlusPlusDesign.Tiny);
        bool struck = false;
        var host = new MemoryHost();
        host.OnStep = step =>
        {
            if (step == 23 && !struck)
                Array.Fill(model.Networks.Parameters[^2].Values(), float.NaN);
            struck |= step == 23;
        };
        (RunPosition end, Score score) = Run(host, model);
        Assert.Equal((40, 1), (end.Step, end.StepsBack));
        Assert.InRange(score.Loss, 0, 1.1 * Run(new MemoryHost()).Score.Loss);
    }

    [Fact]
    public void Eval_reports_real_files_against_peers_and_a_curve()
    {
        File.Delete(folder["photos/a.png"]);
        string[] common = ["eval", folder["photos"], "--qualities", "10,50,90", "--range", "25,40"];
        JsonNode json = RunTool([.. common, "--csv", folder["points.csv"], "--plot", folder["plot.svg"], "--json"]).Json;
        MlicPicture photo = Fixtures.Photo(200, 180);
        byte[] stream = Fixtures.Codec.Encode(photo, new() { Quality = 50 });
        JsonNode middle = json["points"][1];
        Assert.Equal(
            (8.0 * stream.Length / (200 * 180), Fidelity.Psnr(photo, Fixtures.Codec.Decode(stream))),
            ((double)middle["bpp"], (double)middle["psnr"])
        );
        Assert.InRange((double)middle["ms_ssim"], 0.95, 0.9999);
        Assert.InRange((double)json["bd_rates"].AsArray().Single(rate => (string)rate["against"] == "jpeg")["percent"], -90, -20);
        Assert.Contains("webp (measured)", File.ReadAllText(folder["plot.svg"]));
        Assert.Matches(
            @"against mlic \(measured\): 0\.0%",
            RunTool([.. common, "--no-peers", "--curve", folder["points.csv"], "--codecs", "mlic"]).Succeeded().Output
        );

        File.WriteAllText(folder["slip.csv"], "codec,bpp,psnr\nvtm,1,30\nvtm,2,35\nvtm.,3,38");
        Assert.Contains("'vtm.' has only one point", RunTool([.. common, "--no-peers", "--curve", folder["slip.csv"]]).Error);
    }

    [Fact]
    public void The_BD_rate_of_a_curve_scaled_in_rate_is_that_scale()
    {
        static RateCurve Curve(double scale, params double[] psnr) =>
            new("", [.. psnr.Select(p => new RatePoint(scale * Math.Exp(p / 5), p))]);
        (double change, double low, double high) = Curve(0.8, 27, 31, 33, 37).Against(Curve(1, 20, 30, 35, 45), 29, 38).Value;
        Assert.Equal((-0.2, 29, 37), (Math.Round(change, 9), low, high));
        Assert.Null(Curve(1, 20, 25).Against(Curve(1, 24.5, 30), 0, 99));
    }

    [Theory]
    [InlineData("codec,bpp,psnr_rgb\nx,0.5,30.25\n")]
    [InlineData("\ufeffKodak results\r\n\r\nPSNR;\"Codec\";BPP\r\n30,25;x;0,5\r\n;;\r\n")]
    [InlineData(" bpp\tpsnr \n5e-1\t30.25")]
    [InlineData("Codec,bpp,psnr\nx,0.5,30.25\nX,0.5,30.25")]
    [InlineData("```csv\ncodec,bpp,psnr\nx,0.5,30.25\n,0.5,30.25\n```")]
    [InlineData("```json\n// Kodak\n{\"results\": {\"psnr\": [30.25], \"bpp\": [0.5]}}\n```")]
    [InlineData("""{"name": "x", "results": {"psnr-ycbcr": [1], "psnr-rgb": [30.25], "bpp": [0.5]}}""")]
    [InlineData("\ufeff {\"Results\": {\"PSNR\": [\"30.25\"], \"bpp\": [5e-1,]}}")]
    public void A_curve_file_reads_alike_however_it_was_saved(string text)
    {
        RateCurve curve = Assert.Single(CurveFile.Read(new MemoryStream(Encoding.UTF8.GetBytes(text)), "x"));
        Assert.Equal(("x", new RatePoint(0.5, 30.25)), (curve.Name, Assert.Single(curve.Points)));
        Assert.True(curve.IsPublished);
    }

    [Theory]
    [InlineData("bpp,psnr\n1,30\n2,n/a", "line 3 has 'n/a'")]
    [InlineData("codec,bpp,psnr\nmod\u00e8le,1,30", "line 2 is not UTF-8")]
    [InlineData("""{"results": {"psnr": [30, 31], "bpp": [1]}}""", "1 values of bpp, and 2")]
    [InlineData("""{"results": {"bpp": [1]}}""", "no list of psnr-rgb")]
    [InlineData("{\n\"results\": [", "not valid JSON at line 2")]
    public void A_bad_curve_file_is_refused_by_line(string text, string expected) =>
        Assert.Contains(
            expected,
            Assert.Throws<InvalidDataException>(() => CurveFile.Read(new MemoryStream(Encoding.Latin1.GetBytes(text)), "")).Message
        );

    private static (RunPosition End, Score Score) Run(MemoryHost host, StartingModel model = null)
    {
        var run = new TrainingRun(model ?? StartingModel.New(MlicPlusPlusDesign.Tiny), new() { Steps = 40, CropSize = 64 }, host);
        Score score = run.Train(new Corpus([Fixtures.Photo(300, 200)]), threads: 2, default);
        return (run.Position, score);
    }

    private sealed class MemoryHost : ITrainingHost
    {
        private byte[] state;

        public byte[] Model { get; private set; }

        public Action<int> OnStep { get; set; }

        public Stream OpenState() => state is null ? null : new MemoryStream(state);

        public void Save(Action<Stream> writeState, Action<Stream> writeModel)
        {
            MemoryStream first = new(),
                second = new();
            writeState(first);
            writeModel(second);
            (state, Model) = (first.ToArray(), second.ToArray());
        }

        public void Stepped(double progress, RunPosition position, Score score) => OnStep?.Invoke(position.Step);

        public void Validated(RunPosition position, Score? training, Score validation, bool diverged) { }
    }
}
