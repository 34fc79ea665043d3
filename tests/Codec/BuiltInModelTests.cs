using Mlic.Native.Imaging;
using Mlic.Native.Models;
using SkiaSharp;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Codec;

/// <summary>What the model card promises. None of these pictures is drawn by the code that draws the training data.</summary>
public class BuiltInModelTests(ITestOutputHelper log)
{
    private const int Width = 320,
        Height = 256;

    [Theory]
    [InlineData(BuiltInModels.First)]
    [InlineData(BuiltInModels.Second)]
    public void Its_id_names_it_wherever_a_path_would(string builtIn)
    {
        using var folder = new TemporaryFolder();
        MlicPicture photo = Fixtures.Photo(40, 30);
        string id = builtIn.ToUpperInvariant(),
            file = folder.Write("a.png", Cli.ToolTests.Png(photo));
        using MlicModel model = MlicModel.Load(id);
        using var codec = new MlicCodec(new() { ModelPath = id });

        Assert.Equal(builtIn, model.Id);
        Assert.Equal(builtIn, MlicCodec.Identify(codec.Encode(photo)).ModelId);
        Assert.Equal(builtIn, MlicCodec.Identify(Runs.RunTool("encode", file, "-", "-m", id).Succeeded().Bytes).ModelId);
        Assert.Contains(builtIn, Runs.RunTool("info", "-m", id).Succeeded().Output);
        Assert.Throws<FileNotFoundException>(() => MlicModel.Load("0123456789abcdef"));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(25)]
    [InlineData(50)]
    [InlineData(80)]
    [InlineData(100)]
    public void The_second_encodes_and_gives_about_the_PSNR_of_the_first_in_fewer_bytes(double quality)
    {
        MlicPicture photo = Fixtures.Photo(Width, Height);
        byte[] first = Fixtures.Codec.Encode(photo, new() { Quality = quality, ModelId = BuiltInModels.First }),
            second = Fixtures.Codec.Encode(photo, new() { Quality = quality });
        double gain = Fidelity.Psnr(photo, Fixtures.Codec.Decode(second)) - Fidelity.Psnr(photo, Fixtures.Codec.Decode(first));

        Assert.Equal(BuiltInModels.Second, MlicCodec.Identify(second).ModelId);
        Assert.InRange(gain, -0.5, 1);
        Assert.InRange((double)second.Length / first.Length, 0.5, 0.95);
    }

    [Theory]
    [InlineData(null, 0.005)]
    [InlineData(0.457, 0.02)]
    public void A_flat_picture_costs_little_even_through_the_transform(double? step, double mostBitsPerPixel)
    {
        var layout = new PixelLayout(1500, 1000);
        byte[] pixels = [.. Enumerable.Range(0, (int)layout.ByteCount).Select(i => (byte)(70 + 55 * (i % 3)))];
        Assert.InRange(8.0 * Fixtures.Codec.Encode(pixels, layout, new() { Step = step }).Length / layout.PixelCount, 0, mostBitsPerPixel);
    }

    [Theory]
    [InlineData("screenshot")]
    [InlineData("text")]
    [InlineData("saturated")]
    [InlineData("dark")]
    [InlineData("grain")]
    public void At_the_default_step_the_transform_alone_keeps_a_hard_picture_above_25_dB(string kind)
    {
        var random = new Random(1);
        MlicPicture picture = kind switch
        {
            "screenshot" => Drawn(Screenshot),
            "text" => Drawn(canvas => Text(canvas, new SKRect(0, 0, Width, Height), SKColors.White, SKColors.Black)),
            "saturated" => Drawn(canvas => Tiles(canvas, random)),
            "dark" => Altered(sample => sample / 8),
            _ => Altered(sample => sample + random.Next(-25, 26)),
        };
        Assert.InRange(Psnr(kind, picture), 25, 100);
    }

    [Fact]
    public void At_the_default_step_the_transform_alone_keeps_flat_colour_above_40_dB() =>
        Assert.All([.. Enumerable.Range(0, 8).Select(Primary), SKColors.Gray, SKColors.SteelBlue], colour =>
            Assert.InRange(Psnr(colour.ToString(), Drawn(canvas => canvas.Clear(colour))), 40, double.PositiveInfinity)
        );

