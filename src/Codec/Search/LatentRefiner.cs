using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Search;

/// <summary>
/// Improves a latent and its hyper-latent by gradient descent through the frozen decoder (Koyuncu et al. 2024), on the CPU. A
/// picture whose tape would be too large is taken in overlapping tiles.
/// </summary>
internal sealed class LatentRefiner : IDisposable
{
    /// <summary>The values that a tape may hold. With their gradients and temporaries, that is about 1 GiB.</summary>
    public const long DefaultTapeValues = 90 << 20;

    private const int Ratio = CodecModel.HyperStride / CodecModel.LatentStride;

    /// <summary>
    /// Bits for a squared step of error. Whatever the quality, a trained model's error costs 8 to 13 of them, and a descent does best
    /// at about 0.7 of that cost, once it is raised by <see cref="ErrorEmphasis"/>.
    /// </summary>
    private const float Price = 12;

    /// <summary>Left alone, a descent drops more symbols than pay for themselves.</summary>
    private const double ErrorEmphasis = 1.3;

    /// <summary>The rates of the very first steps. A low effort ends there, with no steps left to mend an overshoot.</summary>
    private static readonly float[] FirstRates = [0.45f, 0.3f, 0.225f, 0.18f];

    /// <summary>A later descent's first move, as a share of the one that would end at the lowest loss if the price were exact.</summary>
    private const float Rate = 0.9f;

    /// <summary>The rate falls to a fifth within each descent, and besides to a half after this many steps in all.</summary>
    private const float HalvingSteps = 12;

    /// <summary>The farthest moves at a rate of one, in symbols. One hyper-latent symbol moves the means of thousands of others.</summary>
    private const float Reach = 0.5f,
        HyperReach = 0.05f;

    private readonly Session session;
    private readonly IGradientKernels kernels;
    private readonly Tape tape;
    private readonly PricedCoder coder;
    private readonly Variable latent,
        hyperLatent;

    /// <summary>The most hyper-latent positions in a tile, its margins included.</summary>
    private readonly int tileArea;
    private int stepsTaken;

    public LatentRefiner(Session session, Candidate start, int threads, long tapeValues = DefaultTapeValues)
    {
        this.session = session;
        kernels = CpuKernels.CreateWithGradients(threads);
        tape = new Tape(kernels, learnsWeights: false);
        coder = new PricedCoder(tape, session.Networks, Price);
        tileArea = (int)(tapeValues / ModelCost.DecoderValuesPerPixel(session.Networks) / CodecModel.HyperStride / CodecModel.HyperStride);

        var scope = new Scope(session.Executor);
        latent = new Variable(start.Latent, Ratio);
        hyperLatent = new Variable(session.HyperAnalyse(start.Latent, start.Step), 1);
        scope.End();
    }

    /// <summary>Goes on from the last descent. The candidate's tensors last until the next.</summary>
    /// <param name="tradeOff">Bits for each unit of the picture's mean squared error.</param>
    public Candidate Descend(PixelView picture, Step step, double tradeOff, int steps, ProgressRange progress)
    {
        tape.Executor.Cancellation = session.Executor.Cancellation;
        Tile[] tiles = [.. Tiles(hyperLatent.Shape.Height, hyperLatent.Shape.Width)];
        float errorWeight = (float)(ErrorEmphasis * tradeOff / (3 * picture.Layout.PixelCount));
        for (int n = 0; n < steps; n++, stepsTaken++)
        {
            float rate =
                stepsTaken < FirstRates.Length
                    ? FirstRates[stepsTaken]
                    : Rate * (1 - 0.8f * n / Math.Max(1, steps - 1)) / (1 + stepsTaken / HalvingSteps);
            for (int t = 0; t < tiles.Length; t++)
            {
                (Tensor y, Tensor z) = Differentiate(picture, tiles[t], step, errorWeight);
                latent.Update(tape, y, tiles[t], rate * step.Value, step.Value / (2 * Price), Reach);
                hyperLatent.Update(tape, z, tiles[t], rate, 1 / (2 * Price), HyperReach);
                progress.Report(n * tiles.Length + t + 1, steps * tiles.Length);
            }
        }
        return new Candidate(latent.Upload(session.Executor), hyperLatent.Upload(session.Executor), step, Price);
    }

    public void Dispose()
    {
        tape.Dispose();
        kernels.Dispose();
    }

