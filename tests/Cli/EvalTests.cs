using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Evaluation;
using Mlic.Native.Imaging;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

public sealed class EvalTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public EvalTests() => folder.Write("photos/b.png", ToolTests.Png(Fixtures.Photo(200, 180)));

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Eval_reports_real_files_against_peers_and_a_curve()
    {
        string[] common = ["eval", folder["photos"], "--qualities", "10,50,90", "--range", "25,40"];
        JsonNode json = RunTool([
            .. common,
            "--peers",
            "jpeg, WebP",
            "--csv",
            folder["points.csv"],
            "--plot",
            folder["plot.svg"],
            "--json",
        ]).Json;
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
    public void Each_pictures_points_follow_the_means_and_are_not_read_back_as_a_curve()
    {
        MlicPicture other = Fixtures.Photo(64, 48);
        folder.Write("photos/=1+1, 'a'.png", ToolTests.Png(other));
        string[] common = ["eval", folder["photos"], "--qualities", "10,90", "--no-peers"];
        JsonNode json = RunTool([.. common, "--csv", folder["points.csv"], "--json"]).Json;
        double ScoreOf(JsonNode curve) => (double)curve["points"][1]["ssimulacra2"];
        double own = Fixtures.Codec.Decode(Fixtures.Codec.Encode(other, new() { Quality = 90 })).ComputeSsimulacra2(other.Pixels);
        Assert.Equal(own, ScoreOf(json["by_picture"][0]));
        Assert.Equal((own + ScoreOf(json["by_picture"][1])) / 2, ScoreOf(json), precision: 9);

        string[] rows = File.ReadAllLines(folder["points.csv"]);
        Assert.Equal(7, rows.Length);
        Assert.EndsWith($",{own:F3},\"./=1+1, 'a'.png\"", rows[4]);
        using Stream saved = File.OpenRead(folder["points.csv"]);
        Assert.Equal(2, Assert.Single(CurveFile.Read(saved, "")).Points.Count);
    }

    [SkippableFact]
    public void Eval_runs_AVIF_and_JPEG_XL_and_gives_each_picture_its_own_BD_rate()
    {
        Array.ForEach(["avifenc", "avifdec", "cjxl", "djxl"], program => Places.Program(program));
        string[] common = ["eval", folder["photos"], "--qualities", "10,50,90", "--range", "0,100", "--json"];
        JsonArray alone = RunTool(common).Json["bd_rates"].AsArray();
        Assert.Equal(["jpeg", "webp", "avif", "jxl"], alone.Select(rate => (string)rate["against"]).Where(name => name != "avif-iq"));
        Assert.InRange((double)alone[2]["percent"], -60, 40);
        Assert.InRange((double)alone[^1]["ms_ssim_percent"], -80, 20);
        Assert.InRange((double)alone[^1]["ssimulacra2_percent"], -70, -5);

        folder.Write("photos/a.png", ToolTests.Png(Fixtures.Photo(96, 64)));
        JsonNode both = RunTool([.. common, "--peers", "avif"]).Json["bd_rates"][0];
        (JsonNode first, JsonNode second) = (both["by_picture"][0], both["by_picture"][1]);
        Assert.Equal(("a.png", "b.png"), ((string)first["file"], (string)second["file"]));
        Assert.Equal((double)alone[2]["percent"], (double)second["percent"]);
        Assert.Equal(((double)first["percent"] + (double)second["percent"]) / 2, (double)both["median_percent"], precision: 9);
    }

    [Fact]
    public void A_peer_that_cannot_run_is_left_out_unless_it_was_named()
    {
        string[] common = ["eval", folder["photos"], "--qualities", "10,90"];
        Outcome outcome = SpawnTool("PATH=", common).Succeeded();
        Assert.Contains("avif is left out: avifenc cannot be run", outcome.Error);
        Assert.Matches(@"against jpeg .* in MS-SSIM -\d.* median -\d.*%, smaller on 1 of 1", outcome.Output);
        Assert.Matches(@"jpeg +webp +BD-rate of each picture, in PSNR\s+-[\d.]+% +-[\d.]+%  b.png", outcome.Output);
        SpawnTool("PATH=", [.. common, "--peers", "jxl"]).Failed(1, "cjxl cannot be run");
        RunTool([.. common, "--peers", "heic"]).Failed(2, "jpeg, webp, avif, avif-iq, jxl", "heic");
        RunTool([.. common, "--peers", "jpeg", "--no-peers"]).Failed(2, "not both");
    }

    [Fact]
    public void A_peer_that_a_picture_is_too_large_for_is_left_out()
    {
        folder.Write("long/a.pgm", [.. "P5 16384 1 255\n"u8, .. Enumerable.Range(0, 16384).Select(x => (byte)(x / 64))]);
        Outcome outcome = SpawnTool("PATH=", "eval", folder["long"], "--qualities", "50").Succeeded();
        Assert.Contains("webp is left out: it is too large for webp", outcome.Error);
        Assert.Contains("against jpeg", outcome.Output);
    }

    [Fact]
    public void A_BD_rate_in_MS_SSIM_counts_decibels()
    {
        static RateCurve Curve(double shortfall) =>
            new("", [new(1, 30) { MsSsim = 1 - shortfall }, new(4, 40) { MsSsim = 1 - shortfall / 100 }]);
        (double change, double low, double high) = Curve(0.01).InMsSsimAgainst(Curve(0.1)).Value;
        Assert.Equal((-0.5, 20, 30), (Math.Round(change, 9), Math.Round(low, 9), Math.Round(high, 9)));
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
    [InlineData("# bpp and psnr\ncodec,bpp,psnr\nx,0.5,30.25\n# again\n,0.5,30.25")]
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
}
