using Mlic.Native.WeightLoader.Import;

namespace Mlic.Native.Bench.Frameworks;

/// <summary>
/// The operator interface as an ONNX exporter, so that the peer runs the very layers that we do. As in a PyTorch export, a
/// checkerboard is a whole map and a mask; the mask is applied only where it is needed.
/// </summary>
internal sealed class OnnxExport : IOperators, ILatentCoder
{
    private readonly OnnxGraph graph = new();
    private readonly Dictionary<object, string> constants = [];
    private Tensor latent;

    /// <summary>What an entropy coder would be given.</summary>
    private readonly List<string> coderInputs = [];

    public int Mark => 0;

    /// <summary>encode.onnx holds the analysis and the entropy model; decode.onnx the entropy model and the synthesis.</summary>
    public static void Write(CodecModel model, int height, int width, string folder)
    {
        var encoder = new OnnxExport();
        Tensor y = encoder.latent = model.Analysis.Forward(
            encoder,
            encoder.Input("x", new Shape(height, width, 3, NumberFormat.Float)),
            Step.One
        );
        Tensor z = model.HyperAnalysis.Forward(encoder, y);
        string medians = encoder.graph.Constant(model.HyperPrior.Medians.ToArray(), 1, z.Channels, 1, 1);
        model.DecodeLatent(encoder, Named(encoder.Round(encoder.Read(z), medians), z.Shape), Step.One, encoder);
        encoder.Save(Path.Join(folder, "encode.onnx"));

        var decoder = new OnnxExport();
        decoder.latent = decoder.Input("y", y.Shape);
        decoder.graph.Output(
            decoder.Read(
                model.Synthesis.Forward(decoder, model.DecodeLatent(decoder, decoder.Input("z_hat", z.Shape), Step.One, decoder), Step.One)
            )
        );
        decoder.Save(Path.Join(folder, "decode.onnx"));
    }

    public Tensor Apply(Operator op, in Call call)
    {
        Shape shape = op.OutputShape(call);
        Lattice wanted = op.InputRows(9, 10) == (9, 10) ? shape.Lattice : Lattice.All;
        string[] inputs = Array.ConvertAll(call.Inputs.ToArray(), input => Read(input, op is LinearAttention ? input.Lattice : wanted));
        string x = inputs.Length > 1 && op is Convolution or Concatenation ? graph.Node("Concat", inputs, ("axis", 1)) : inputs[0];
        x = op switch
        {
            Convolution c when c.Upscale > 1 => graph.Node(
                "DepthToSpace",
                [Convolve(x, c.Weight, c.Bias, c.Stride)],
                ("blocksize", c.Upscale)
            ),
            Convolution c => Convolve(x, c.Weight, c.Bias, c.Stride),
            DepthwiseConvolution d => Convolve(x, d.Weight, d.Bias, 1),
            Gdn g => graph.Node(
                g.Inverse ? "Mul" : "Div",
                [x, graph.Node("Sqrt", [Convolve(graph.Node("Mul", [x, x]), g.Gamma, g.Beta, 1)])]
            ),
            LayerNorm n => graph.Transpose(
                graph.Node(
                    "LayerNormalization",
                    [graph.Transpose(x, 0, 2, 3, 1), Vector(n.Gain), Vector(n.Bias)],
                    ("epsilon", LayerNorm.Epsilon)
                ),
                0,
                3,
                1,
                2
            ),
            WindowAttention w => Attend(x, w, shape),
            LinearAttention l => Attend(inputs, l, call.Inputs[1].Shape),
            Pointwise { Kind: PointwiseKind.Add } => graph.Node("Add", inputs),
            Pointwise { Kind: PointwiseKind.AddHalfSteps } => graph.Node(
                "Add",
                [x, graph.Node("Mul", [inputs[1], graph.Scalar(call.Step.Value / 2)])]
            ),
            Pointwise { Kind: PointwiseKind.Subtract } => graph.Node("Sub", inputs),
            Pointwise { Kind: PointwiseKind.Gate } => graph.Node("Mul", [x, graph.Node("Sigmoid", [inputs[1]])]),
            Pointwise { Kind: PointwiseKind.Magnitude } => Magnitude(x),
            Pointwise { Kind: PointwiseKind.Positive } => graph.Node("Add", [graph.Node("Elu", [x]), graph.Scalar(1)]),
            Concatenation or Pointwise { Kind: PointwiseKind.Copy or PointwiseKind.MultiplyByStep or PointwiseKind.DivideByStep } => x,
            _ => throw new NotSupportedException($"{op.Name} has no ONNX form."),
        };
        x = call.Activation switch
        {
            Activation.Gelu => Gelu(x),
            Activation.Tanh => graph.Node("Tanh", [x]),
            _ => x,
        };
        return Named(call.Residual.Exists ? graph.Node("Add", [x, Read(call.Residual, shape.Lattice)]) : x, shape);
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        (Tensor means, Tensor scales) = (prediction.Means, prediction.Scales);
        coderInputs.Add(Read(scales, scales.Lattice));
        return Named(Round(Read(latent.Slice(firstChannel, means.Channels)), Read(means, means.Lattice)), means.Shape);
    }

