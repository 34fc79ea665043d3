using Mlic.Native.Models;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Diagnostics;

/// <summary>What there is to tell a user about a model.</summary>
internal sealed class ModelSummary(Model model)
{
    public string Id { get; } = model.Id;
    public string Family { get; } = model.Description.Family;
    public long Bytes { get; } = model.File.Length;
    public long Parameters { get; } = model.WeightCount;
    public int LatentChannels { get; } = model.Networks.Analysis.Outputs;
    public int Slices { get; } = model.Slices;
    public (double Encode, double Decode) MultiplyAddsPerPixel { get; } = ModelCost.MultiplyAddsPerPixel(model.Networks);
    public double CoarsestStep { get; } = model.Description.CoarsestStep;
    public double FinestStep { get; } = model.Description.FinestStep;
    public double DefaultQuality { get; } = model.Description.DefaultQuality;
    public IReadOnlyDictionary<string, string> Provenance { get; } = model.Description.Provenance;

    /// <param name="id">Null is the one that encodes.</param>
    public static ModelSummary OfBuiltIn(string? id = null)
    {
        using var builtIn = Model.Open(id);
        return new ModelSummary(builtIn);
    }

    /// <summary>Null if a seekable file is not a model. It is then left open, at its start.</summary>
    public static ModelSummary? Of(Stream file)
    {
        var start = new byte[ModelFile.Signature.Length];
        file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        file.Position = 0;
        if (!ModelFile.Signature.SequenceEqual(start))
            return null;
        using var opened = Model.Open(file);
        return new ModelSummary(opened);
    }
}
