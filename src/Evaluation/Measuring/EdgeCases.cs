namespace Mlic.Native.Evaluation.Measuring;

/// <summary>The cases that every back end, and every gradient, must pass. Sizes are chosen to fit no vector, tile or group.</summary>
internal static class EdgeCases
{
    private const Lattice Anchors = Lattice.Anchors,
        NonAnchors = Lattice.NonAnchors;

    public static IReadOnlyDictionary<string, KernelCase> All { get; } =
        Convolutions().Concat(LargeTiles()).Concat(Others()).Concat(SoftmaxAttentions()).Concat(Pointwises()).ToDictionary(c => c.Name);

    private static Shape Map(int height, int width, int channels, Lattice lattice = Lattice.All) =>
        new(height, width, channels, NumberFormat.Float, lattice);

    private static KernelCase Conv(string name, int outputs, int size, Shape[] inputs, int stride = 1, int upscale = 1) =>
        new(
            $"conv {name}",
            p => new Convolution(
                name,
                p(outputs * upscale * upscale, size, size, inputs.Sum(i => i.Channels)),
                p(outputs * upscale * upscale),
                stride,
                upscale
            ),
            inputs
        );

    private static IEnumerable<KernelCase> Convolutions() =>
        [
            Conv("1x1 of one value", 1, 1, [Map(1, 1, 1)]),
            Conv("1x1", 37, 1, [Map(5, 13, 67)]) with
            {
                Activation = Activation.Gelu,
                Residual = Lattice.All,
            },
            Conv("1x1 leaky", 11, 1, [Map(3, 5, 6)]) with
            {
                Activation = Activation.LeakyRelu,
                Residual = Lattice.All,
            },
            Conv("1x1 with many filters", 215, 1, [Map(3, 3, 9)]),
            Conv("1x1 joined on a lattice", 19, 1, [Map(5, 6, 13, NonAnchors), Map(5, 6, 3), Map(5, 6, 32)]) with
            {
                At = NonAnchors,
                Residual = Lattice.All,
            },
            Conv("1x1 from a lattice", 8, 1, [Map(4, 6, 32, Anchors)]),
            Conv("1x1 strided", 7, 1, [Map(6, 10, 3)], stride: 2),
            Conv("1x1 sub-pixel", 5, 1, [Map(3, 5, 17)], upscale: 2) with
            {
                Activation = Activation.Gelu,
            },
            Conv("3x3 of one position", 3, 3, [Map(1, 1, 5)]),
            Conv("3x3", 21, 3, [Map(7, 13, 33)]) with
            {
                Activation = Activation.Gelu,
                Residual = Lattice.All,
            },
            Conv("3x3 with many tiles", 6, 3, [Map(23, 27, 4)]),
            Conv("3x3 wide", 199, 3, [Map(2, 3, 193)]),
            Conv("3x3 joined on a lattice", 32, 3, [Map(5, 6, 7), Map(5, 6, 18, Anchors)]) with
            {
                At = Anchors,
                Activation = Activation.Tanh,
            },
            Conv("3x3 sub-pixel to RGB", 3, 3, [Map(5, 7, 13)], upscale: 2),
            Conv("3x3 sub-pixel", 19, 3, [Map(3, 5, 16)], upscale: 2) with
            {
                Residual = Lattice.All,
            },
            Conv("3x3 strided", 17, 3, [Map(8, 14, 3)], stride: 2) with
            {
                Activation = Activation.Gelu,
            },
            Conv("3x3 strided on odd sides", 5, 3, [Map(7, 5, 9)], stride: 2) with
            {
                HasGradient = false,
            },
            Conv("3x3 strided from whole vectors", 9, 3, [Map(6, 8, 48)], stride: 2),
            Conv("3x3 between lattices", 7, 3, [Map(5, 6, 48, Anchors)]) with
            {
                At = NonAnchors,
            },
            Conv("1x1 sub-pixel to whole vectors", 48, 1, [Map(3, 5, 7)], upscale: 2) with
            {
                Residual = Lattice.All,
            },
            Conv("5x5 from a lattice", 11, 5, [Map(6, 4, 31, NonAnchors)]),
            Conv("1x1 in fours, joined on a lattice", 20, 1, [Map(5, 6, 12, Anchors), Map(5, 6, 4), Map(5, 6, 36)]) with
            {
                At = Anchors,
                Residual = Lattice.All,
                Activation = Activation.Tanh,
            },
            Conv("3x3 in fours, joined on a lattice", 68, 3, [Map(5, 6, 8), Map(5, 6, 20, Anchors)]) with
            {
                Residual = NonAnchors,
                Activation = Activation.Gelu,
            },
            Conv("3x3 sub-pixel in fours", 4, 3, [Map(3, 5, 12)], upscale: 2) with
            {
                Residual = Lattice.All,
            },
            Conv("5x5 in fours", 12, 5, [Map(6, 4, 4, NonAnchors)]),
            Conv("5x5 strided", 4, 5, [Map(6, 8, 5)], stride: 2),
        ];

