using System.Drawing;
using Mlic.Native.Decoder;
using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>One picture on its way to a file: what all stages of the encoder share.</summary>
/// <param name="header">All of a header that the options decide.</param>
/// <param name="maxError">The bound that every file keeps, if any. Then colour under alpha 0 counts too.</param>
internal sealed class EncodingJob(Session session, Raster picture, FileHeader header, Crew crew, int? maxError = null)
{
    private byte[]? alpha;
    private long? samples;
    private double done;

    public Session Session => session;

    public Raster Picture => picture;

    public Crew Crew => crew;

    public int? MaxError => maxError;

    /// <inheritdoc cref="SampleRange.White"/>
    public int White { get; init; } = picture.Peak;

    /// <summary>Whether the user has named the base's very step, which may lie beyond the model's qualities.</summary>
    public bool IsRaw { get; init; }

    /// <summary>Whether files are compared and refined by their <see cref="VisualError"/>, and not by their squared error.</summary>
    public bool IsVisual { get; init; }

    public ProgressRange Progress { get; init; }

    /// <inheritdoc cref="EncodeOptions.Plan"/>
    public Func<Size, RegionPlan>? Plan { get; init; }

    /// <inheritdoc cref="EncodeOptions.Tiles"/>
    public TileChoice? Tiles { get; init; }

    public BlockGrid Grid { get; } = BlockGrid.Of(picture.Bounds.Size);

    /// <summary>Where the options put the encoder, or where a search begins.</summary>
    public OperatingPoint Start => At(header.Step.Value);

    /// <summary>The colour samples that an error is a mean over.</summary>
    public long Samples => samples ??= Math.Max(1, Fidelity.VisibleSamples(picture.View));

    /// <summary>Writes a layer of the colours alone.</summary>
    public LayerWriter Colours =>
        new(picture, new(picture.Layout.Format, HasAlpha: false, HasColour: true), crew) { KeepsHidden = maxError is not null };

    public Arithmetic Arithmetic(Step step) =>
        Tiles is { } tiles ? new(tiles, 0) : Encoder.Arithmetic.For(session, picture.Layout.PixelCount, step);

    /// <summary>The float latent to code for some pixels at a step.</summary>
    public Tensor Analyse(PixelView pixels, Step step, ProgressRange progress = default)
    {
        Arithmetic arithmetic = Arithmetic(step);
        Tensor latent = session.Analyse(pixels, step, progress, arithmetic.Analysis);
        Feedback.Apply(session, latent, step, arithmetic.Tiles);
        return latent;
    }

    public OperatingPoint At(double step) => new(this, step);

    /// <param name="error">A sum of squares over the whole picture, in its levels.</param>
    public double Psnr(double error) => Fidelity.Psnr(error / Samples / White / White);

    /// <summary>Gives the next piece of work a share of the progress that is left, since nobody knows how many will follow.</summary>
    public ProgressRange Stage(double share)
    {
        double start = done;
        done += share * (1 - done);
        return Progress.Part(start, done);
    }

    /// <summary>A file from a base, a layer or both.</summary>
    /// <param name="bound">What the file promises of every sample's error.</param>
    public byte[] Write(CodedBase? coded, CodedLayer? layer, int? bound = null)
    {
        FileIndex index = coded?.Latent.Index ?? new();
        if (layer is not null)
        {
            index = index with
            {
                LayerTiles = layer.Plan.Tiles,
                Refines = layer.Plan.Refines,
                Chunks = FileIndex.Lay(index.Chunks.Select(chunk => chunk.Length).Concat(layer.Lengths)),
            };
        }
        FileHeader whole = header with
        {
            Parts = new(coded?.Part ?? default, picture.Peak, bound, layer?.Bytes.Length ?? 0),
            Index = index.Tiers > 1 || index.Regions.Count > 1 || index.LayerTiles.Count > 1 ? index : null,
        };
        if (coded is null)
            return whole.Write(layer!.Bytes);
        bool isPlain = layer is null && coded.Part == picture.Bounds && picture.Peak == picture.Layout.Format.Peak();
        whole = whole with
        {
            Step = coded.Step,
            Tiles = coded.Latent.Tiles,
            Alpha = alpha ??= AlphaPlane.Compress(picture, crew),
            Parts = isPlain ? null : whole.Parts,
            Index = whole.Index is null ? null : index with { Margin = Margin(coded) },
        };
        return whole.Write(layer is null ? coded.Latent.Payload : [.. coded.Latent.Payload, .. layer.Bytes]);
    }

    /// <summary>A layer's writer keeps no pixels, so a file with a layer is decoded for it.</summary>
    public double Measure(Draft draft, ErrorSum sum)
    {
        Raster? decoded = draft is { Candidate: ITransformCandidate { Coder: var coder }, Layer: null } ? coder.Pixels(draft.Base!) : null;
        if (decoded is null)
        {
            var scope = new Scope(session.Executor);
            decoded = picture.Blank(picture.Bounds.Size, picture.Layout.Format);
            var written = FileHeader.Read(draft.File, int.MaxValue);
            Renderer.Render(PictureDecoder.Read(session, written, draft.File, new()), decoded.Pixels, decoded.Layout, crew.Threads);
            scope.End();
        }
        return sum.Of(picture.View, decoded.View, crew.Cancellation);
    }

    /// <summary>The bound of a file whose layer has every pixel. Colour under alpha 0 is exact only if a bound was asked for.</summary>
    public int? BoundOf(double error) => error == 0 && (maxError is not null || !picture.Layout.Format.HasAlpha()) ? 0 : maxError;

    private int Margin(CodedBase coded)
    {
        var synthesis = new Synthesis(session, coded.Step, coded.Latent.Tiles);
        return session
            .Networks.Previews.Select(preview => synthesis with { Preview = preview })
            .Append(synthesis)
            .Max(each => each.Margin());
    }
}
