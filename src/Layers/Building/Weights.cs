using System.Globalization;

namespace Mlic.Native.Layers;

/// <summary>
/// A place in a model that is being built. A block takes its tensors from here, and declares what each layer is. Names only label
/// tensors: nothing may depend on what they say.
/// </summary>
internal sealed record Weights
{
    private readonly Dictionary<string, Parameter> tensors;
    private readonly List<Layer> layers = [];
    private readonly List<DeclaredParameter> parameters = [];
    private readonly List<Branch> branches = [];

    /// <summary>Whether tensors come into being, as zeros, when the layers ask for them.</summary>
    private readonly bool isNew;

    /// <summary>The tensors of an existing model. Their shapes give every size, and one that does not fit is reported by name.</summary>
    public Weights(IEnumerable<Parameter> tensors, ModelTraits traits) =>
        (this.tensors, Traits) = (tensors.ToDictionary(tensor => tensor.Name), traits);

    /// <summary>The tensors of a new model, in the sizes that its blocks give.</summary>
    public Weights(ModelTraits traits)
        : this([], traits) => isNew = true;

    public ModelTraits Traits { get; }

    public string Path { get; private init; } = "";

    /// <summary>All that has been built so far, at any place, in order.</summary>
    public IReadOnlyList<Layer> Layers => layers;

    /// <inheritdoc cref="Layers"/>
    public IReadOnlyList<DeclaredParameter> Parameters => parameters;

    /// <inheritdoc cref="Layers"/>
    public IReadOnlyList<Branch> Branches => branches;

    public Part Part { get; private init; }

    private Role Role { get; init; }
    private int? Slice { get; init; }
    private string Group { get; init; } = "";

    public Weights this[string name] => this with { Path = Join(Path, name), Group = Join(Group, name) };

    public Weights this[int index] => this[index.ToString(CultureInfo.InvariantCulture)];

    /// <summary>Reports a misshapen tensor unless <paramref name="condition"/> holds.</summary>
    public static void Require(bool condition, Parameter parameter, string need)
    {
        if (!condition)
            throw new InvalidDataException($"the tensor {parameter.Label} has the wrong shape: {need}");
    }

    /// <summary>The same place, for the layers of a part.</summary>
    public Weights In(Part part) => this with { Part = part };

    /// <summary>The same place, for a layer with a role.</summary>
    public Weights As(Role role) => this with { Role = role };

    /// <summary>The place of the layers that serve one slice.</summary>
    public Weights OfSlice(int index) => this["slice"][index] with { Slice = index, Group = Join(Group, "slice.*") };

    /// <summary>Whether a layer that a model may lack is here.</summary>
    /// <param name="inDesign">Whether a new model has it.</param>
    public bool HasLayer(bool inDesign) => isNew ? inDesign : tensors.ContainsKey(Join(Path, "weight"));

    /// <summary>The channels that the layer here reads.</summary>
    /// <param name="inDesign">Those of a new model's.</param>
    public int InputsOfLayer(int inDesign) => isNew ? inDesign : tensors[Join(Path, "weight")].Dimensions.LastOrDefault();

    public Parameter Get(string name, ParameterKind kind, params ReadOnlySpan<Dimension> expected)
    {
        name = Join(Path, name);
        if (isNew)
        {
            int[] lengths = Array.ConvertAll(expected.ToArray(), dimension => dimension.Length);
            tensors.Add(name, new ArrayParameter(name, lengths, new float[Parameter.CountOf(lengths)]));
        }
        if (!tensors.TryGetValue(name, out Parameter? parameter))
            throw new InvalidDataException($"the tensor {name} is missing");

        int[] actual = parameter.Dimensions;
        if (actual.Length != expected.Length)
            Require(false, parameter, $"it needs {expected.Length} dimensions");
        for (int i = 0; i < actual.Length; i++)
        {
            (int length, bool isExact) = expected[i];
            if (isExact ? actual[i] != length : actual[i] is < 1 or > Convolution.MaxDepth)
                Require(false, parameter, $"its {actual[i]} should be {(isExact ? length : $"from 1 to {Convolution.MaxDepth}")}");
        }
        parameters.Add(new DeclaredParameter(parameter, kind, Part, Role));
        return parameter;
    }

    /// <summary>Makes an operator a layer of the model.</summary>
    public T Add<T>(T op)
        where T : Operator
    {
        layers.Add(new Layer(op, Part, Role, Slice, Group));
        return op;
    }

    public void Add(Branch branch) => branches.Add(branch);

    private static string Join(string path, string name) => path.Length == 0 ? name : $"{path}.{name}";
}