    public void Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    public void FinishSlice(int index, Tensor slice) { }

    private static Tensor Named(string name, Shape shape) => new(new Value(name), 0, shape);

    private Tensor Input(string name, Shape shape) => Named(graph.Input(name, 1, shape.Channels, shape.Height, shape.Width), shape);

    private void Save(string path)
    {
        coderInputs.ForEach(graph.Output);
        graph.Save(path);
    }

    private string Round(string values, string means)
    {
        coderInputs.Add(graph.Node("Round", [graph.Node("Sub", [values, means])]));
        return graph.Node("Add", [coderInputs[^1], means]);
    }

    /// <param name="wanted">The positions that will be read.</param>
    private string Read(Tensor tensor, Lattice wanted = Lattice.All)
    {
        string x = ((Value)tensor.Storage).Name;
        x = tensor.Channels == tensor.Stride ? x : graph.Slice(x, 1, tensor.Offset, tensor.Channels);
        return tensor.Lattice == Lattice.All || tensor.Lattice == wanted
            ? x
            : graph.Node("Mul", [x, Mask(tensor.Shape, 1, 0, 1, 1, tensor.Height, tensor.Width)]);
    }

    private string Shared(object key, Func<string> create) =>
        constants.TryGetValue(key, out string? name) ? name : constants[key] = create();

    private string Mask(Shape shape, float on, float off, params long[] dimensions) =>
        Shared(
            (shape.Lattice, on, off),
            () =>
            {
                Layout layout = Named("", shape).Layout;
                return graph.Constant(
                    [
                        .. Enumerable
                            .Range(0, shape.Height * shape.Width)
                            .Select(n => layout.Has(n / shape.Width, n % shape.Width) ? on : off),
                    ],
                    dimensions
                );
            }
        );

    private string Vector(Parameter parameter) => graph.Constant(parameter.ToArray(), parameter.Count);

    /// <summary>Two roots are far faster than a power.</summary>
    private string Magnitude(string x)
    {
        string squares = graph.Node("Add", [graph.Node("Mul", [graph.Node("Mul", [x, x]), graph.Scalar(16)]), graph.Scalar(1)]);
        return graph.Node("Sub", [graph.Node("Sqrt", [graph.Node("Sqrt", [squares])]), graph.Scalar(1)]);
    }

    /// <summary>The form that PyTorch exports, and that ONNX Runtime fuses.</summary>
    private string Gelu(string x) =>
        graph.Node(
            "Mul",
            [
                graph.Node(
                    "Mul",
                    [x, graph.Node("Add", [graph.Node("Erf", [graph.Node("Div", [x, graph.Scalar(MathF.Sqrt(2))])]), graph.Scalar(1)])]
                ),
                graph.Scalar(0.5f),
            ]
        );

