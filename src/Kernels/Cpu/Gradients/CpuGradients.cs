using System.Collections.Concurrent;
using Mlic.Native.Kernels.Execution;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>
/// The SIMD back end with gradients. Convolutions use all its threads and the rest only the caller's, so a trainer gives each
/// of its threads a crop and a tape of its own.
/// </summary>
internal sealed unsafe class CpuGradients<T>(int threads) : CpuKernels<T>(threads), IGradientKernels
    where T : unmanaged, ILanes<T>
{
    /// <summary>On smaller maps, F(4x4) has too few tiles to pay for reading its larger filters.</summary>
    private const int FewestWinograd4Positions = 512;

    private readonly ConcurrentDictionary<Convolution, Convolution> adjoints = new();

    /// <summary>Each GDN's <c>beta + gamma x^2</c>, as a 1x1 convolution of the squares.</summary>
    private readonly ConcurrentDictionary<Gdn, Convolution> energies = new();

    public Tensor Forward(Executor executor, Operator op, in Call call, in Tensor output)
    {
        if (op is Convolution)
            Prepared(op, NumberFormat.Float, TilingFor(call.Inputs[0].Shape with { Lattice = call.At }));
        if (call.Activation == Activation.None)
        {
            executor.Launch(op, call, output);
            return default;
        }

        Tensor linear = executor.Allocate(output.Shape);
        executor.Launch(op, call with { Activation = Activation.None, Residual = default }, linear);
        PointwiseGradients<T>.Activate(call.Activation, linear, call.Residual, output);
        return linear;
    }

    public void Backward(IGradientContext context, TapeEntry entry)
    {
        Tensor gradient = context.Gradient(entry.Output),
            x = entry.Inputs[0];
        Accumulate(gradient, context.Gradient(entry.Residual));
        PointwiseGradients<T>.ThroughActivation(entry.Activation, entry.Saved, gradient);

        var scope = new Scope(context.Executor);
        View input = new(x),
            inputGradient = new(context.Gradient(x)),
            outputGradient = new(gradient);
        switch (entry.Op)
        {
            case Convolution op:
                ConvolutionBackward(context, op, entry.Inputs, op.Upscale == 1 ? gradient : Unshuffle(context.Executor, gradient));
                break;
            case Gdn op:
                GdnBackward(context, op, x, gradient);
                break;
            case DepthwiseConvolution op:
                ChannelGradients<T>.Depthwise(
                    input,
                    inputGradient,
                    outputGradient,
                    op.Size,
                    Vectors(op) + x.Channels,
                    Sums(context, op, RowWords(op))
                );
                break;
            case DynamicDepthwise op:
                DynamicBackward(context, op, x, entry.Inputs[1], gradient);
                break;
            case Pooling:
                ChannelGradients<T>.Pooling(inputGradient, outputGradient);
                break;
            case SoftmaxAttention op:
                AttentionBackward(context, op, entry.Inputs, gradient);
                break;
            case LayerNorm op:
                ChannelGradients<T>.LayerNorm(input, inputGradient, outputGradient, Vectors(op), Sums(context, op, RowWords(op)));
                break;
            case WindowAttention op:
                AttentionGradients<T>.Window(
                    input,
                    inputGradient,
                    outputGradient,
                    Vectors(op),
                    Sums(context, op, AttentionGradients<T>.WindowWords)
                );
                break;
            case LinearAttention op:
                AttentionGradients<T>.Linear(
                    Array.ConvertAll(entry.Inputs, t => new View(t)),
                    Array.ConvertAll(entry.Inputs, t => new View(context.Gradient(t))),
                    outputGradient,
                    op.HeadChannels
                );
                break;
            case Concatenation:
                Distribute(context, gradient, entry.Inputs);
                break;
            case ChannelGate:
                PointwiseGradients<T>.Gate(context, gradient, x, entry.Inputs[1].Broadcast(x.Height, x.Width));
                break;
            case Pointwise op:
                PointwiseGradients<T>.Backward(context, op.Kind, entry, gradient);
                break;
            default:
                throw new NotSupportedException($"{entry.Op.Name} has no gradient.");
        }
        scope.End();
    }

    public void Collect(Operator op, ReadOnlySpan<Storage> accumulators, float[][] gradients)
    {
        if (op is Convolution or Gdn)
        {
            FiltersOf(op as Convolution ?? EnergyOf((Gdn)op)).Collect(accumulators, gradients[0], gradients[1]);
            if (op is Gdn gdn)
            {
                ThroughSquare(gdn.GammaRoot, Gdn.GammaRootFloor, gradients[0]);
                ThroughSquare(gdn.BetaRoot, Gdn.BetaRootFloor, gradients[1]);
            }
            return;
        }

        if (op.Parameters.Length == 0)
            return;
        var sums = new float[
            op switch
            {
                WindowAttention => AttentionGradients<T>.WindowWords,
                SoftmaxAttention => gradients[0].Length,
                _ => RowWords(op),
            }
        ];
        foreach (Storage accumulator in accumulators)
        {
            var words = new Span<float>(((HostStorage)accumulator).Words, sums.Length);
            for (int i = 0; i < sums.Length; i++)
                sums[i] += words[i];
            words.Clear();
        }
        if (op is WindowAttention)
        {
            AttentionGradients<T>.CollectWindow(sums, gradients[0]);
            return;
        }
        if (op is SoftmaxAttention)
        {
            sums.CopyTo(gradients[0], 0);
            return;
        }
        int channels = gradients[1].Length,
            pitch = Scratch.Align(channels);
        for (int row = 0; row * pitch < sums.Length; row++)
            sums.AsSpan(row * pitch, channels).CopyTo(row == 0 ? gradients[1] : gradients[0].AsSpan((row - 1) * channels));
    }

    public void Refresh(Operator op)
    {
        Repack(op);
        if (op is Gdn gdn && energies.TryGetValue(gdn, out Convolution? energy))
            Refresh(energy);
        if (op is Convolution convolution && adjoints.TryGetValue(convolution, out Convolution? adjoint))
        {
            ((AdjointWeight)adjoint.Weight).Forget();
            Repack(adjoint);
        }
    }

    public void Accumulate(in Tensor source, in Tensor destination) =>
        Elementwise<T>.Run(new Elementwise<T>.AddScaled(1), destination, source);

    public void Clear(in Tensor tensor) => ((HostStorage)tensor.Storage).Span(tensor.Offset, (int)tensor.Shape.Size).Clear();

    /// <summary>
    /// From the gradient of <c>max(root, floor)^2</c> to the root's. Below the floor, only a gradient that lifts it passes.
    /// </summary>
    private static void ThroughSquare(Parameter root, float floor, float[] gradient)
    {
        float[] roots = root.ToArray();
        for (int i = 0; i < roots.Length; i++)
            gradient[i] = roots[i] >= floor || gradient[i] < 0 ? 2 * Math.Max(roots[i], floor) * gradient[i] : 0;
    }

    /// <summary>Winograd cannot leave out the positions and taps that a checkerboard lacks.</summary>
    private static Tiling TilingFor(Shape grid) =>
        grid.Lattice != Lattice.All ? Tiling.Direct
        : grid.Height * grid.Width >= FewestWinograd4Positions ? Tiling.Winograd4
        : Tiling.Winograd2;

    /// <summary>The words of a bias and of weights in rows like it.</summary>
    private static int RowWords(Operator op) =>
        (op.Parameters[0].Count / op.Parameters[1].Count + 1) * Scratch.Align(op.Parameters[1].Count);

    private static int* Sums(IGradientContext context, Operator op, long words) =>
        context.Accumulator(op, words) is HostStorage sums ? sums.Words : null;

    /// <summary>Undoes a pixel shuffle: each row of the grid is two rows of the map, interleaved in pairs of positions.</summary>
    private static Tensor Unshuffle(Executor executor, in Tensor map)
    {
        Tensor grid = executor.Allocate(new Shape(map.Height / 2, map.Width / 2, 4 * map.Channels, map.Format));
        View from = new(map),
            to = new(grid);
        for (int y = 0, pair = 2 * map.Channels; y < map.Height; y++)
        {
            for (int x = 0; x < grid.Width; x++)
                Vectors<T, FloatVectors<T>>.Emit(from.At(y, 2 * x), null, to.At(y / 2, x) + y % 2 * pair, pair);
        }
        return grid;
    }

    private int* Vectors(Operator op) => Prepared(op, NumberFormat.Float).Vectors.Words;

    private Convolution EnergyOf(Gdn op) => energies.GetOrAdd(op, gdn => new Convolution(gdn.Name, gdn.Gamma, gdn.Beta));

    private FilterGradient<T> FiltersOf(Convolution op) => new(op, Prepared(op, NumberFormat.Float).Matrices!.Tiling);

    private Convolution AdjointOf(Convolution op, in Tensor gradient)
    {
        Convolution adjoint = adjoints.GetOrAdd(op, AdjointWeight.AdjointOf);
        Prepared(adjoint, NumberFormat.Float, op.Stride > 1 ? Tiling.Direct : TilingFor(gradient.Shape));
        ((AdjointWeight)adjoint.Weight).Forget();
        return adjoint;
    }

    private void AccumulateFilters(
        IGradientContext context,
        Operator owner,
        Convolution op,
        ReadOnlySpan<Tensor> inputs,
        in Tensor gradient
    )
    {
        FilterGradient<T> filters = FiltersOf(op);
        if (context.Accumulator(owner, filters.Words) is HostStorage sums)
            filters.Accumulate(inputs, gradient, sums.Words);
    }

    private void ConvolutionBackward(IGradientContext context, Convolution op, Tensor[] inputs, Tensor gradient)
    {
        AccumulateFilters(context, op, op, inputs, gradient);
        if (inputs is [var only] && context.Gradient(only) is var sum)
        {
            // The epilogue reads each residual just before it writes that value, so the sum can be added to in place.
            if (sum.Exists)
                Run(AdjointOf(op, gradient), new Call([gradient]) { Residual = sum }, sum);
            return;
        }
        Lattice reached = op is { Size: 1, Stride: 1 } ? gradient.Lattice : Lattice.All;
        Tensor joined = context.Executor.Allocate(inputs[0].Shape with { Channels = op.Inputs, Lattice = reached });
        Run(AdjointOf(op, gradient), new Call([gradient]), joined);
        Distribute(context, joined, inputs);
    }

    private void AttentionBackward(IGradientContext context, SoftmaxAttention op, Tensor[] inputs, in Tensor gradient)
    {
        View* views = stackalloc View[2 * inputs.Length],
            gradients = views + inputs.Length;
        for (int i = 0; i < inputs.Length; i++)
            gradients[i] = new View(context.Gradient(inputs[i]));
        int* sums = op.PositionBias is null ? null : Sums(context, op, op.PositionBias.Count);
        SoftmaxAttentionGradient<T>.Run(LaunchOf(op, new Call(inputs), views), gradients, new View(gradient), (float*)sums);
    }

    private void DynamicBackward(IGradientContext context, DynamicDepthwise op, Tensor x, Tensor weights, in Tensor gradient)
    {
        int taps = op.Size * op.Size,
            pitch = Scratch.Align(x.Channels);
        Tensor sums = context.Executor.Allocate(new Shape(1, 1, (1 + taps) * pitch, NumberFormat.Float)),
            total = context.Gradient(weights);
        Clear(sums);
        ChannelGradients<T>.Depthwise(
            new(x),
            new(context.Gradient(x)),
            new(gradient),
            op.Size,
            new View(weights).At(0, 0),
            new View(sums).At(0, 0)
        );
        for (int tap = 0; tap < taps; tap++)
            Accumulate(sums.Slice((1 + tap) * pitch, x.Channels), total.Slice(tap * x.Channels, x.Channels));
    }

    private void Distribute(IGradientContext context, in Tensor joined, Tensor[] parts)
    {
        for (int i = 0, first = 0; i < parts.Length; first += parts[i++].Channels)
            Accumulate(joined.Slice(first, parts[i].Channels), context.Gradient(parts[i]));
    }

    private void GdnBackward(IGradientContext context, Gdn op, Tensor x, Tensor gradient)
    {
        Convolution energy = EnergyOf(op);
        Tensor squares = context.Executor.Allocate(x.Shape),
            roots = context.Executor.Allocate(x.Shape),
            sum = context.Gradient(x);
        Elementwise<T>.Run(default(Elementwise<T>.Product), squares, x, x);
        Run(energy, new Call([squares]), roots);
        Elementwise<T>.Run(new Elementwise<T>.Root(op.Inverse), roots, roots);
        Elementwise<T>.Run(new Elementwise<T>.AddProduct(1), sum, gradient, roots);
        Elementwise<T>.Run(new Elementwise<T>.TimesRootSlope(op.Inverse), gradient, x, roots);
        AccumulateFilters(context, op, energy, [squares], gradient);
        Run(AdjointOf(energy, gradient), new Call([gradient]), squares);
        Elementwise<T>.Run(new Elementwise<T>.AddProduct(2), sum, squares, x);
    }
}
