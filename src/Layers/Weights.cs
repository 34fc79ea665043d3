namespace Mlic.Native.Layers;

/// <summary>
/// The parameters under one name, from which a layer builds its operators. Widths and kernel sizes come from the tensors'
/// shapes; the layer says only what must fit its neighbours, and a tensor that does not fit is reported by name.
/// </summary>
internal sealed class Weights
{
    /// <summary>Stands for a dimension that the tensor may choose.</summary>
    public const int Any = -1;

    private readonly Dictionary<string, Parameter> parameters;
    private readonly List<Operator> built;
    private readonly Design? design;
    private readonly string path;

    public Weights(IEnumerable<Parameter> parameters, ModelTraits traits)
        : this(parameters.ToDictionary(p => p.Name), [], null, traits, "") { }

    /// <summary>Weights that come into being as the layers ask for them: zeros, in the sizes of a design.</summary>
    public Weights(Design design)
        : this([], [], design, design.Traits, "") { }

    private Weights(Dictionary<string, Parameter> parameters, List<Operator> built, Design? design, ModelTraits traits, string path) =>
        (this.parameters, this.built, this.design, Traits, this.path) = (parameters, built, design, traits, path);

    public ModelTraits Traits { get; }

    /// <summary>Every parameter, under any name.</summary>
    public IEnumerable<Parameter> Parameters => parameters.Values;

    /// <summary>Every operator built so far, under any name.</summary>
    public IReadOnlyList<Operator> Operators => built;

    public Weights this[string name] => new(parameters, built, design, Traits, Join(name));

    public Weights this[int index] => this[index.ToString(System.Globalization.CultureInfo.InvariantCulture)];

    /// <summary>Whether there is a layer of this name.</summary>
    public bool HasLayer => parameters.ContainsKey(Join("weight")) || design?.SizeOf(path.Split('.')) is not null;

    private LayerSize Designed =>
        design?.SizeOf(path.Split('.')) ?? throw new InvalidOperationException($"The design gives no size for {path}.");

    public Parameter Get(string name, params ReadOnlySpan<int> expected)
    {
        if (design is not null)
            Create(name, Array.ConvertAll(expected.ToArray(), length => length == Any ? Designed.Outputs : length));
        if (!parameters.TryGetValue(Join(name), out Parameter? parameter))
            throw new InvalidDataException($"the tensor {Join(name)} is missing");
        int[] actual = parameter.Dimensions;
        Require(actual.Length == expected.Length, parameter, $"it needs {expected.Length} dimensions");
        for (int i = 0; i < actual.Length; i++)
        {
            if (expected[i] == Any ? actual[i] is < 1 or > Kernels.Operators.Convolution.MaxDepth : actual[i] != expected[i])
                Require(false, parameter, $"its {actual[i]} should be {(expected[i] == Any ? "from 1 to 65536" : expected[i])}");
        }
        return parameter;
    }

    public Convolution Convolution(int inputs, int outputs = Any, int stride = 1, int upscale = 1)
    {
        int subPixels = upscale * upscale;
        if (design is not null)
            Create("weight", [(outputs == Any ? Designed.Outputs : outputs) * subPixels, Designed.Kernel, Designed.Kernel, inputs]);
        Parameter weight = Get("weight", outputs == Any ? Any : outputs * subPixels, Any, Any, inputs);
        (int filters, int size) = (weight.Dimensions[0], weight.Dimensions[1]);
        Require(size == weight.Dimensions[2] && size % 2 == 1, weight, "its kernel should be an odd square");
        Require(filters % subPixels == 0, weight, $"its outputs should be a multiple of {subPixels}");
        bool fits =
            Math.Max(inputs, filters / subPixels) <= Kernels.Operators.Convolution.MaxInputs
            && (long)size * size * inputs <= Kernels.Operators.Convolution.MaxDepth;
        Require(fits, weight, "it is wider than fixed point allows");
        return Add(new Convolution(path, weight, Get("bias", filters), stride, upscale));
    }

    /// <summary>A 1x1 convolution that makes another operator's weights. No convolution reads it, so it may be wider than they allow.</summary>
    public Convolution Generator(int inputs, int outputs) =>
        Add(new Convolution(path, Get("weight", outputs, 1, 1, inputs), Get("bias", outputs)));

    public DynamicDepthwise DynamicDepthwise(int size) => Add(new DynamicDepthwise(path, size));

    public DepthwiseConvolution Depthwise(int channels)
    {
        if (design is not null)
            Create("weight", [Designed.Kernel, Designed.Kernel, channels]);
        Parameter weight = Get("weight", Any, Any, channels);
        int size = weight.Dimensions[0];
        Require(
            size == weight.Dimensions[1] && size % 2 == 1 && size <= DepthwiseConvolution.MaxSize,
            weight,
            $"its kernel should be an odd square of at most {DepthwiseConvolution.MaxSize}"
        );
        return Add(new DepthwiseConvolution(path, weight, Get("bias", channels)));
    }

    public Gdn Gdn(int channels, bool inverse) =>
        Add(new Gdn(path, Get("beta_root", channels), Get("gamma_root", channels, channels), inverse));

    public LayerNorm LayerNorm(int channels) => Add(new LayerNorm(path, Get("gain", channels), Get("bias", channels)));

    public WindowAttention WindowAttention() =>
        Add(
            new WindowAttention(
                path,
                Get("position_bias", Kernels.Operators.WindowAttention.Offsets, Kernels.Operators.WindowAttention.Heads)
            )
        );

    public LinearAttention LinearAttention(int headChannels) => Add(new LinearAttention(path, headChannels));

    /// <summary>Softmax attention over the whole map, in one head.</summary>
    public SoftmaxAttention GlobalAttention(int channels) => Add(new SoftmaxAttention(path, channels));

    /// <summary>Softmax attention in windows, with as many heads as its bias has columns.</summary>
    public SoftmaxAttention WindowedAttention(int channels, int sources, bool isShifted)
    {
        Parameter bias = Get("position_bias", sources * SoftmaxAttention.Span * SoftmaxAttention.Span, Any);
        int heads = bias.Dimensions[1];
        Require(channels == 16 * heads || channels == 32 * heads, bias, $"its heads should have 16 or 32 of the {channels} channels each");
        return Add(new SoftmaxAttention(path, channels / heads, bias, isShifted));
    }

    /// <summary>Reports a misshapen tensor unless <paramref name="condition"/> holds.</summary>
    public static void Require(bool condition, Parameter parameter, string need)
    {
        if (!condition)
            throw new InvalidDataException($"the tensor {parameter.Label} has the wrong shape: {need}");
    }

    private void Create(string name, int[] dimensions)
    {
        if (!parameters.ContainsKey(Join(name)))
            parameters[Join(name)] = new ArrayParameter(Join(name), dimensions, new float[dimensions.Aggregate((a, b) => a * b)]);
    }

    private T Add<T>(T op)
        where T : Operator
    {
        built.Add(op);
        return op;
    }

    private string Join(string name) => path.Length == 0 ? name : $"{path}.{name}";
}
