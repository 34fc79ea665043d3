using Mlic.Native.Models;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Training;

/// <summary>The model that a run begins with, held in memory.</summary>
internal sealed record StartingModel(ModelDescription Description, CodecModel Networks)
{
    public const string DefaultArchitecture = Layers.Architectures.Default;

    /// <summary>The names of the architectures, each with the contexts that it can do without.</summary>
    public static IReadOnlyDictionary<string, IReadOnlyList<string>> Architectures { get; } =
        Layers.Architectures.ByName.ToDictionary(pair => pair.Key, pair => pair.Value.Contexts);

    public long ParameterCount => Networks.Parameters.Sum(parameter => (long)parameter.Count);

    /// <summary>A model whose parameters have yet to be initialised.</summary>
    public static StartingModel New(string architecture, IReadOnlyList<string> without) =>
        New(Layers.Architectures.ByName[architecture] with { Without = without });

    /// <inheritdoc cref="New(string, IReadOnlyList{string})"/>
    public static StartingModel New(Design design) => new(Model.Describe(design), design.Create());

    /// <param name="path">Null is the default model.</param>
    public static StartingModel Load(string? path)
    {
        using Model model = Model.Open(path);

        // Previews are fitted anew to what the run makes.
        IEnumerable<Parameter> copies = model
            .Networks.Declarations.Where(declared => declared.Part != Part.Preview)
            .Select(declared => new ArrayParameter(declared.Parameter.Name, declared.Parameter.Dimensions, declared.Parameter.ToArray()));
        return new(model.Description, ModelFamilies.Build(model.Description.Family, copies, model.Description.Traits));
    }
}
