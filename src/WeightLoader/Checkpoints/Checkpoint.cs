using System.Buffers.Binary;

namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>Reads the tensors of a PyTorch or safetensors file, which it recognises by content. Nothing in the file is run.</summary>
internal static class Checkpoint
{
    /// <summary>Every tensor, under its dotted path. Their values are read from the stream on demand, so it must stay open.</summary>
    public static IReadOnlyDictionary<string, CheckpointTensor> Read(Stream stream)
    {
        var buffer = new byte[32];
        ReadOnlySpan<byte> start = buffer.AsSpan(0, stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false));
        stream.Position = 0;
        try
        {
            if (start.StartsWith("PK\x03\x04"u8))
                return TorchFile.ReadZip(stream);
            if (TorchFile.IsLegacy(start))
                return TorchFile.ReadLegacy(stream);
            if (start.Length > 8 && start[8] == '{' && BinaryPrimitives.ReadUInt64LittleEndian(start) < uint.MaxValue)
                return SafetensorsFile.Read(stream);
        }
        catch (EndOfStreamException error)
        {
            throw CutShort(error);
        }
        throw new InvalidDataException(
            start.StartsWith(ModelFile.Signature)
                ? "it is already a .mlicw model; pass it with --model"
                : FileSniffer.Explain(start, "it is neither a PyTorch checkpoint nor a safetensors file")
        );
    }

    public static InvalidDataException CutShort(Exception? cause = null) => new("the file is cut short; download it again", cause);

    /// <summary>Reads bytes that the file claims to hold, after checking that it does.</summary>
    public static byte[] ReadRange(Stream stream, long offset, long length)
    {
        if (offset < 0 || length < 0 || length > stream.Length - offset)
            throw CutShort();
        if (length > Array.MaxLength)
            throw new InvalidDataException("the file holds a block of over 2 GB");
        var bytes = new byte[length];
        stream.Position = offset;
        stream.ReadExactly(bytes);
        return bytes;
    }
}
