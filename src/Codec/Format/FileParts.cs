using System.Drawing;
using System.Numerics;

namespace Mlic.Native.Format;

/// <summary>How a stream's picture is shared between the learned transform and the pixel layer.</summary>
/// <param name="Base">The part that the transform gives. Colour is 0 outside it, until the layer has been read.</param>
/// <param name="Peak">The largest value of a colour sample: one less than a power of two.</param>
/// <param name="MaxError">The bound that the encoder kept for every sample, if it kept one.</param>
internal sealed record FileParts(Rectangle Base, int Peak, int? MaxError = null, int LayerBytes = 0)
{
    public static FileParts Read(ReadOnlySpan<byte> section, PixelLayout layout)
    {
        var reader = new ByteReader(section, isVerified: true);
        (int bits, int bound, int layerBytes) = (reader.Number(), reader.Number(), reader.Number());
        bool hasBase = reader.Position < section.Length;
        Rectangle part = hasBase ? new(reader.Number(), reader.Number(), reader.Number(), reader.Number()) : default;
        bool fits =
            part is { Width: > 0, Height: > 0 } && (long)part.X + part.Width <= layout.Width && (long)part.Y + part.Height <= layout.Height;
        return
            bits >= 8 && bits <= 8 * layout.Format.SampleBytes() && (hasBase ? fits : layerBytes > 0) && reader.Position == section.Length
            ? new(part, (1 << bits) - 1, bound == 0 ? null : bound - 1, layerBytes)
            : throw FileHeader.Damaged();
    }

    public byte[] ToBytes()
    {
        using var writer = new BinaryWriter(new MemoryStream());
        int[] numbers = [BitOperations.PopCount((uint)Peak), MaxError + 1 ?? 0, LayerBytes, Base.X, Base.Y, Base.Width, Base.Height];
        Array.ForEach(Base.IsEmpty ? numbers[..3] : numbers, writer.Write7BitEncodedInt);
        return writer.Written().ToArray();
    }
}
