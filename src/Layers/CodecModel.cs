using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers;

/// <summary>A network from one map to another.</summary>
internal interface ITransform
{
    int Outputs { get; }

    Tensor Forward(IOperators ops, Tensor x);
}

/// <summary>Where the latent's values come from. This is all that differs between encoder, decoder and trainer.</summary>
internal interface ILatentCoder
{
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

    /// <summary>Returns the decoded latent.</summary>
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

    /// <param name="hyperAnalysisFactors">As for <see cref="ConvolutionStack.Resampling"/>, like the hyper synthesis's.</param>
    /// <param name="entropyModelOf">From the channels of the latent and of the hyper features.</param>
    /// <param name="synthesisOf">From the channels of the latent.</param>
    public CodecModel(
        Weights weights,
        ITransform analysis,
        ReadOnlySpan<int> hyperAnalysisFactors,
        ReadOnlySpan<int> hyperSynthesisFactors,
        Func<int, int, IEntropyModel> entropyModelOf,
        Func<int, ITransform> synthesisOf
    )
    {
        Analysis = analysis;
        HyperAnalysis = new HyperAnalysis(weights["hyper_analysis"], analysis.Outputs, hyperAnalysisFactors);
        HyperSynthesis = ConvolutionStack.Resampling(weights["hyper_synthesis"], HyperAnalysis.Outputs, hyperSynthesisFactors);
        HyperPrior = new FactorizedPrior(weights["hyper_prior"], HyperAnalysis.Outputs);
        EntropyModel = entropyModelOf(analysis.Outputs, HyperSynthesis.Outputs);
        Synthesis = synthesisOf(analysis.Outputs);
        (Operators, Traits) = (weights.Operators, weights.Traits);
    }

    public ITransform Analysis { get; }

    public ITransform HyperAnalysis { get; }

    public FactorizedPrior HyperPrior { get; }

    public ITransform HyperSynthesis { get; }

    public IEntropyModel EntropyModel { get; }

    public ITransform Synthesis { get; }

    public IReadOnlyList<Operator> Operators { get; }

    public ModelTraits Traits { get; }

    private bool CountsInSteps => Traits.HasFlag(ModelTraits.CountsInSteps);

    /// <summary>Whether only the encoder, which is float, uses an operator.</summary>
    public static bool IsAnalysis(Operator op) =>
        op.Name.StartsWith("analysis.", StringComparison.Ordinal) || op.Name.StartsWith("hyper_analysis.", StringComparison.Ordinal);

    public static bool IsSynthesis(Operator op) => op.Name.StartsWith("synthesis.", StringComparison.Ordinal);

    /// <summary>The analysis's output, as the hyperprior and the entropy coder take it.</summary>
    public Tensor ToCodedUnits(IOperators ops, Tensor latent, Step step) => CountsInSteps ? ops.Divide(latent, step) : latent;

    /// <summary>From the quantised hyper-latent to the latent that the synthesis takes.</summary>
    public Tensor DecodeLatent(IOperators ops, Tensor hyperLatent, Step step, ILatentCoder coder)
    {
        var scope = new Scope(ops);
        Tensor latent = EntropyModel.Walk(ops, HyperSynthesis.Forward(ops, hyperLatent), CountsInSteps ? Step.One : step, coder);
        return scope.Keep(CountsInSteps ? ops.Multiply(latent, step) : latent);
    }
}
