using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>The 8-bit or 16-bit samples of a row, by index.</summary>
internal static class Samples
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Read(ReadOnlySpan<byte> row, int index, bool deep) =>
        deep ? BinaryPrimitives.ReadUInt16LittleEndian(row[(2 * index)..]) : row[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write(Span<byte> row, int index, bool deep, int value)
    {
        if (deep)
            BinaryPrimitives.WriteUInt16LittleEndian(row[(2 * index)..], (ushort)value);
        else
            row[index] = (byte)value;
    }

    /// <summary>From one depth to another, to the nearest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Convert(int value, bool fromDeep, bool toDeep) =>
        fromDeep == toDeep ? value
        : toDeep ? 257 * value
        : (value + 128) / 257;

    /// <summary>Where red, green and blue lie in a pixel.</summary>
    public static (int Red, int Green, int Blue) ColourOffsets(PixelFormat format) =>
        format.IsGray() ? (0, 0, 0)
        : format is PixelFormat.Bgra8 or PixelFormat.Bgr8 ? (2, 1, 0)
        : (0, 1, 2);
}