    /// <summary>The Winograd cases again.</summary>
    private static IEnumerable<KernelCase> LargeTiles() =>
        from test in Convolutions()
        where test.Create(KernelHarness.Parameters(Stress.Zero, new Random(1))) is Convolution { IsWinograd: true }
        select test with
        {
            Name = $"{test.Name} in large tiles",
            Create = p => ((Convolution)test.Create(p)).WithLargeTiles(),
            Only = NumberFormat.Fixed,
            HasGradient = false,
        };

    private static IEnumerable<KernelCase> Others() =>
        [
            new("depthwise 3x3", p => new DepthwiseConvolution("", p(3, 3, 37), p(37)), [Map(5, 7, 37)]) { Activation = Activation.Gelu },
            new("depthwise 3x3 on a lattice", p => new DepthwiseConvolution("", p(3, 3, 32), p(32)), [Map(3, 4, 32)]) { At = Anchors },
            new("depthwise in fours", p => new DepthwiseConvolution("", p(3, 3, 12), p(12)), [Map(5, 6, 12, Anchors)])
            {
                Activation = Activation.Gelu,
            },
            new("depthwise 5x5", p => new DepthwiseConvolution("", p(5, 5, 3), p(3)), [Map(2, 9, 3)]),
            new("depthwise leaky", p => new DepthwiseConvolution("", p(3, 3, 5), p(5)), [Map(3, 3, 5)])
            {
                Activation = Activation.LeakyRelu,
            },
            new("dynamic depthwise 9x9", _ => new DynamicDepthwise("", 9), [Map(5, 11, 19), Map(1, 1, 81 * 19)]),
            new("dynamic depthwise 11x11", _ => new DynamicDepthwise("", 11), [Map(13, 2, 3), Map(1, 1, 121 * 3)]),
            new("pooling", _ => new Pooling(), [Map(29, 7, 37)]),
            new("pooling of fewer positions than parts", _ => new Pooling(), [Map(1, 2, 5)]),
            new("channel gate", _ => new ChannelGate(), [Map(3, 5, 21), Map(1, 1, 21)]),
            new("gdn", p => new Gdn("", p(13), p(13, 13), inverse: false), [Map(3, 7, 13)]),
            new("gdn in fours", p => new Gdn("", p(20), p(20, 20), inverse: false), [Map(3, 5, 20)]),
            new("inverse gdn", p => new Gdn("", p(67), p(67, 67), inverse: true), [Map(5, 3, 67)]) { Residual = Lattice.All },
            new("layer norm", p => new LayerNorm("", p(67), p(67)), [Map(3, 6, 67, NonAnchors)]) { At = NonAnchors },
            new("layer norm from a lattice", p => new LayerNorm("", p(32), p(32)), [Map(3, 4, 32, Anchors)]),
            new("window attention", p => new WindowAttention("", p(81, 2)), [Map(5, 6, 96)]) { At = NonAnchors },
            new("window attention everywhere", p => new WindowAttention("", p(81, 2)), [Map(2, 3, 96)]),
            new("window attention across tiles", p => new WindowAttention("", p(81, 2)), [Map(9, 50, 96)]) { At = Anchors },
            new("linear attention", _ => new LinearAttention("", 32), [Map(7, 19, 64), Map(7, 19, 64), Map(7, 19, 64)]),
            new(
                "linear attention on lattices",
                _ => new LinearAttention("", 16),
                [Map(3, 6, 32, NonAnchors), Map(3, 6, 32, Anchors), Map(3, 6, 32, Anchors)]
            )
            {
                At = NonAnchors,
            },
            new("concatenation", _ => new Concatenation(), [Map(3, 4, 5), Map(3, 4, 33, Anchors)]),
        ];

