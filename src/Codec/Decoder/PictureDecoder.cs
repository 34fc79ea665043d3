using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Legacy;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Decoder;

/// <summary>A stream that has been read as far as it can be without memory for its pixels.</summary>
/// <param name="Latent">Null if the base has no part in the pixels that are wanted.</param>
/// <param name="Layer">Null unless it is there and wanted.</param>
internal sealed record Content(FileHeader Header, Framing Framing, Synthesis Synthesis, LatentBands? Latent, LayerReader? Layer)
{
    /// <summary>The slices that the pixels stand for. A layer counts as one more.</summary>
    public required int Slices { get; init; }

    public required int TotalSlices { get; init; }

    public ProgressRange LayerProgress { get; init; }
}

/// <summary>From a stream's bytes to pixels.</summary>
internal static class PictureDecoder
{
    /// <summary>Of the time, for progress reports.</summary>
    private const double LatentShare = 0.4;

    /// <summary>Makes every check that needs no decoding, so that a bad stream is refused before memory is taken.</summary>
    public static FileHeader Admit(MlicCodecOptions limits, ReadOnlySpan<byte> data, DecodeOptions options)
    {
        if (options.Slices is < 0)
            throw new ArgumentOutOfRangeException(nameof(options), "The number of slices cannot be negative.");
        var header = FileHeader.Read(data, limits.MaxMetadataBytes);
        Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);
        var framing = Framing.Of(header.Layout, options);

        ReadOnlySpan<byte> payload = data[header.Length..];
        bool hasPreview = !header.Base.IsEmpty;
        if (payload.Length < header.Needed(framing).LastOrDefault().End && !(options.AllowPartial && hasPreview))
        {
            string remedy = hasPreview ? "get the whole file, or decode it partially" : "get the whole file, since it has no preview";
            throw new MlicException(
                MlicError.Truncated,
                $"it is cut short, at {data.Length} of {(long)header.Length + header.PayloadBytes} bytes; {remedy}"
            )
            {
                Remedy = hasPreview ? Remedy.AllowPartial : Remedy.None,
            };
        }
        if (
            payload.Length > header.PayloadBytes
            || !header.BaseFits
            || !((options.AllowPartial && hasPreview) || IsIntact(header, framing, payload))
        )
            throw FileHeader.Damaged();
        return header;
    }

    /// <summary>The pixels' memory is taken only once the first regions have decoded, so a false size costs little.</summary>
    public static MlicPicture Decode(Session session, FileHeader header, ReadOnlySpan<byte> data, DecodeOptions options, int threads = 1)
    {
        Content content = Read(session, header, data, options);
        PixelLayout layout = content.Framing.Layout(header.Layout.Format);
        byte[] pixels = Limits.Allocate(layout);
        Renderer.Render(content, pixels, layout, threads);
        return new MlicPicture(pixels, layout, content.Framing.Describe(header.Metadata), content.Slices, content.TotalSlices);
    }

    /// <summary>Finds the layer's tiles that are wanted, and starts on the latent.</summary>
    /// <param name="observer">Sees the symbols.</param>
    public static Content Read(Session session, FileHeader header, ReadOnlySpan<byte> data, DecodeOptions options, BitMap? observer = null)
    {
        ReadOnlySpan<byte> payload = data[header.Length..];
        var framing = Framing.Of(header.Layout, options);
        Rectangle area = framing.Area(header.Layout);
        int baseSlices = header.Base.IsEmpty ? 0 : session.Model.Slices,
            wanted = options.Slices ?? int.MaxValue;
        bool isIntact = !options.AllowPartial || IsIntact(header, framing, payload);
        LayerReader? layer =
            header.LayerBytes > 0 && isIntact && (wanted > baseSlices || baseSlices == 0) ? OpenLayer(header, payload, area) : null;

        // A refinement needs the very base that it was made from.
        bool refines = layer?.Plan.Refines == true;
        var synthesis = new Synthesis(session, header.Step, header.IsSerial ? SerialReader.TilesOf(session.Networks) : header.Tiles)
        {
            Preview = header.IsSerial || refines ? null : session.Networks.PreviewAt(framing.Scale),
            IsGray = header.Layout.Format.IsGray(),
        };
        Rectangle window = baseSlices == 0 ? default : WindowOf(header, refines ? layer!.Hull : area, synthesis);
        double baseShare = window.IsEmpty ? 0
            : layer is null ? 1
            : 0.5,
            startShare = baseShare * LatentShare * Math.Min(1, header.Regions.Tile.Height / (window.Height + 1.0));
        var progress = new ProgressRange(options.Progress);
        NumberFormat format = options.FloatSynthesis && !refines ? NumberFormat.Float : NumberFormat.Fixed;
        LatentBands? latent = window.IsEmpty ? null : new(synthesis, header, window, format) { Observer = observer };
        latent?.Start(payload, header.Index?.TiersFor(framing.Scale) ?? 1, wanted, isIntact, progress.Part(0, startShare));

        // A preview that has all the slices that it reads lacks nothing.
        int slices = latent is null || latent.Slices == synthesis.Preview?.Slices ? Math.Min(wanted, baseSlices) : latent.Slices;
        return new Content(header, framing, synthesis with { Progress = progress.Part(startShare, baseShare) }, latent, layer)
        {
            Slices = slices + (layer is null ? 0 : 1),
            TotalSlices = baseSlices + (header.LayerBytes > 0 ? 1 : 0),
            LayerProgress = progress.Part(baseShare, 1),
        };
    }

    private static LayerReader OpenLayer(FileHeader header, ReadOnlySpan<byte> payload, Rectangle area)
    {
        var planes = new Planes(header.Layout.Format, HasAlpha: header.Base.IsEmpty && header.Layout.Format.HasAlpha(), HasColour: true);
        var layer = new LayerReader(header.Index is null ? payload[header.BaseBytes..] : payload, planes, header, area, header.Index);
        return layer.Plan.Mode == LayerMode.Whole == header.Base.IsEmpty ? layer : throw FileHeader.Damaged();
    }

    /// <summary>Only the chunks that an index says are needed have been checked, so it may not understate the margin.</summary>
    private static Rectangle WindowOf(FileHeader header, Rectangle area, Synthesis synthesis)
    {
        int margin = area.Contains(header.Base) ? 0 : synthesis.Margin();
        return margin > header.Index?.Margin ? throw FileHeader.Damaged() : header.BaseWindow(area, margin);
    }

    private static bool IsIntact(FileHeader header, Framing framing, ReadOnlySpan<byte> payload)
    {
        foreach (Chunk chunk in header.Needed(framing))
        {
            if (!chunk.IsSoundIn(payload))
                return false;
        }
        return true;
    }
}
