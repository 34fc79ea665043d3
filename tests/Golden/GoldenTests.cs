using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Pictures;
using Mlic.Native.WeightLoader.Checkpoints;
using Mlic.Native.WeightLoader.Import;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Golden;

/// <summary>Against tensors that the authors' own implementation computed.</summary>
public class GoldenTests(ITestOutputHelper log)
{
    [SkippableTheory]
    [InlineData("pilot")]
    [InlineData("2024")]
    [InlineData("2023")]
    public void Float_matches_the_authors_code_and_fixed_point_matches_float(string layout)
    {
        string folder = layout == "pilot" ? Places.Shared("oracle") : Path.Join(Places.Repository, "tests", "Golden");
        using Stream file = File.OpenRead(Path.Join(folder, $"golden-{layout}.safetensors"));
        IReadOnlyDictionary<string, CheckpointTensor> golden = Checkpoint.Read(file);
        IReadOnlyDictionary<string, CheckpointTensor> checkpoint =
            layout == "pilot"
                ? Checkpoint.Read(new MemoryStream(File.ReadAllBytes(Places.Shared("oracle/pilot.pth.tar"))))
                : SeededCheckpoint.FromLayout(Path.Join(folder, $"layout-{layout}.tsv")).ToTensors();
        CodecModel model = ModelFamilies.Build("mlic++", MlicPlusPlusKeys.Import(checkpoint).Parameters, ModelTraits.None);
        using IKernels kernels = CpuKernels.Create(2);
        using var ops = new Executor(kernels);

        Tensor Given(string name, NumberFormat format = NumberFormat.Float)
        {
            (int channels, int height, int width) = (
                (int)golden[name].Dimensions[1],
                (int)golden[name].Dimensions[2],
                (int)golden[name].Dimensions[3]
            );
            float[] values = new SourceTensor(name, [], golden[name].Read(name)).Swap(1, channels, height * width).Values;
            return ops.Upload(new Shape(height, width, channels, format), values);
        }
        Tensor Check(string name, Tensor actual, float floor = float.MinValue)
        {
            float[] expected = [.. Given(name).Values().Select(v => Math.Max(v, floor))];
            double error = actual.Values().Select(v => Math.Max(v, floor)).ToArray().Minus(expected).Max(Math.Abs) / expected.Rms();
            log.WriteLine($"{layout} {name}: largest error {error:E1} of the RMS");
            Assert.InRange(error, 0, 1e-3);
            return actual;
        }

        Check("z", model.HyperAnalysis.Forward(ops, Check("y", model.Analysis.Forward(ops, Given("x"), Step.One))));
        Check("hyper", model.HyperSynthesis.Forward(ops, Given("z_hat")));
        var coder = new GivenSymbols(ops, Given("symbols"));
        Tensor picture = Check(
            "x_hat",
            model.Synthesis.Forward(ops, Check("y_hat", model.DecodeLatent(ops, Given("z_hat"), Step.One, coder)), Step.One)
        );
        Tensor scales = Check("scales", coder.Scales);
        Check("means", coder.Means);

        var prior = new PriorRate(model.HyperPrior);
        double hyperBits = Given("z_hat").Values().Select((value, i) => prior.Bits(i % model.HyperPrior.Channels, value, 0, out _)).Sum();
        double bits = Given("symbols")
            .Values()
            .Zip(scales.Values(), (symbol, scale) => (double)GaussianRate.Bits(symbol, scale, out _, out _))
            .Sum();
        Assert.InRange(hyperBits / golden["z_bits"].Read("")[0], 0.999, 1.001);
        Assert.InRange(bits / golden["y_bits"].Read("")[0], 0.999, 1.001);

        Tensor latent = model.DecodeLatent(ops, Given("z_hat", NumberFormat.Fixed), Step.One, new GivenSymbols(ops, Given("symbols")));
        double agreement = -20 * Math.Log10(model.Synthesis.Forward(ops, latent, Step.One).Values().Minus(picture.Values()).Rms());
        log.WriteLine($"{layout}: fixed point against float {agreement:F1} dB");
        Assert.InRange(agreement, 60, 120);
    }

    [SkippableFact]
    public void The_pilot_codes_Kodak_at_the_size_and_PSNR_that_the_oracle_estimates()
    {
        using MlicCodec codec = Fixtures.CodecOf(Pilot.ModelFile);
        string[][] rows = [.. File.ReadLines(Places.Shared("oracle/pilot-kodak.csv")).Skip(1).Select(line => line.Split(','))];
        Assert.Equal(24, rows.Length);
        foreach (string[] row in rows)
        {
            MlicPicture photo = PictureReader.Read(Places.Shared($"photos/kodak/{row[0]}"), new());
            byte[] stream = codec.Encode(photo, new() { Step = 1 });
            (double bytes, double psnr) = (double.Parse(row[2]), Fidelity.Psnr(photo, codec.Decode(stream)) - double.Parse(row[3]));
            log.WriteLine($"{row[0]}: {stream.Length - bytes:+0;-0} bytes, {psnr:+0.0000;-0.0000} dB");
            Assert.InRange(stream.Length, 0.98 * bytes, 1.005 * bytes + 64);
            Assert.InRange(psnr, -0.02, 0.02);
        }
    }

    /// <summary>One rounding that falls the other way changes all that follows it, so the symbols are given.</summary>
    private sealed class GivenSymbols(Executor ops, Tensor symbols) : ILatentCoder
    {
        public Tensor Means { get; } = ops.Upload(symbols.Shape, new float[symbols.Shape.Size]);

        public Tensor Scales { get; } = ops.Upload(symbols.Shape, new float[symbols.Shape.Size]);

        public Tensor Code(int firstChannel, Prediction prediction, Step step)
        {
            (Tensor means, Tensor scales) = (prediction.Means, prediction.Scales);
            foreach ((Tensor whole, Tensor part) in new[] { (Means, means), (Scales, scales) })
                ops.Copy(ops.Add(whole.Slice(firstChannel, 32), ops.Convert(part, NumberFormat.Float)), whole.Slice(firstChannel, 32));
            int[] given = [.. ops.Mask(symbols.Slice(firstChannel, 32), means.Lattice).Values().Select(value => (int)value)];
            return ops.Dequantize(ops.Upload(means.Shape with { Format = NumberFormat.Integer }, given), means, step);
        }

        public void FinishSlice(int index, Tensor slice) { }
    }
}
