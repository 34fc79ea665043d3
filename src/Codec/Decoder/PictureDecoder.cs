using System.IO.Hashing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Decoder;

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
        Framing.Of(header.Layout, options);

        ReadOnlySpan<byte> payload = data[header.Length..];
        bool hasPreview = !header.Base.IsEmpty;
        if (payload.Length < header.PayloadBytes && !(options.AllowPartial && hasPreview))
        {
            string remedy = hasPreview ? "get the whole file, or decode it partially" : "get the whole file, since it has no preview";
            throw new MlicException(
                MlicError.Truncated,
                $"it is cut short, at {data.Length} of {header.ToInfo().ByteCount} bytes; {remedy}"
            )
            {
                Remedy = hasPreview ? Remedy.AllowPartial : Remedy.None,
            };
        }
        if (payload.Length > header.PayloadBytes || !((options.AllowPartial && hasPreview) || IsIntact(header, payload)))
            throw FileHeader.Damaged();
        return header;
    }

    /// <summary>The pixels' memory is taken only once the latent has decoded, so a false size costs little.</summary>
    public static MlicPicture Decode(Session session, FileHeader header, ReadOnlySpan<byte> data, DecodeOptions options, int threads = 1)
    {
        Content content = Read(session, header, data, options);
        PixelLayout layout = content.Framing.Layout(header.Layout.Format);
        byte[] pixels = Limits.Allocate(layout);
        Render(session, header, content, pixels, layout, threads);
        return new MlicPicture(pixels, layout, content.Framing.Describe(header.Metadata), content.Slices, content.TotalSlices);
    }

    /// <summary>Decodes the latent, and finds the layer if it is there and wanted. It counts as one more slice.</summary>
    public static Content Read(Session session, FileHeader header, ReadOnlySpan<byte> data, DecodeOptions options)
    {
        ReadOnlySpan<byte> payload = data[header.Length..];
        int baseSlices = header.Base.IsEmpty ? 0 : session.Model.Slices,
            wanted = options.Slices ?? int.MaxValue;
        bool hasLayer = header.LayerBytes > 0,
            isIntact = !options.AllowPartial || IsIntact(header, payload),
            readsLayer = hasLayer && isIntact && (wanted > baseSlices || baseSlices == 0);
        var planes = new Planes(header.Layout.Format, HasAlpha: baseSlices == 0 && header.Layout.Format.HasAlpha(), HasColour: true);
        LayerReader? layer = readsLayer ? new(payload[header.BaseBytes..], planes, header) : null;
        if (layer is not null && layer.Plan.Mode == LayerMode.Whole != (baseSlices == 0))
            throw FileHeader.Damaged();

        double baseShare =
            baseSlices == 0 ? 0
            : readsLayer ? 0.5
            : 1;
        var progress = new ProgressRange(options.Progress);
        var content = new Content(
            Framing.Of(header.Layout, options),
            layer,
            readsLayer ? 1 : 0,
            baseSlices + (hasLayer ? 1 : 0),
            progress.Part(LatentShare * baseShare, baseShare),
            progress.Part(baseShare, 1)
        );
        if (baseSlices == 0)
            return content;
        var reader = new LatentReader(session, header, payload.Length >= header.BaseBytes, progress.Part(0, LatentShare * baseShare))
        {
            Salvages = !isIntact,
        };
        Tensor latent = reader.Read(payload[..Math.Min(payload.Length, header.BaseBytes)], Math.Min(wanted, baseSlices));

        // A refinement needs the very base that it was made from.
        bool inFloat = options.FloatSynthesis && layer?.Plan.Refines != true;
        return content with
        {
            Latent = session.Executor.Convert(latent, inFloat ? NumberFormat.Float : NumberFormat.Fixed),
            Slices = content.Slices + reader.Slices,
        };
    }

    /// <summary>Returns the slices that went into the pixels.</summary>
    public static int Render(Session session, FileHeader header, Content content, Memory<byte> pixels, PixelLayout layout, int threads)
    {
        (PixelFormat own, PixelFormat format) = (header.Layout.Format, layout.Format);
        var picture = new Raster(pixels, ScreenFormats.Straight(layout), Samples.Convert(header.Peak, own.IsDeep(), format.IsDeep()));
        var crew = new Crew(threads, session.Executor.Cancellation);
        if (content.Framing.IsAllOf(header.Layout))
        {
            RenderWhole(session, header, content, picture, crew);
        }
        else
        {
            Raster whole = picture.Blank(
                new(header.Layout.Width, header.Layout.Height),
                PixelFormats.Of(format.IsGray(), own.HasAlpha() || format.HasAlpha(), format.IsDeep())
            );
            RenderWhole(session, header, content, whole, crew);
            content.Framing.Cut(whole, picture, crew);
        }
        if (ScreenFormats.NeedsConversion(layout))
            ScreenFormats.Finish(picture, format);
        return content.Slices;
    }

    private static void RenderWhole(Session session, FileHeader header, Content content, Raster picture, Crew crew)
    {
        (PixelFormat own, PixelLayout layout) = (header.Layout.Format, picture.Layout);
        Raster basis =
            content.Layer?.Plan.Refines == true && (layout.Format.IsDeep() != own.IsDeep() || (layout.Format.IsGray() && !own.IsGray()))
                ? picture.Blank(picture.Bounds.Size, own) with
                {
                    Peak = header.Peak,
                }
                : picture;
        if (content.Latent.Exists)
        {
            for (int y = 0; header.Base != basis.Bounds && y < layout.Height; y++)
                basis.Row(y).Clear();
            session.Synthesise(content.Latent, header.Step, basis.Part(header.Base), own.IsGray(), content.SynthesisProgress);
        }
        if (content.Layer?.Plan.Planes.HasAlpha != true)
            AlphaPlane.Expand(header, picture, crew);
        content.Layer?.Read(picture, basis, crew, content.LayerProgress);
    }

    private static bool IsIntact(FileHeader header, ReadOnlySpan<byte> payload) =>
        payload.Length == header.PayloadBytes && Crc32.HashToUInt32(payload) == header.PayloadChecksum;

    /// <summary>A stream that has been read as far as it can be without memory for its pixels.</summary>
    internal readonly record struct Content(
        Framing Framing,
        LayerReader? Layer,
        int Slices,
        int TotalSlices,
        ProgressRange SynthesisProgress,
        ProgressRange LayerProgress
    )
    {
        public Tensor Latent { get; init; }
    }
}
