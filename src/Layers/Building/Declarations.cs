namespace Mlic.Native.Layers;

/// <summary>The networks that a model is made of.</summary>
internal enum Part
{
    Analysis,
    HyperAnalysis,
    HyperPrior,
    HyperSynthesis,

    /// <summary>It reads the latent that has been decoded so far.</summary>
    Context,

    /// <summary>It turns contexts into means and scales.</summary>
    EntropyParameters,

    /// <summary>Latent residual prediction (LRP), which corrects decoded values.</summary>
    LatentResidual,
    Synthesis,

    /// <summary>It gives a reduced picture, and is fitted once the others are trained.</summary>
    Preview,
}

/// <summary>What a layer does in its block. With its <see cref="Part"/>, this decides how it is initialised and trained.</summary>
internal enum Role
{
    /// <summary>It makes features for a later layer of its block.</summary>
    Hidden,

    /// <summary>It lies on the straight path from picture to latent and back, which starts as a linear transform.</summary>
    LinearPath,

    /// <summary>It ends a residual branch, and so starts small.</summary>
    Readout,

    /// <summary>It is a bank of linear filters, whose outputs are gated.</summary>
    Filter,

    /// <summary>It adds gated filters to the map that they read, and so starts near zero.</summary>
    Correction,

    /// <summary>It shrinks the first slice into the hyper-latent, or enlarges it again, and starts as a plain mean or copy.</summary>
    Thumbnail,

    /// <summary>It makes the logits of a gate.</summary>
    Gate,

    /// <summary>It changes the width, with no activation.</summary>
    Projection,

    /// <summary>It makes the queries, keys or values of an attention.</summary>
    Embedding,

    /// <summary>It reads a pooled map, for a <see cref="Generator"/>.</summary>
    Summary,

    /// <summary>It makes another layer's weights.</summary>
    Generator,

    /// <summary>It gives means and scales.</summary>
    Prediction,
}

/// <summary>What a tensor is to its layer.</summary>
internal enum ParameterKind
{
    Filter,
    DepthwiseFilter,
    Bias,

    /// <summary>Of a LayerNorm.</summary>
    Gain,
    GdnBeta,
    GdnGamma,

    /// <summary>The position bias of a <see cref="WindowAttention"/>.</summary>
    WindowBias,

    /// <summary>The position bias of a <see cref="SoftmaxAttention"/>.</summary>
    PositionBias,
    PriorMatrix,
    PriorBias,
    PriorFactor,
    PriorMedians,
}

/// <summary>An operator, with what its block declared of it.</summary>
/// <param name="Slice">The slice that it serves, if it serves only one.</param>
/// <param name="Group">A label that the same layer has in every slice, for profiles.</param>
internal sealed record Layer(Operator Op, Part Part, Role Role, int? Slice, string Group)
{
    /// <summary>Whether only the encoder, which is float, runs it.</summary>
    public bool IsEncoderOnly => Part is Part.Analysis or Part.HyperAnalysis;

    public bool IsInTransform => Part is Part.Analysis or Part.Synthesis;
}

/// <summary>A tensor, with what its block declared of it.</summary>
internal sealed record DeclaredParameter(Parameter Parameter, ParameterKind Kind, Part Part, Role Role);

/// <summary>A layer of hidden units, and the layer that alone reads them. The trainer may re-initialise the two together.</summary>
/// <param name="Gdn">The GDN that ends the branch, if one does.</param>
/// <param name="Shortcut">The layer of the linear path that runs beside it, if one does.</param>
internal sealed record Branch(Convolution Hidden, Convolution Readout, Gdn? Gdn = null, Convolution? Shortcut = null)
{
    /// <summary>A strided 1x1 shortcut sees one position in four, so the picture itself must go through the branch.</summary>
    public bool CarriesPicture => Shortcut is { Size: 1, Stride: 2 };
}
