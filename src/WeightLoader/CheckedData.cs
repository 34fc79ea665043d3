using System.Buffers;
using System.IO.Hashing;

namespace Mlic.Native.WeightLoader;

/// <summary>
/// The end of a stream that someone else might overwrite. It is read through once, for a hash of each block, and every later read
/// gives those very bytes or fails.
/// </summary>
internal sealed class CheckedData
{
    private const int BlockBytes = 1 << 15;

    /// <summary>Weights are read a filter at a time, by several threads, so a few checked blocks are kept.</summary>
    private readonly (long Block, byte[]? Bytes)[] kept = new (long, byte[]?)[32];

    private readonly Stream stream;
    private readonly long start,
        length;
    private readonly ulong[] hashes;

    /// <param name="whole">Is given all the bytes from <paramref name="start"/> on.</param>
    public CheckedData(Stream stream, long start, XxHash3 whole)
    {
        (this.stream, this.start, length) = (stream, start, stream.Length - start);
        hashes = new ulong[(length + BlockBytes - 1) / BlockBytes];
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BlockBytes);
        stream.Position = start;
        for (int block = 0; block < hashes.Length; block++)
        {
            Span<byte> bytes = buffer.AsSpan(0, LengthOf(block));
            stream.ReadExactly(bytes);
            whole.Append(bytes);
            hashes[block] = XxHash3.HashToUInt64(bytes);
        }
        ArrayPool<byte>.Shared.Return(buffer);
    }

    /// <summary>One thread reads at a time.</summary>
    /// <param name="position">In the stream.</param>
    public void Read(long position, Span<byte> bytes)
    {
        for (int done = 0, count; done < bytes.Length; done += count)
        {
            (long block, long offset) = Math.DivRem(position + done - start, BlockBytes);
            count = (int)Math.Min(bytes.Length - done, BlockBytes - offset);
            Load(block).AsSpan((int)offset, count).CopyTo(bytes[done..]);
        }
    }

    private int LengthOf(long block) => (int)Math.Min(BlockBytes, length - block * BlockBytes);

    private byte[] Load(long block)
    {
        ref (long Block, byte[]? Bytes) slot = ref kept[block % kept.Length];
        if (slot.Bytes is not null && slot.Block == block)
            return slot.Bytes;
        slot = (-1, slot.Bytes ?? new byte[BlockBytes]);
        Span<byte> bytes = slot.Bytes.AsSpan(0, LengthOf(block));
        stream.Position = start + block * BlockBytes;
        if (
            stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) < bytes.Length
            || XxHash3.HashToUInt64(bytes) != hashes[block]
        )
            throw new InvalidDataException(
                "the model was overwritten while it was open; open it again, and replace such a file by renaming"
            );
        slot.Block = block;
        return slot.Bytes;
    }
}