    /// <summary>
    /// Turns decoded values into the gradient of their squared errors. Padding, and overshoot that the decoder clamps, are free.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ErrorGradient(PixelView picture, int top, int left, int width, Span<float> decoded, float weight)
    {
        var original = new float[3 * Math.Min(width, picture.Layout.Width - left)];
        for (int y = top; !decoded.IsEmpty; y++, decoded = decoded[(3 * width)..])
        {
            int count = y < picture.Layout.Height ? original.Length : 0;
            picture.ReadRgb(y, left, original.AsSpan(0, count));
            for (int i = 0; i < count; i++)
            {
                float error = decoded[i] - original[i];
                decoded[i] =
                    2
                    * weight
                    * (
                        original[i] >= 1 ? Math.Min(error, 0)
                        : original[i] <= 0 ? Math.Max(error, 0)
                        : error
                    );
            }
            decoded[count..(3 * width)].Clear();
        }
    }

    /// <summary>The loss is in bits: the tile's own, plus <paramref name="weight"/> times its squared errors.</summary>
    private (Tensor Latent, Tensor HyperLatent) Differentiate(PixelView picture, Tile tile, Step step, float weight)
    {
        tape.Reset();
        (Tensor y, Tensor z) = (latent.Cut(tape, tile), hyperLatent.Cut(tape, tile));
        Tensor decoded = session.Networks.Synthesis.Forward(tape, coder.Walk(y, z, step), step);
        Span<float> values = MemoryMarshal.Cast<int, float>(session.Words((int)decoded.Shape.Size));
        tape.Read(decoded, values);
        ErrorGradient(
            picture,
            tile.Rows.First * CodecModel.HyperStride,
            tile.Columns.First * CodecModel.HyperStride,
            decoded.Width,
            values,
            weight
        );
        tape.AddGradient(decoded, values);
        tape.Backward();
        return (y, z);
    }

    private IEnumerable<Tile> Tiles(int height, int width)
    {
        static IEnumerable<Stretch> Cut(int length, int longest)
        {
            int pieces = length <= longest ? 1 : (length + longest - 3) / (longest - 2);
            return Enumerable.Range(0, pieces).Select(n => new Stretch(length * n / pieces, length * (n + 1) / pieces, length));
        }
        int side = Math.Max(4, (int)Math.Sqrt(tileArea));
        return height * width <= tileArea
            ? [new(new(0, height, height), new(0, width, width))]
            : Cut(height, side).SelectMany(_ => Cut(width, side), (r, c) => new Tile(r, c));
    }

    /// <summary>The hyper-latent positions that a tile updates along one axis. It also reads a margin of one on each side.</summary>
    private readonly record struct Stretch(int Start, int End, int Whole)
    {
        public int First => Math.Max(0, Start - 1);

        public int Length => Math.Min(Whole, End + 1) - First;
    }

    private readonly record struct Tile(Stretch Rows, Stretch Columns);

    /// <summary>A whole map on the host.</summary>
    /// <param name="scale">Its positions along the side of one hyper-latent position.</param>
    private sealed class Variable(Tensor start, int scale)
    {
        private readonly float[] values = Download(start);
        private float[] part = [];
        private Tensor uploaded;

        public Shape Shape { get; } = start.Shape;

        public Tensor Upload(Executor executor)
        {
            uploaded = uploaded.Exists ? uploaded : executor.Allocate(Shape);
            uploaded.Write(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return uploaded;
        }

        public Tensor Cut(Tape tape, Tile tile)
        {
            Shape shape = Shape with { Height = tile.Rows.Length * scale, Width = tile.Columns.Length * scale };
            part = part.Length < shape.Size ? new float[shape.Size] : part;
            for (int y = 0, row = shape.Width * Shape.Channels; y < shape.Height; y++)
                values.AsSpan(Index(tile.Rows.First * scale + y, tile.Columns.First * scale), row).CopyTo(part.AsSpan(y * row));
            return tape.Variable(shape, part.AsSpan(0, (int)shape.Size));
        }

        /// <param name="compliance">The move for each unit of gradient, which <paramref name="reach"/> limits.</param>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Update(Tape tape, Tensor cut, Tile tile, float rate, float compliance, float reach)
        {
            tape.Read(tape.Gradient(cut), part.AsSpan(0, (int)cut.Shape.Size));
            int count = (tile.Columns.End - tile.Columns.Start) * scale * Shape.Channels;
            for (int y = tile.Rows.Start * scale; y < tile.Rows.End * scale; y++)
            {
                int from = ((y - tile.Rows.First * scale) * cut.Width + (tile.Columns.Start - tile.Columns.First) * scale) * Shape.Channels;
                for (int n = 0, i = Index(y, tile.Columns.Start * scale); n < count; n++, i++)
                {
                    float gradient = float.IsFinite(part[from + n]) ? part[from + n] : 0;
                    values[i] -= rate * Math.Clamp(compliance * gradient, -reach, reach);
                }
            }
        }

        private static float[] Download(Tensor tensor)
        {
            var values = new float[tensor.Shape.Size];
            tensor.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return values;
        }

        private int Index(int y, int x) => (y * Shape.Width + x) * Shape.Channels;
    }
}
