using System.Drawing;
using Mlic.Native.Decoder;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>The kinds of file that one picture can become: a base, a layer, or both. The searches choose among them.</summary>
/// <param name="MaxError">The bound that every file keeps, if any. Then hidden colour counts too.</param>
internal sealed record Drafts(Session Session, Raster Picture, FileHeader Header, Crew Crew, int? MaxError)
{
    private byte[]? alpha;
    private long? samples;

    /// <summary>The colour samples that an error is a mean over.</summary>
    public long Samples => samples ??= Math.Max(1, Fidelity.VisibleSamples(Picture.View));

    /// <summary>
    /// A layer within this, a tenth of a bit for each pixel, leaves a base too little to save for the time that it takes.
    /// </summary>
    public long CheapBytes => Picture.Layout.PixelCount / 80;

    /// <summary>Writes a layer of the colours alone.</summary>
    public LayerWriter Colours =>
        new(Picture, new(Picture.Layout.Format, HasAlpha: false, HasColour: true), Crew) { KeepsHidden = MaxError is not null };

    /// <summary>The learned transform for all of the picture, or for the blocks that a layer leaves to it.</summary>
    public TrialCoder Base(bool[]? kept = null, CodedLayer? layer = null)
    {
        (Rectangle part, Raster seen) = MaxError is null ? HiddenColour.Remove(Picture, kept) : (Picture.Bounds, Picture);
        bool isPlain = layer is null && part == Picture.Bounds && Picture.Peak == Picture.Layout.Format.Peak();
        FileHeader header = Header with
        {
            Alpha = alpha ??= AlphaPlane.Compress(Picture, Crew),
            Parts = isPlain ? null : new(part, Picture.Peak),
        };
        return new(Session, seen, header, layer) { Samples = Samples };
    }

    /// <summary>A file with no base, unless it would be larger than the limit.</summary>
    public Trial? Layer(Tolerance tolerance, long limit = long.MaxValue, ProgressRange progress = default)
    {
        Planes all = Colours.Planes with { HasAlpha = Picture.Layout.Format.HasAlpha() };
        return (Colours with { Planes = all, Tolerance = tolerance, Progress = progress }).Write(limit) is { } layer
            ? Within(limit, Finish(Header with { Parts = new(default, Picture.Peak) }, default, layer))
            : null;
    }

    /// <summary>
    /// Returns a way to add a layer with any tolerance to a file that has only a base. It gives null above a limit of bytes.
    /// </summary>
    public Func<Tolerance, long, ProgressRange, Trial?> Refinements(byte[] file)
    {
        var header = FileHeader.Read(file, int.MaxValue);
        MlicPicture basis = PictureDecoder.Decode(Session, header, file, new(), Crew.Threads);
        LayerWriter writer = Colours with { Basis = new(basis.Pixels, basis.Layout, Picture.Peak) };
        header = header with { Parts = new(header.Base, Picture.Peak) };
        return (tolerance, limit, progress) =>
            (writer with { Tolerance = tolerance, Progress = progress }).Write(limit - file.Length) is { } layer
                ? Within(limit, Finish(header, file.AsSpan(header.Length), layer))
                : null;
    }

    private static Trial? Within(long limit, Trial? trial) => trial?.File.Length <= limit ? trial : null;

    private Trial Finish(FileHeader header, ReadOnlySpan<byte> latent, CodedLayer layer)
    {
        double error = layer.Errors.Sum() / Samples / Picture.Peak / Picture.Peak;
        int? bound = error == 0 && (MaxError is not null || !Picture.Layout.Format.HasAlpha()) ? 0 : MaxError;
        return new(default, (header with { Parts = header.Parts! with { MaxError = bound } }).Write(latent, layer.Bytes), error);
    }
}
