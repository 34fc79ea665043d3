using Mlic.Native.Imaging;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Tests.Cli;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Training;

public sealed class TrainingRunTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public TrainingRunTests()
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
        Assert.InRange(Fidelity.Psnr(photo, codec.Decode(codec.Encode(photo, Fixtures.ModelAlone))), 22, 50);
        Assert.Equal("140", codec.Model.Description.Provenance["steps"]);
        RunTool("train", folder["photos"], folder["end.mlicw"], "--steps", "1").Failed(1, "end.mlicw.state", "architecture");
    }

    [Fact]
    public void A_finished_gated_model_has_previews_that_are_near_its_pictures_reductions()
    {
        string[] common = ["--steps", "1", "--crop", "64", "--batch", "2"];
        RunTool(["train", folder["photos"], folder["a.mlicw"], "--arch", "gated:tiny", .. common]).Succeeded();
        RunTool(["train", folder["photos"], folder["b.mlicw"], "--from", folder["a.mlicw"], .. common]).Succeeded();
        using var codec = new MlicCodec(new() { ModelPath = folder["b.mlicw"] });
        Assert.Equal([(16, 2), (8, 3)], codec.Model.Networks.Previews.Select(preview => (preview.Scale, preview.Slices)));

        MlicPicture photo = Fixtures.Photo(192, 176);
        byte[] file = codec.Encode(photo, new() { Step = 0.25 }),
            exact = codec.Encode(photo, new() { Lossless = true });
        Assert.All([8, 16], scale =>
            Assert.InRange(
                Fidelity.Psnr(codec.Decode(exact, new() { Downscale = scale }), codec.Decode(file, new() { Downscale = scale })),
                35,
                70
            )
        );
    }

    [Fact]
    public void A_longer_run_keeps_the_finished_model_and_one_with_other_photos_or_another_start_is_refused()
    {
        Outcome Run(string steps, params string[] more) =>
            RunTool(["train", folder["photos"], folder["a.mlicw"], "--steps", steps, "--crop", "64", "--batch", "2", .. more]);
        folder.Write("start.mlicw", Fixtures.TinyModel);
        Run("10", "--from", folder["start.mlicw"]).Succeeded();
        byte[] finished = File.ReadAllBytes(folder["a.mlicw"]);
        Run("12", "--from", folder["start.mlicw"]).Succeeded();
        using MlicModel earlier = MlicModel.Load(finished);
        Assert.Equal(finished, File.ReadAllBytes(folder[$"a.{earlier.Id}.mlicw"]));
        Assert.NotEqual(finished, File.ReadAllBytes(folder["a.mlicw"]));

        Run("14", "--from", folder[$"a.{earlier.Id}.mlicw"]).Failed(1, "another start");
        folder.Write("photos/more.png", Cli.ToolTests.Png(Fixtures.Photo(70, 70)));
        Run("14", "--from", folder["start.mlicw"]).Failed(1, "other photos");
    }

    [Theory]
    [InlineData("mlic")]
    [InlineData("mlic+", "--without", "intra")]
    [InlineData("slic")]
    [InlineData("econtextformer")]
    [InlineData("gated")]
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
        Assert.InRange(Fidelity.Psnr(photo, codec.Decode(codec.Encode(photo, Fixtures.ModelAlone))), 22, 50);
        Assert.Equal(family, codec.Model.Description.Family);
    }

    [Theory]
    [InlineData("mlic++:tiny")]
    [InlineData("gated:tiny")]
    public void A_run_that_is_killed_resumes_to_the_very_model_of_one_that_is_not(string architecture)
    {
        void Train(MemoryHost host) => Run(host, StartingModel.New(architecture, []), steps: 80);
        MemoryHost whole = new(),
            killed = new() { OnStep = step => _ = step == 67 ? throw new TimeoutException() : 0 };
        Train(whole);
        Assert.Throws<TimeoutException>(() => Train(killed));
        Assert.NotEqual(whole.Model, killed.Model);
        killed.OnStep = null;
        Train(killed);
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
        (RunPosition undisturbed, Score usual) = Run(new MemoryHost());
        Assert.Equal(undisturbed.Megapixels, end.Megapixels, 1e-9);
        Assert.InRange(score.Loss, 0, 1.1 * usual.Loss);
    }

    private static (RunPosition End, Score Score) Run(MemoryHost host, StartingModel model = null, int steps = 40)
    {
        var run = new TrainingRun(model ?? StartingModel.New(MlicPlusPlusDesign.Tiny), new() { Steps = steps, CropSize = 64 }, host);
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
