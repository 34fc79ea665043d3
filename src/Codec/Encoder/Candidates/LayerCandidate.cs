using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>The pixel layer over all of a picture, in one form: by itself, or refining a base.</summary>
internal sealed record LayerCandidate(EncodingJob Job, LayerForm Form) : ICandidate
{
    /// <summary>A base, and the coder that holds its pixels until it measures another.</summary>
    public (CodedBase Coded, BaseCoder Coder)? Basis { get; init; }

    public (double Finest, double Coarsest) Range => Form.RangeFor(Job);

    /// <summary>This form on top of a base.</summary>
    public LayerCandidate Refining(BaseCoder coder, Latents latents) =>
        this with
        {
            Basis = (coder.Code(latents, Job.Grid.Map(_ => true)), coder),
        };

    public Draft? At(OperatingPoint point, Check check, long mostBytes = long.MaxValue)
    {
        LayerWriter colours = Job.Colours;
        LayerWriter writer = Basis is var (coded, coder)
            ? colours with
            {
                Basis = coder.Pixels(coded) ?? throw new InvalidOperationException("The coder has measured another base since."),
            }
            : colours with
            {
                Planes = colours.Planes with { HasAlpha = Job.Picture.Layout.Format.HasAlpha() },
            };
        if (
            Form.Apply(writer with { Progress = Job.Stage(0.3) }, point).Write(mostBytes - (Basis?.Coded.Latent.Payload.Length ?? 0))
            is not { } layer
        )
            return null;
        double error = layer.Errors.Sum();
        return new(this, point, Job.Write(Basis?.Coded, layer, Job.BoundOf(error)), error) { Layer = layer };
    }
}
