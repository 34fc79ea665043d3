using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Training.Data;

namespace Mlic.Native.Training;

/// <summary>Fits the <see cref="Preview"/>s of a finished model, by least squares from its latents to its crops' reductions.</summary>
internal sealed class PreviewFit
{
    private const int CropSide = 256,
        Side = CropSide / CodecModel.LatentStride,
        Kernel = 3;

    /// <summary>The positions that are sampled for each weight of the widest filter.</summary>
    private const int PositionsPerWeight = 64;

    /// <summary>The mean square of a quantised value's error, in steps.</summary>
    private const double Noise = 1.0 / 16;

    private readonly int scale,
        channels,
        ratio;

    /// <summary>
    /// For each term, its products with every term and then with every target, summed over the samples. The last term is 1.
    /// </summary>
    private readonly double[,] products;

    private PreviewFit(int scale, int channels)
    {
        this.scale = scale;
        this.channels = channels;
        ratio = CodecModel.LatentStride / scale;
        products = new double[Terms, Terms + Targets];
    }

    private int Terms => Kernel * Kernel * channels + 1;

    private int Targets => 3 * ratio * ratio;

    /// <summary>The tensors to add to a model. Only a gated one has its strongest channels first, so others get none.</summary>
    public static IEnumerable<Parameter> For(CodecModel model, Corpus corpus, Recipe recipe, int threads)
    {
        PreviewFit[] fits = model.EntropyModel is GatedEntropyModel ? [.. Preview.Scales.SelectMany(scale => Plan(scale, model))] : [];
        if (fits is [])
            return [];
        using IKernels kernels = CpuKernels.Create(threads);
        using var ops = new Executor(kernels);
        var random = new Random(recipe.Seed);
        var crop = new Crop(CropSide);
        var latent = new float[Side * Side * model.Analysis.Outputs];
        for (int n = fits.Max(fit => fit.Terms) * PositionsPerWeight / (Side * Side); n >= 0; n--)
        {
            corpus.CutForTraining(crop, random);
            var step = Step.Nearest(recipe.FinestStep * Math.Pow(recipe.CoarsestStep / recipe.FinestStep, random.NextDouble()));
            var scope = new Scope(ops);
            Tensor picture = ops.Upload(crop.Shape, MemoryMarshal.Cast<float, int>(crop.Rgb));
            model.Analysis.Forward(ops, picture, step).Read(MemoryMarshal.Cast<float, int>(latent.AsSpan()));
            scope.End();
            Array.ForEach(fits, fit => fit.Add(latent, crop, step));
        }
        return [.. fits.SelectMany(fit => fit.Solve())];
    }

    /// <summary>
    /// A preview reads the fewest slices that have a third more values than its picture; beyond those it gains little. The very first
    /// slice is never enough, since it may lack the mean of a colour.
    /// </summary>
    private static PreviewFit[] Plan(int scale, CodecModel model)
    {
        int ratio = CodecModel.LatentStride / scale,
            wanted = Math.Max(4 * ratio * ratio, Thumbnail.Channels + 1),
            channels = 0;
        foreach (int width in model.EntropyModel.SliceWidths)
            channels += channels < wanted ? width : 0;
        return channels >= wanted ? [new(scale, channels)] : [];
    }

    /// <summary>Errors count for less at a coarser step, where the whole picture has more of them too.</summary>
    private void Add(float[] latent, Crop crop, Step step)
    {
        int all = latent.Length / (Side * Side);
        float[][] rows = [.. Enumerable.Range(0, Terms + Targets).Select(_ => new float[Side * Side])];
        Array.Fill(rows[Terms - 1], 1);
        for (int position = 0; position < Side * Side; position++)
        {
            for (int tap = 0; tap < Kernel * Kernel; tap++)
            {
                int y = position / Side + tap / Kernel - 1,
                    x = position % Side + tap % Kernel - 1;
                for (int c = 0; (uint)y < Side && (uint)x < Side && c < channels; c++)
                    rows[tap * channels + c][position] = latent[(y * Side + x) * all + c];
            }
        }
        for (int pixel = 0; pixel < CropSide * CropSide; pixel++)
        {
            (int y, int x) = Math.DivRem(pixel, CropSide);
            int position = y / CodecModel.LatentStride * Side + x / CodecModel.LatentStride;
            for (int c = 0; c < 3; c++)
                rows[Terms + 3 * SubPixel(y / scale % ratio, x / scale % ratio) + c][position] += crop.Rgb[3 * pixel + c] / (scale * scale);
        }
        for (int i = 0; i < Terms; i++)
        {
            for (int j = i; j < rows.Length; j++)
                products[i, j] += TensorPrimitives.Dot(rows[i], rows[j]) / step.Value;
            products[i, i] += i < Terms - 1 ? Side * Side * Noise * step.Value : 0;
        }
    }

    /// <summary>A pixel's place among those of a position, in the order of one sub-pixel layer, or of two.</summary>
    private static int SubPixel(int y, int x) => 4 * (2 * (y >> 1) + (x >> 1)) + 2 * (y & 1) + (x & 1);

    private Parameter[] Solve()
    {
        Matrix<double> solved = Matrix<double>
            .Build.Dense(Terms, Terms, (i, j) => products[Math.Min(i, j), Math.Max(i, j)])
            .Cholesky()
            .Solve(Matrix<double>.Build.Dense(Terms, Targets, (i, j) => products[i, Terms + j]));
        Parameter[] Layer(int index, int filters, int kernel, int inputs, Func<int, int, double> weight, Func<int, double> bias)
        {
            int depth = kernel * kernel * inputs;
            float[] weights = [.. Enumerable.Range(0, filters * depth).Select(n => (float)weight(n / depth, n % depth))];
            return
            [
                new ArrayParameter($"preview.{scale}.{index}.weight", [filters, kernel, kernel, inputs], weights),
                new ArrayParameter(
                    $"preview.{scale}.{index}.bias",
                    [filters],
                    [.. Enumerable.Range(0, filters).Select(n => (float)bias(n))]
                ),
            ];
        }
        return
        [
            .. Layer(0, Targets, Kernel, channels, (filter, term) => solved[term, filter], filter => solved[Terms - 1, filter]),
            .. ratio == 4 ? Layer(1, 12, 1, 12, (filter, input) => filter == input ? 1 : 0, _ => 0) : [],
        ];
    }
}
