using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class ConvolutionKernel
{
    // Winograd F(2x2, 3x3). The filter transform is doubled, to stay in integers.
    private static readonly int[][] InputTransform =
    [
        [1, 0, -1, 0],
        [0, 1, 1, 0],
        [0, -1, 1, 0],
        [0, 1, 0, -1],
    ];
    private static readonly int[][] FilterTransform =
    [
        [2, 0, 0],
        [1, 1, 1],
        [1, -1, 1],
        [0, 0, 2],
    ];
    private static readonly int[][] OutputTransform =
    [
        [1, 1, 1, 0],
        [0, 1, -1, -1],
    ];

    public static void RunFloat(Convolution op, in Call call, View output)
    {
        View[] inputs = Views(call);
        var writer = new Writer<FloatArithmetic>(op, call, output);
        float[] weights = op.Weight.ToArray(),
            bias = op.Bias.ToArray();
        foreach ((int y, int x) in View.PositionsOf(op.Grid(output.Layout)))
        {
            int[] patch = Patch(inputs, y * op.Stride - op.Size / 2, x * op.Stride - op.Size / 2, op.Size);
            for (int filter = 0; filter < op.Filters; filter++)
            {
                double sum = bias[filter];
                for (int i = 0; i < patch.Length; i++)
                    sum += (double)FloatArithmetic.Real(patch[i]) * weights[filter * patch.Length + i];
                writer.Write(y, x, filter, FloatArithmetic.Word((float)sum));
            }
        }
    }

    /// <summary>Each patch is one block, and so is each filter.</summary>
    public static void RunFixed(Convolution op, in Call call, View output)
    {
        View[] inputs = Views(call);
        var writer = new Writer<FixedArithmetic>(op, call, output);
        Block[] filters = Block.Filters(op.Weight);
        int[] bias = op.Bias.Words(NumberFormat.Fixed);
        foreach ((int y, int x) in View.PositionsOf(op.Grid(output.Layout)))
        {
            Block patch = Block.Of(Patch(inputs, y * op.Stride - op.Size / 2, x * op.Stride - op.Size / 2, op.Size));
            for (int filter = 0; filter < op.Filters; filter++)
                writer.Write(y, x, filter, FixedPoint.Saturate(patch.Times(filters[filter]) + bias[filter]));
        }
    }

    /// <summary>Each of a tile's components is one block, and so is each of a filter's.</summary>
    public static void RunWinograd(Convolution op, in Call call, View output)
    {
        View[] inputs = Views(call);
        var writer = new Writer<FixedArithmetic>(op, call, output);
        int[] bias = op.Bias.Words(NumberFormat.Fixed);
        Layout grid = op.Grid(output.Layout);
        var tiles = new List<(int Y, int X, Block[] Components)>();
        (bool isLarge, int side) = (op.HasLargeTiles, op.HasLargeTiles ? LargeTile.Side : 2);
        for (int y = grid.Top; y < grid.Top + grid.Height; y += side)
        {
            for (int x = 0; x < grid.Width; x += side)
            {
                int[] square = Patch(inputs, y - 1, x - 1, side + 2);
                tiles.Add((y, x, isLarge ? LargeTileKernel.Gather(square) : Transform(InputTransform, square, 0)));
            }
        }

        for (int filter = 0; filter < op.Filters; filter++)
        {
            (int[] values, int exponent) = Block.Filter(op.Weight, filter);
            Block[] weights = isLarge
                ? Transform(
                    LargeTileKernel.FilterTransform,
                    Array.ConvertAll(values, value => (int)FixedPoint.RoundShift((long)value * LargeTile.FilterScale, 32)),
                    exponent - LargeTile.FilterBits
                )
                : Transform(FilterTransform, values, exponent - 2);
            foreach ((int y, int x, Block[] components) in tiles)
            {
                int[] outputs = isLarge
                    ? LargeTileKernel.Finish(components, weights, bias[filter])
                    : Finish(components, weights, bias[filter]);
                for (int i = 0; i < outputs.Length; i++)
                    writer.Write(y + i / side, x + i % side, filter, outputs[i]);
            }
        }
    }

    private static int[] Finish(Block[] inputs, Block[] weights, int bias)
    {
        long[] products = [.. inputs.Zip(weights, (a, b) => a.Times(b))];
        var outputs = new int[4];
        for (int corner = 0; corner < 4; corner++)
        {
            long sum = bias;
            for (int i = 0; i < 16; i++)
                sum += OutputTransform[corner / 2][i / 4] * OutputTransform[corner % 2][i % 4] * products[i];
            outputs[corner] = FixedPoint.Saturate(sum);
        }
        return outputs;
    }

    private static View[] Views(in Call call) => Array.ConvertAll(call.Inputs.ToArray(), input => new View(input));

    /// <summary>A square of positions, ordered (row, column, channel).</summary>
    private static int[] Patch(View[] inputs, int top, int left, int size) =>
        [
            .. Enumerable
                .Range(0, size * size)
                .SelectMany(tap => inputs.SelectMany(input => input.Vector(top + tap / size, left + tap % size))),
        ];

    /// <summary><c>matrix * square * matrix^T</c> for every channel, as a block for each component.</summary>
    private static Block[] Transform(int[][] matrix, int[] square, int exponent)
    {
        int side = matrix.Length,
            size = matrix[0].Length,
            channels = square.Length / (size * size);
        var components = new Block[side * side];
        for (int component = 0; component < components.Length; component++)
        {
            var values = new int[channels];
            for (int tap = 0; tap < size * size; tap++)
            {
                int factor = matrix[component / side][tap / size] * matrix[component % side][tap % size];
                for (int c = 0; factor != 0 && c < channels; c++)
                    values[c] = checked(values[c] + factor * square[tap * channels + c]);
            }
            components[component] = Block.Of(values, exponent);
        }
        return components;
    }

    /// <summary>The epilogue: activation, pixel shuffle and residual.</summary>
    private sealed class Writer<TMath>(Convolution op, in Call call, View output)
        where TMath : struct, IArithmetic
    {
        private readonly Activation activation = call.Activation;
        private readonly View residual = new(call.Residual);

        public void Write(int y, int x, int filter, int value)
        {
            (int subPixel, int channel) = Math.DivRem(filter, op.Outputs);
            (y, x) = (y * op.Upscale + subPixel / op.Upscale, x * op.Upscale + subPixel % op.Upscale);
            output[y, x, channel] = TMath.Add(Scalar<TMath>.Activate(value, activation, default(FunctionTables)), residual[y, x, channel]);
        }
    }
}
