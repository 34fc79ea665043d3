using Mlic.Native.Encoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Latent;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Models;
using Mlic.Native.Verification;
using Mlic.Native.WeightLoader;
using Mlic.Native.WeightLoader.Checkpoints;
using Mlic.Native.WeightLoader.Import;

namespace Mlic.Native.Conversion;

/// <summary>From a research checkpoint to a model file that has been tried out.</summary>
internal static class CheckpointConverter
{
    private const float Saturation = (float)FixedPoint.Limit / FixedPoint.One;

    private static readonly ModelDescription Description = new()
    {
        Family = MlicPlusPlusDesign.Name,
        Provenance = new Dictionary<string, string> { ["source"] = "converted checkpoint" },
    };

    /// <summary>
    /// The output depends on the weights alone: not on the container, the keys' spelling, the time or the machine. So the floats
    /// that decide on rescaling are portable ones.
    /// </summary>
    public static MlicConversion Convert(Stream checkpoint, Stream output, int threads, CancellationToken cancellation)
    {
        try
        {
            (List<Parameter> parameters, string[] unused) = MlicPlusPlusKeys.Import(Checkpoint.Read(Seekable.Rest(checkpoint)));
            CodecModel networks = ModelFamilies.Build(Description.Family, parameters, Description.Traits);
            var trace = RangeTrace.Of(networks, TestPhoto.Load(), threads, cancellation);

            // A checkpoint that works as it is, with room to spare for other pictures, stays as it is.
            bool fits = trace.Groups.LargestNeedlessPeak < Saturation / 4 && Rescaling.WeightsFit(networks);
            Trial? trial = fits ? Try(parameters, threads, cancellation) : null;
            int rescaled = trial is { Probe.Warning: null } ? 0 : Rescaling.Apply(trace);
            if (rescaled > 0)
                (trace, trial) = (RangeTrace.Of(networks, TestPhoto.Load(), threads, cancellation), null);
            trial ??= Try(parameters, threads, cancellation);
            Model.Save(output, Description with { BearsLargeTiles = trial.BearsLargeTiles }, parameters);

            string layer = trace.PeakLayer.Op.Parameters[0].Label;
            string?[] warnings =
            [
                trial.Photo.Warning,
                trace.Peak < Saturation
                    ? null
                    : FormattableString.Invariant(
                        $"{layer} gives values up to {trace.Peak:G6} that cannot be rescaled, and fixed point saturates at {Saturation}"
                    ),
                trial.Probe.Warning,
                unused.Length == 0 ? null : $"the model does not use these tensors of the checkpoint: {string.Join(", ", unused)}",
            ];
            return new MlicConversion
            {
                ModelId = trial.ModelId,
                Parameters = parameters.Sum(parameter => (long)parameter.Count),
                Slices = networks.EntropyModel.SliceWidths.Count,
                PhotoBitsPerPixel = trial.Photo.BitsPerPixel,
                PhotoPsnr = trial.Photo.Psnr,
                IsWorkingCodec = trial.Photo.Warning is null,
                FixedPointPsnr = trial.Probe.Agreement,
                FixedPointRateChange = trial.Probe.RateChange,
                Headroom = Saturation / trace.Peak,
                HeadroomLayer = layer,
                RescaledLayers = rescaled,
                UnusedTensors = unused,
                Warnings = [.. warnings.OfType<string>()],
            };
        }
        catch (InvalidDataException error)
        {
            throw Model.Invalid(error);
        }
    }

    private static Trial Try(List<Parameter> parameters, int threads, CancellationToken cancellation)
    {
        var file = new MemoryStream();
        Model.Save(file, Description, parameters);
        using var model = Model.Open(new MemoryStream(file.GetBuffer(), 0, (int)file.Length), verify: false);
        (ProbeResult probe, bool bearsLargeTiles) = Probe(model, threads, cancellation);
        model.BearsLargeTiles = bearsLargeTiles;
        using IKernels kernels = Kernels.Cpu.CpuKernels.Create(threads);
        using var session = new Session(model, kernels);
        session.Executor.Cancellation = cancellation;
        return new Trial(model.Id, probe, PhotoCheck.Run(session), bearsLargeTiles);
    }

    private static (ProbeResult Probe, bool BearsLargeTiles) Probe(Model model, int threads, CancellationToken cancellation)
    {
        using var floats = new Kernels.Simd.PortableFloats();
        using IKernels kernels = Kernels.Cpu.CpuKernels.Create(threads, width: 128);
        using var session = new Session(model, kernels);
        session.Executor.Cancellation = cancellation;
        return (FixedPointProbe.Run(session, ProbePicture.Draw(192, 128), Step.One), Arithmetic.Loss(session) <= Arithmetic.MostLoss);
    }

    private sealed record Trial(string ModelId, ProbeResult Probe, PhotoCheck Photo, bool BearsLargeTiles);
}
