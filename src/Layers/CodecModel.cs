using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers;

/// <summary>A network from one map to another.</summary>
internal interface ITransform
{
    int Outputs { get; }

    Tensor Forward(IOperators ops, Tensor x);
}

/// <summary>The analysis or the synthesis, which may depend on the quantisation step.</summary>
internal interface IPictureTransform
{
    int Outputs { get; }

    /// <summary>Whether the step changes more than the units of its result.</summary>
    bool AdaptsToStep => true;

    Tensor Forward(IOperators ops, Tensor x, Step step);
}

/// <summary>Where the latent's values come from. This is all that differs between encoder, decoder and trainer.</summary>
internal interface ILatentCoder
{
    /// <summary>If not, a walk may forget each slice once it has been read, and return no tensor.</summary>
    bool NeedsLatent => true;

    /// <summary>The walk of a model with previews ends after so many slices, and returns only those.</summary>
    int Slices => int.MaxValue;

    /// <summary>
    /// Codes the channels from <paramref name="firstChannel"/> on, at the positions that the prediction stores, and
    /// returns them as the decoder will see them.
    /// </summary>
    Tensor Code(int firstChannel, Prediction prediction, Step step);

    /// <summary>Called with each slice once it is final.</summary>
    void FinishSlice(int index, Tensor slice);
}

/// <summary>The walk over a latent's slices, each predicted from the hyper features and from what came before.</summary>
internal interface IEntropyModel
{
    /// <summary>The channels of each slice.</summary>
    IReadOnlyList<int> SliceWidths { get; }

    /// <summary>Returns the decoded latent, and may discard <paramref name="hyper"/>.</summary>
    Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder);
}

/// <summary>
/// What every model family has: a transform to a latent at 1/16 of the resolution, a hyperprior at 1/64, an entropy model, and
/// a transform back.
/// </summary>
internal sealed class CodecModel
{
    public const int LatentStride = 16;
    public const int HyperStride = 64;

    private readonly Dictionary<Operator, Layer> layerOf;

    /// <summary>A model in the papers' form: its transforms do not know the step, and its hyper transforms are plain stacks.</summary>
    public CodecModel(
        Weights weights,
        Func<Weights, ITransform> analysisOf,
        ResamplingStack hyperAnalysis,
        ResamplingStack hyperSynthesis,
        Func<Weights, int, int, IEntropyModel> entropyModelOf,
        Func<Weights, int, ITransform> synthesisOf
    )
        : this(
            weights,
            at => new StepBlind(analysisOf(at), readsSteps: false),
            (at, latent) => new HyperAnalysis(at, latent, hyperAnalysis),
            hyperSynthesis.Build,
            entropyModelOf,
            (at, latent) => new StepBlind(synthesisOf(at, latent), readsSteps: weights.Traits.HasFlag(ModelTraits.CountsInSteps))
        )
    { }

    /// <summary>Each network is built from the place of its layers, and the channels that it reads.</summary>
    /// <param name="entropyModelOf">From the model's own place, and the channels of the latent and of the hyper features.</param>
    public CodecModel(
        Weights weights,
        Func<Weights, IPictureTransform> analysisOf,
        Func<Weights, int, ITransform> hyperAnalysisOf,
        Func<Weights, int, ITransform> hyperSynthesisOf,
        Func<Weights, int, int, IEntropyModel> entropyModelOf,
        Func<Weights, int, IPictureTransform> synthesisOf,
        Func<Weights, IReadOnlyList<int>, Preview[]>? previewsOf = null
    )
    {
        Analysis = analysisOf(weights["analysis"].In(Part.Analysis));
        HyperAnalysis = hyperAnalysisOf(weights["hyper_analysis"].In(Part.HyperAnalysis), Analysis.Outputs);
        HyperSynthesis = hyperSynthesisOf(weights["hyper_synthesis"].In(Part.HyperSynthesis), HyperAnalysis.Outputs);
        HyperPrior = new FactorizedPrior(weights["hyper_prior"].In(Part.HyperPrior), HyperAnalysis.Outputs);
        EntropyModel = entropyModelOf(weights.In(Part.Context), Analysis.Outputs, HyperSynthesis.Outputs);
        Synthesis = synthesisOf(weights["synthesis"].In(Part.Synthesis), Analysis.Outputs);
        Previews = previewsOf?.Invoke(weights["preview"].In(Part.Preview), EntropyModel.SliceWidths) ?? [];
        (Layers, Declarations, Branches, Traits) = (weights.Layers, weights.Parameters, weights.Branches, weights.Traits);
        layerOf = Layers.ToDictionary(layer => layer.Op);
    }

