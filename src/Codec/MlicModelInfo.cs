using Mlic.Native.Models;

namespace Mlic.Native;

/// <summary>What a model is, and what it costs to run.</summary>
public sealed class MlicModelInfo
{
    private readonly CodecModel networks;

    internal MlicModelInfo(Model model)
    {
        networks = model.Networks;
        Family = model.Description.Family;
        ByteCount = model.File.Length;
        Parameters = model.WeightCount;
        LatentChannels = model.Networks.Analysis.Outputs;
        Slices = model.Slices;
        CoarsestStep = model.Description.CoarsestStep;
        FinestStep = model.Description.FinestStep;
        DefaultQuality = model.Description.DefaultQuality;
        Provenance = model.Description.Provenance;
    }

    /// <summary>The name of its design, such as <c>gated</c>.</summary>
    public string Family { get; }

    /// <summary>The length of its .mlicw file.</summary>
    public long ByteCount { get; }

    /// <summary>The number of its weights.</summary>
    public long Parameters { get; }

    /// <summary>The channels of the latent that it codes.</summary>
    public int LatentChannels { get; }

    /// <summary>The groups of channels in which it codes them: see <see cref="DecodeOptions.Slices"/>.</summary>
    public int Slices { get; }

    /// <summary>The work of its networks in one pass of the encoder.</summary>
    public double EncodeMultiplyAddsPerPixel => ModelCost.MultiplyAddsPerPixel(networks).Encode;

    /// <summary>The work of its networks in the decoder.</summary>
    public double DecodeMultiplyAddsPerPixel => ModelCost.MultiplyAddsPerPixel(networks).Decode;

    /// <summary>The quantisation step of quality 0.</summary>
    public double CoarsestStep { get; }

    /// <summary>The quantisation step of quality 100.</summary>
    public double FinestStep { get; }

    /// <summary>The quality of an encode that names none.</summary>
    public double DefaultQuality { get; }

    /// <summary>How it was made, as its maker recorded it.</summary>
    public IReadOnlyDictionary<string, string> Provenance { get; }
}
