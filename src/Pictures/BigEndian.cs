using System.Buffers.Binary;

namespace Mlic.Native.Pictures;

/// <summary>The numbers of PNG, JPEG and ICC.</summary>
internal static class BigEndian
{
    public static int Short(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadUInt16BigEndian(bytes);

    public static int Word(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadInt32BigEndian(bytes);

    public static byte[] Short(int value) => [(byte)(value >> 8), (byte)value];

    public static byte[] Words(params ReadOnlySpan<int> values)
    {
        var bytes = new byte[4 * values.Length];
        for (int i = 0; i < values.Length; i++)
            BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(4 * i), values[i]);
        return bytes;
    }
}
