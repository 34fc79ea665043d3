using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// The gradient of <see cref="VisualError.Sum"/> by the pixels of a tile. That measure looks further than a window of the synthesis
/// reaches, so the whole tile is synthesised first, and counts as a picture of its own.
/// </summary>
/// <param name="white">The picture's level that the eye takes for white.</param>
internal sealed class VisibleSlopes(CodecModel model, Executor ops, Raster picture, int white)
{
    /// <summary>That sum bends more sharply than the squared error, so a descent that follows its whole slope overshoots.</summary>
    private const double Damping = 0.6;

    private float[] original = [],
        decoded = [],
        slopes = [];

    /// <summary>The picture's pixels that the tile gives.</summary>
    private Rectangle area;

    /// <summary>Turns a slope into that of a sum of squared errors, where the picture's peak is 1.</summary>
    private float scale;

    /// <param name="tile">In blocks.</param>
    public void Find(ReadOnlySpan<float> latent, Rectangle tile, Step step)
    {
        Rectangle pixels = BlockGrid.InPixels(tile);
        area = Rectangle.Intersect(pixels, picture.Bounds);
        int row = 3 * area.Width,
            count = row * area.Height,
            room = 3 * pixels.Width * pixels.Height;
        if (decoded.Length < room)
            (original, decoded, slopes) = (new float[room], new float[room], new float[room]);

        var scope = new Scope(ops);
        var shape = new Shape(tile.Height, tile.Width, model.Analysis.Outputs, NumberFormat.Float);
        new Transform(ops, shape, BlockGrid.Side, plan => model.Synthesis.Forward(plan, plan.Input, step))
            .Run(new WholeTensor(ops, ops.Upload(shape, MemoryMarshal.Cast<float, int>(latent))))
            .Read(MemoryMarshal.Cast<float, int>(decoded.AsSpan(0, room)));
        scope.End();

        float gain = (float)picture.Peak / white;
        PixelView view = picture.View with { Peak = white };
        for (int y = 0; y < area.Height; y++)
        {
            view.ReadRgb(area.Top + y, area.Left, original.AsSpan(y * row, row));
            for (int i = 0; i < row; i++)
                decoded[y * row + i] = gain * decoded[3 * pixels.Width * y + i];
        }
        Span<float> gradient = slopes.AsSpan(0, count);
        VisualError.Sum.Of(original.AsSpan(0, count), decoded.AsSpan(0, count), area.Width, area.Height, Border.Ignored, gradient);
        scale = (float)(Damping * VisualError.OfSum * count / (255 * 255) / gain);
    }

    /// <summary>Turns the slopes of part of a row from those of the squared error into those of the mixture.</summary>
    /// <param name="first">The picture's pixel.</param>
    /// <param name="weight">That of a squared error.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Mix(Point first, float weight, Span<float> row)
    {
        ReadOnlySpan<float> seen = slopes.AsSpan(3 * ((first.Y - area.Top) * area.Width + first.X - area.Left), row.Length);
        for (int i = 0; i < row.Length; i++)
            row[i] = (float)VisualError.OfSquares * row[i] + weight * scale * seen[i];
    }
}
