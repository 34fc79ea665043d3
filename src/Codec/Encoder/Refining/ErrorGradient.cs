using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// The gradient of a picture's distortion by its decoded latent. The synthesis makes most of a decoder's values, so it runs in small
/// windows on a tape of its own, and each window answers for the pixels of its core.
/// </summary>
/// <param name="tape">It is taken over.</param>
/// <param name="mostBlocks">Those that a window may have, with its margin.</param>
internal sealed class ErrorGradient(Session session, Tape tape, Raster picture, int mostBlocks) : IDisposable
{
    private float[] part = [];

    /// <summary>If null, the distortion is the squared error.</summary>
    public VisibleSlopes? Visible { get; init; }

    /// <param name="latent">The decoded values of a tile.</param>
    /// <param name="tile">Its place, in blocks.</param>
    /// <param name="counted">The blocks whose errors count, from the tile's corner.</param>
    /// <param name="weight">That of a squared error, where white is 1.</param>
    public void Add(ReadOnlySpan<float> latent, Rectangle tile, Rectangle counted, Step step, float weight, Span<float> gradient)
    {
        var grid = new BlockGrid(tile.Width, tile.Height);
        int channels = latent.Length / grid.Length;
        counted.Intersect(new(-tile.X, -tile.Y, BlockGrid.Count(picture.Layout.Width), BlockGrid.Count(picture.Layout.Height)));
        Visible?.Find(latent, tile, step);
        foreach (Window window in Windows(counted, grid))
        {
            Rectangle outer = window.Outer;
            var shape = new Shape(outer.Height, outer.Width, channels, NumberFormat.Float);
            int row = outer.Width * channels;
            part = part.Length < shape.Size ? new float[shape.Size] : part;
            for (int y = 0; y < outer.Height; y++)
                latent.Slice(((outer.Top + y) * grid.Across + outer.Left) * channels, row).CopyTo(part.AsSpan(y * row));
            Tensor input = tape.Variable(shape, part.AsSpan(0, (int)shape.Size)),
                decoded = session.Networks.Synthesis.Forward(tape, input, step);

            Span<float> values = MemoryMarshal.Cast<int, float>(session.Words((int)decoded.Shape.Size));
            tape.Read(decoded, values);
            Point origin = BlockGrid.InPixels(outer with { X = tile.X + outer.X, Y = tile.Y + outer.Y }).Location;
            ToSlopes(values, decoded.Width, origin, BlockGrid.InPixels(window.Inside(window.Core)), weight);
            tape.AddGradient(decoded, values);
            tape.Backward();

            tape.Read(tape.Gradient(input), part.AsSpan(0, (int)shape.Size));
            for (int y = 0; y < outer.Height; y++)
                Accumulate(part.AsSpan(y * row, row), gradient[(((outer.Top + y) * grid.Across + outer.Left) * channels)..]);
            tape.Reset();
        }
    }

    public void Dispose() => tape.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Accumulate(ReadOnlySpan<float> terms, Span<float> sums)
    {
        for (int i = 0; i < terms.Length; i++)
            sums[i] += terms[i];
    }

    /// <summary>The even cut of an area into windows that takes the fewest blocks in all.</summary>
    private List<Window> Windows(Rectangle area, BlockGrid grid)
    {
        List<Window> Cut(int columns, int rows)
        {
            int X(int n) => area.Left + area.Width * n / columns;
            int Y(int n) => area.Top + area.Height * n / rows;
            return
            [
                .. Enumerable
                    .Range(0, columns * rows)
                    .Select(n =>
                        Window.Around(Rectangle.FromLTRB(X(n % columns), Y(n / columns), X(n % columns + 1), Y(n / columns + 1)), grid)
                    ),
            ];
        }
        static int Blocks(Window window) => window.Outer.Width * window.Outer.Height;
        List<Window>? Fitting(int columns) =>
            Enumerable.Range(1, area.Height).Select(rows => Cut(columns, rows)).FirstOrDefault(cut => cut.Max(Blocks) <= mostBlocks);
        return area is not { Width: > 0, Height: > 0 }
            ? []
            : Enumerable.Range(1, (area.Width + 3) / 4).Select(Fitting).OfType<List<Window>>().MinBy(cut => cut.Sum(Blocks))!;
    }

    /// <summary>Turns decoded values into slopes. Padding, the margin, and overshoot that the decoder clamps are free.</summary>
    /// <param name="origin">The picture's pixel that is the first.</param>
    /// <param name="core">Counted from there.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ToSlopes(Span<float> decoded, int width, Point origin, Rectangle core, float weight)
    {
        core.Intersect(picture.Bounds with { X = -origin.X, Y = -origin.Y });
        var original = new float[3 * core.Width];
        decoded[..(3 * width * core.Top)].Clear();
        decoded[(3 * width * core.Bottom)..].Clear();
        for (int y = core.Top; y < core.Bottom; y++)
        {
            Span<float> row = decoded.Slice(3 * width * y, 3 * width);
            row[..(3 * core.Left)].Clear();
            row[(3 * core.Right)..].Clear();
            row = row[(3 * core.Left)..];
            picture.View.ReadRgb(origin.Y + y, origin.X + core.Left, original);
            for (int i = 0; i < original.Length; i++)
            {
                float error = row[i] - original[i];
                error =
                    original[i] >= 1 ? Math.Min(error, 0)
                    : original[i] <= 0 ? Math.Max(error, 0)
                    : error;
                row[i] = 2 * weight * error;
            }
            Visible?.Mix(new(origin.X + core.Left, origin.Y + y), weight, row[..original.Length]);
        }
    }
}
