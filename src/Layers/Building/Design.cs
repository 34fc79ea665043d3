namespace Mlic.Native.Layers;

/// <summary>A model family, with the sizes that a new model of it gets.</summary>
internal abstract record Design
{
    public abstract string Family { get; }

    public ModelTraits Traits { get; init; }

    /// <summary>The contexts that can be switched off.</summary>
    public virtual IReadOnlyList<string> Contexts => [];

    /// <summary>Those that are.</summary>
    public IReadOnlyList<string> Without { get; init; } = [];

    /// <summary>The range of a readout's seeded weights, for a family where the usual one would overflow.</summary>
    public virtual double? SeededReadoutSpread => null;

    /// <summary>Connects the layers. The tensors of an existing model overrule this design's sizes.</summary>
    public abstract CodecModel Build(Weights weights);

    /// <summary>Whether a new model has one of the <see cref="Contexts"/>.</summary>
    public bool Has(string context) => !Without.Contains(context);

    /// <summary>A new model, whose parameters are all zero.</summary>
    public CodecModel Create() => Build(new Weights(Traits));
}