    private static IEnumerable<KernelCase> SoftmaxAttentions()
    {
        static KernelCase Of(string name, Func<ParameterSource, Operator> create, Shape queries, params Lattice[] sources) =>
            new(
                $"softmax attention {name}",
                create,
                [queries, .. sources.SelectMany(l => Enumerable.Repeat(queries with { Lattice = l }, 2))]
            )
            {
                At = queries.Lattice,
            };
        return
        [
            Of("everywhere", _ => new SoftmaxAttention("", 32), Map(5, 7, 32), Lattice.All),
            Of("from a lattice", _ => new SoftmaxAttention("", 16), Map(7, 10, 16, Anchors), Lattice.All),
            Of("in windows", p => new SoftmaxAttention("", 32, p(225, 1)), Map(3, 10, 32, Anchors), Anchors),
            Of(
                "in shifted windows",
                p => new SoftmaxAttention("", 16, p(4 * 225, 2), isShifted: true),
                Map(5, 6, 32, NonAnchors),
                Anchors,
                NonAnchors,
                Anchors
            ),
        ];
    }

    private static IEnumerable<KernelCase> Pointwises()
    {
        static KernelCase Of(PointwiseKind kind, params Shape[] inputs) =>
            new($"pointwise {kind}", _ => Pointwise.Of(kind), inputs) { Step = Step.Nearest(0.37) };
        Shape full = Map(3, 6, 35),
            half = Map(3, 6, 35, Anchors);
        return
        [
            Of(PointwiseKind.Copy, full) with
            {
                At = NonAnchors,
            },
            Of(PointwiseKind.Add, half, half with { Lattice = NonAnchors }),
            Of(PointwiseKind.Subtract, full, half),
            Of(PointwiseKind.AddHalfSteps, half, half) with
            {
                At = Anchors,
            },
            Of(PointwiseKind.DivideByStep, full),
            Of(PointwiseKind.Magnitude, half) with
            {
                At = Anchors,
            },
            Of(PointwiseKind.Positive, full),
            Of(PointwiseKind.Gate, full, full),
            Of(PointwiseKind.Gate, full with { Channels = 12 }, half with { Channels = 12 }) with
            {
                Name = "gate in fours",
            },
            Of(PointwiseKind.MultiplyByStep, full) with
            {
                Step = Step.Nearest(Step.Coarsest),
            },
            Of(PointwiseKind.ToFixed, full) with
            {
                Only = NumberFormat.Float,
                HasGradient = false,
            },
            Of(PointwiseKind.ToFloat, full) with
            {
                Only = NumberFormat.Fixed,
                HasGradient = false,
            },
            Of(PointwiseKind.Quantize, full, half) with
            {
                At = Anchors,
                Step = Step.Nearest(Step.Finest),
                HasGradient = false,
            },
            Of(PointwiseKind.Dequantize, half, half with { Format = NumberFormat.Integer }) with
            {
                At = Anchors,
                HasGradient = false,
            },
            Of(PointwiseKind.ScaleIndex, half) with
            {
                At = Anchors,
                HasGradient = false,
            },
        ];
    }
}
