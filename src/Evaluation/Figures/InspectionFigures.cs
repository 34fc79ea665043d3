using System.Drawing;
using Mlic.Native.Diagnostics;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using static System.FormattableString;

namespace Mlic.Native.Evaluation.Figures;

/// <summary>One panel of a <see cref="Sheet"/>.</summary>
internal sealed record Figure(string Name, Action<Sheet> Draw);

/// <summary>The figures of one coded picture: what came back, its errors, where its bits went, and its attention maps.</summary>
internal sealed class InspectionFigures
{
    private const int Side = Inspection.Side;
    private readonly PixelLayout layout;

    /// <param name="slice">The slice whose attention to draw, from 1.</param>
    /// <param name="pixel">The pixel whose attention to draw.</param>
    public InspectionFigures(
        MlicCodec codec,
        MlicPicture picture,
        byte[] stream,
        int slice,
        (int X, int Y) pixel,
        CancellationToken cancellation
    )
    {
        MlicPicture decoded = codec.Decode(stream, null, cancellation);
        var seen = Inspection.Of(codec, stream, slice - 1, pixel, cancellation);
        var mark = new Point(pixel.X, pixel.Y);
        (layout, Psnr, BitsBySlice) = (picture.Layout, Fidelity.Psnr(picture, decoded), seen.BitsBySlice);
        BitsPerPixel = 8.0 * stream.Length / layout.PixelCount;
        Summary = Invariant($"{stream.Length} bytes, {BitsPerPixel:F3} bpp, {Psnr:F2} dB");

        float[] density = Array.ConvertAll(seen.Bits, bits => bits / (Side * Side));
        (string, double)[] bytes = [.. BitsBySlice.Select((bits, n) => (n == 0 ? "hyper" : $"{n}", bits / 8))];
        All =
        [
            new("decoded", sheet => sheet.AddPicture($"Decoded: {Summary}", decoded, mark)),
            new("error", sheet => sheet.AddMap("Error", "levels of 255, RMS over the colours", Errors(picture, decoded), layout.Width, 1)),
            new("bits", sheet => sheet.AddMap("Where the bits went", "bits per pixel", density, seen.Width, Side)),
            new("slices", sheet => sheet.AddBars("Bytes by slice", bytes)),
            .. Attention("intra-attention", "Intra", seen.IntraAttention),
            .. Attention("inter-attention", "Inter", seen.InterAttention),
        ];

        Figure[] Attention(string name, string kind, float[]? map)
        {
            string title = $"{kind}-slice attention of slice {slice}, from {pixel.X},{pixel.Y}";
            return map is null ? [] : [new(name, sheet => sheet.AddMap(title, "times an even spread", map, seen.Width, Side, mark))];
        }
    }

    public IReadOnlyList<Figure> All { get; }
    public double Psnr { get; }
    public double BitsPerPixel { get; }
    public string Summary { get; }

    /// <inheritdoc cref="Inspection.BitsBySlice"/>
    public double[] BitsBySlice { get; }

    /// <summary>The picture as 8-bit RGB, if its file has more than the learned transform's part; otherwise null.</summary>
    public static MlicPicture? ForTransformAlone(MlicPicture picture, byte[] file) =>
        FileHeader.Read(file, 0) is { Parts: not null } header ? Channels.ToVisibleRgb8(picture, header.Peak) : null;

    public void WritePng(Stream output, IReadOnlyList<Figure> figures)
    {
        var sheet = new Sheet(layout, figures.Count);
        foreach (Figure figure in figures)
            figure.Draw(sheet);
        PictureWriter.Write(output, sheet.Picture, ".png");
    }

    private static float[] Errors(MlicPicture original, MlicPicture decoded)
    {
        (byte[] a, byte[] b) = (Channels.ToRgb8(original).Pixels, Channels.ToRgb8(decoded).Pixels);
        var errors = new float[a.Length / 3];
        for (int i = 0; i < a.Length; i++)
            errors[i / 3] += (a[i] - b[i]) * (a[i] - b[i]) / 3f;
        return Array.ConvertAll(errors, MathF.Sqrt);
    }
}