    /// <summary>Its latent is not in steps, so it can be coded at another step: a near one, if the analysis adapts.</summary>
    public IPictureTransform Analysis { get; }

    public ITransform HyperAnalysis { get; }

    public FactorizedPrior HyperPrior { get; }

    public ITransform HyperSynthesis { get; }

    public IEntropyModel EntropyModel { get; }

    /// <summary>It takes the latent in the units that it was coded in.</summary>
    public IPictureTransform Synthesis { get; }

    /// <summary>Only a gated model can have any.</summary>
    public IReadOnlyList<Preview> Previews { get; }

    /// <summary>In the order of their building, as the next three are.</summary>
    public IReadOnlyList<Layer> Layers { get; }
    public IReadOnlyList<DeclaredParameter> Declarations { get; }
    public IReadOnlyList<Branch> Branches { get; }
    public IReadOnlyList<Parameter> Parameters => [.. Declarations.Select(declared => declared.Parameter)];
    public IEnumerable<Operator> Operators => Layers.Select(layer => layer.Op);

    public ModelTraits Traits { get; }

    /// <summary>Whether the hyper-latent's symbols are coded from their neighbours, and not each by itself.</summary>
    public bool HasSmoothHyperLatent { get; init; }

    public bool HasTrellis => Traits.HasFlag(ModelTraits.Trellis);

    public bool CountsInSteps => Traits.HasFlag(ModelTraits.CountsInSteps);

    /// <summary>Null for an operator that all models share, such as a sum.</summary>
    public Layer? LayerOf(Operator op) => layerOf.GetValueOrDefault((op as Convolution)?.Original ?? op);

    /// <summary>The analysis's output, as the hyperprior and the entropy coder take it.</summary>
    public Tensor ToCodedUnits(IOperators ops, Tensor latent, Step step) => CountsInSteps ? ops.Divide(latent, step) : latent;

    /// <summary>The step, in those units.</summary>
    public Step CodedStep(Step step) => CountsInSteps ? Step.One : step;

    /// <summary>What a symbol counts, at a step in those units.</summary>
    public Step SymbolUnit(Step coded) => HasTrellis ? new(coded.Units / 2) : coded;

    public Preview? PreviewAt(int scale) => Previews.FirstOrDefault(preview => preview.Scale == scale);

    /// <summary>From the quantised hyper-latent to the latent that the synthesis takes.</summary>
    public Tensor DecodeLatent(IOperators ops, Tensor hyperLatent, Step step, ILatentCoder coder, TileChoice tiles = default)
    {
        var scope = new Scope(ops);
        Tensor hyper = HyperSynthesis.Forward(ops, hyperLatent);
        return scope.Keep(EntropyModel.Walk(TileChoice.Apply(ops, tiles.Context), hyper, CodedStep(step), coder));
    }

    /// <param name="readsSteps">Whether its input comes in steps, and so must be multiplied first.</param>
    private sealed class StepBlind(ITransform transform, bool readsSteps) : IPictureTransform
    {
        public int Outputs => transform.Outputs;

        public bool AdaptsToStep => false;

        public Tensor Forward(IOperators ops, Tensor x, Step step) => transform.Forward(ops, readsSteps ? ops.Multiply(x, step) : x);
    }
}