    private string Convolve(string x, Parameter weight, Parameter bias, long stride)
    {
        bool depthwise = weight.Dimensions.Length == 3;
        (int filters, int size, int channels) = (bias.Count, weight.Dimensions[1], weight.Dimensions[^1]);
        float[] values = new SourceTensor("", [], weight.ToArray()).Swap(depthwise ? 1 : filters, size * size, channels).Values;
        return graph.Node(
            "Conv",
            [x, graph.Constant(values, filters, depthwise ? 1 : channels, size, size), Vector(bias)],
            ("strides", new[] { stride, stride }),
            ("pads", Enumerable.Repeat(size / 2L, 4).ToArray()),
            ("group", depthwise ? filters : 1)
        );
    }

    private string Attend(string[] inputs, LinearAttention op, Shape keys)
    {
        string[] heads = Array.ConvertAll(inputs, x => graph.Reshape(x, -1, op.HeadChannels, keys.Height * keys.Width));
        string k = keys.Lattice == Lattice.All ? heads[1] : graph.Node("Add", [heads[1], Mask(keys, 0, -1e9f, keys.Height * keys.Width)]);
        string summary = graph.Node("MatMul", [heads[2], graph.Transpose(graph.Node("Softmax", [k], ("axis", 2)), 0, 2, 1)]);
        return graph.Reshape(
            graph.Node("MatMul", [summary, graph.Node("Softmax", [heads[0]], ("axis", 1))]),
            1,
            -1,
            keys.Height,
            keys.Width
        );
    }

    private string Attend(string x, WindowAttention op, Shape shape)
    {
        const int Taps = WindowAttention.Taps,
            Size = WindowAttention.Size,
            Heads = WindowAttention.Heads;
        int positions = shape.Height * shape.Width,
            pitch = shape.Width + Size - 1;
        (int Y, int X) Tap(int n) => (n / Taps / shape.Width + n % Taps / Size, n / Taps % shape.Width + n % Size);
        Layout anchors = Named("", shape with { Lattice = Lattice.Anchors }).Layout;
        bool IsAnchor(int n) => anchors.Has(Tap(n).Y - Size / 2, Tap(n).X - Size / 2);
        string indices = Shared(
            "taps",
            () => graph.Longs([.. Enumerable.Range(0, positions * Taps).Select(n => (long)Tap(n).Y * pitch + Tap(n).X)], positions, Taps)
        );
        string mask = Shared(
            "mask",
            () =>
                graph.Constant(
                    [
                        .. Enumerable
                            .Range(0, positions * Taps * Taps)
                            .Select(n =>
                                IsAnchor(n / Taps) && !IsAnchor(n / Taps / Taps * Taps + n % Taps) ? -WindowAttention.MaskPenalty : 0f
                            ),
                    ],
                    positions,
                    1,
                    Taps,
                    Taps
                )
        );
        float[] table = op.PositionBias.ToArray();
        string bias = graph.Constant(
            [
                .. Enumerable
                    .Range(0, Heads * Taps * Taps)
                    .Select(n => table[WindowAttention.Offset(n / Taps % Taps, n % Taps) * Heads + n / Taps / Taps]),
            ],
            Heads,
            Taps,
            Taps
        );

        string padded = graph.Reshape(
            graph.Transpose(graph.Node("Pad", [x, graph.Longs([0, 0, 2, 2, 0, 0, 2, 2])]), 0, 2, 3, 1),
            -1,
            3 * Heads,
            WindowAttention.HeadChannels
        );
        string Part(int index) =>
            graph.Transpose(graph.Node("Gather", [graph.Slice(padded, 1, index * Heads, Heads), indices]), 0, 2, 1, 3);
        string logits = graph.Node(
            "Mul",
            [graph.Node("MatMul", [Part(0), graph.Transpose(Part(1), 0, 1, 3, 2)]), graph.Scalar(1f / (1 << WindowAttention.ScaleShift))]
        );
        string attended = graph.Node(
            "MatMul",
            [graph.Node("Softmax", [graph.Node("Add", [graph.Node("Add", [logits, bias]), mask])]), Part(2)]
        );
        return graph.Transpose(graph.Reshape(graph.Transpose(attended, 0, 2, 1, 3), 1, shape.Height, shape.Width, -1), 0, 3, 1, 2);
    }

    /// <summary>A value of the graph, standing in for a tensor's storage.</summary>
    private sealed class Value(string name) : PlannedStorage
    {
        public string Name { get; } = name;
    }
}
