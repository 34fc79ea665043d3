using System.IO.Hashing;
using Mlic.Native.Container;

namespace Mlic.Native.Pipeline;

/// <summary>From a stream's bytes to pixels.</summary>
internal static class PictureDecoder
{
    /// <summary>Of the time, for progress reports.</summary>
    private const double LatentShare = 0.4;

    /// <summary>Makes every check that needs no decoding, so that a bad stream is refused before memory is taken.</summary>
    public static StreamHeader Admit(MlicCodecOptions limits, ReadOnlySpan<byte> data, DecodeOptions options)
    {
        if (options.Slices is < 0)
            throw new ArgumentOutOfRangeException(nameof(options), "The number of slices cannot be negative.");
        var header = StreamHeader.Read(data, limits.MaxMetadataBytes);
        Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);

        ReadOnlySpan<byte> payload = data[header.Length..];
        if (payload.Length < header.PayloadBytes && !options.AllowPartial)
            throw new MlicException(
                MlicError.Truncated,
                $"it is cut short, at {data.Length} of {header.ToInfo().ByteCount} bytes; get the whole file, or decode it partially"
            )
            {
                Remedy = Remedy.AllowPartial,
            };
        if (
            payload.Length > header.PayloadBytes
            || (payload.Length == header.PayloadBytes && Crc32.HashToUInt32(payload) != header.PayloadChecksum)
        )
            throw StreamHeader.Damaged();
        return header;
    }

    /// <summary>The pixels' memory is taken only once the latent has decoded, so a false size costs little.</summary>
    public static MlicPicture Decode(Session session, StreamHeader header, ReadOnlySpan<byte> data, DecodeOptions options)
    {
        (Tensor latent, int slices) = ReadLatent(session, header, data, options);
        byte[] pixels = Limits.Allocate(header.Layout);
        Render(session, header, latent, pixels, header.Layout, options);
        return new MlicPicture(pixels, header.Layout, header.Metadata, slices, session.Model.Slices);
    }

    public static (Tensor Latent, int Slices) ReadLatent(
        Session session,
        StreamHeader header,
        ReadOnlySpan<byte> data,
        DecodeOptions options
    )
    {
        ReadOnlySpan<byte> payload = data[header.Length..];
        var reader = new LatentReader(
            session,
            header,
            payload.Length == header.PayloadBytes,
            new ProgressRange(options.Progress, 0, LatentShare)
        );
        Tensor latent = reader.Read(payload, Math.Min(options.Slices ?? int.MaxValue, session.Model.Slices));
        return (session.Executor.Convert(latent, options.FloatSynthesis ? NumberFormat.Float : NumberFormat.Fixed), reader.Slices);
    }

    public static ProgressRange SynthesisProgress(DecodeOptions options) => new(options.Progress, LatentShare, 1);

    public static void Render(
        Session session,
        StreamHeader header,
        Tensor latent,
        Span<byte> pixels,
        PixelLayout layout,
        DecodeOptions options
    )
    {
        AlphaPlane.Expand(header, pixels, layout);
        session.Synthesise(latent, pixels, layout, header.Layout.Format.IsGray(), SynthesisProgress(options));
    }
}