    [SkippableFact]
    public void On_Kodak_the_qualities_span_from_under_0_12_bpp_to_over_40_dB()
    {
        MlicCodec codec = Fixtures.Codec;
        MlicPicture[] photos = Fixtures.Kodak();
        double fewestBits = photos.Average(p => 8.0 * codec.Encode(p, new() { Quality = 0 }).Length / (p.Layout.Width * p.Layout.Height)),
            bestPsnr = photos.Average(p => Fidelity.Psnr(p, codec.Decode(codec.Encode(p, new() { Quality = 100 }))));
        Assert.InRange(fewestBits, 0, 0.12);
        Assert.InRange(bestPsnr, 40, 100);
    }

    [Fact]
    public void The_model_is_within_its_budget()
    {
        Assert.InRange(new FileInfo(Path.Join(Places.Repository, "weights", "gated-ee6a8c2e1998cf5d.mlicw")).Length, 1, 15_000_000);
        Assert.InRange((double)Runs.RunTool("info", "--json").Json["decode_kmac_per_pixel"], 1, 100);
    }

    private static SKColor Primary(int bits) => new((byte)(255 * (bits & 1)), (byte)(255 * (bits >> 1 & 1)), (byte)(255 * (bits >> 2)));

    private static void Screenshot(SKCanvas canvas)
    {
        Text(canvas, new SKRect(0, 0, Width, 24), SKColors.RoyalBlue, SKColors.White);
        Text(canvas, new SKRect(0, 24, 100, Height), SKColors.Gainsboro, SKColors.DarkRed);
        Text(canvas, new SKRect(100, 24, Width, Height), new SKColor(30, 30, 30), SKColors.LightGreen);
        using SKImage photo = SKImage.FromEncodedData(Cli.ToolTests.Png(Fixtures.Photo(110, 90)));
        canvas.DrawImage(photo, SKRect.Create(190, 140, 110, 90), SKSamplingOptions.Default);
    }

    private static void Text(SKCanvas canvas, SKRect area, SKColor paper, SKColor ink)
    {
        const string Sentence = "The quick brown fox jumps over 13 lazy dogs; pack my box with five dozen liquor jugs (50%).";
        using var font = new SKFont(SKTypeface.FromFile(Path.Join(Places.Repository, "tests", "Support", "OpenSans-Ascii.ttf")), 12);
        using var paint = new SKPaint { Color = ink, IsAntialias = true };
        canvas.Save();
        canvas.ClipRect(area);
        canvas.Clear(paper);
        for (int line = 0; line < area.Height / 16; line++)
            canvas.DrawText(Sentence[(2 * line)..], area.Left + 4, area.Top + 16 * (line + 1), SKTextAlign.Left, font, paint);
        canvas.Restore();
    }

    private static void Tiles(SKCanvas canvas, Random random)
    {
        const int Side = 21;
        using var paint = new SKPaint();
        for (int y = 0; y < Height; y += Side)
        {
            for (int x = 0; x < Width; x += Side)
            {
                paint.Color = Primary(random.Next(8));
                canvas.DrawRect(x, y, Side, Side, paint);
            }
        }
    }

    private static MlicPicture Drawn(Action<SKCanvas> draw)
    {
        using var bitmap = new SKBitmap(Width, Height, SKColorType.Rgba8888, SKAlphaType.Opaque);
        using var canvas = new SKCanvas(bitmap);
        draw(canvas);
        return new MlicPicture([.. bitmap.Bytes.Where((_, index) => index % 4 < 3)], new PixelLayout(Width, Height), new());
    }

    private static MlicPicture Altered(Func<int, int> change) =>
        new(
            [.. Fixtures.Photo(Width, Height).Pixels.Select(s => (byte)Math.Clamp(change(s), 0, 255))],
            new PixelLayout(Width, Height),
            new()
        );

    private double Psnr(string name, MlicPicture picture)
    {
        byte[] stream = Fixtures.Codec.Encode(picture, new() { Step = Fixtures.Codec.Model.StepAt(80).Value });
        double psnr = Fidelity.Psnr(picture, Fixtures.Codec.Decode(stream));
        log.WriteLine($"{name}: {psnr:F1} dB, {8.0 * stream.Length / (Width * Height):F3} bpp");
        return psnr;
    }
}
