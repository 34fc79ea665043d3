using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;

namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>The two containers that <c>torch.save</c> writes: a pickle that describes the tensors, and their storages.</summary>
internal static class TorchFile
{
    /// <summary>No checkpoint deflates better than this; a zip that claims to is refused unread.</summary>
    private const int LargestCompressionRatio = 100;

    /// <summary>The start of the number that opens a legacy file, in a binary pickle.</summary>
    private static ReadOnlySpan<byte> LegacyMagic => [0x6C, 0xFC, 0x9C, 0x46, 0xF9];

    public static bool IsLegacy(ReadOnlySpan<byte> start) =>
        start.StartsWith("L119547037146038801333356"u8) || (start is [(byte)Opcode.Proto, ..] && start.IndexOf(LegacyMagic) > 0);

    public static Dictionary<string, CheckpointTensor> ReadZip(Stream stream)
    {
        var entries = new Dictionary<string, ZipArchiveEntry>();
        try
        {
            // Everything lies in one folder, which is named after the file as it was first saved.
            foreach (ZipArchiveEntry entry in new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true).Entries)
                entries[entry.FullName[(entry.FullName.IndexOf('/', StringComparison.Ordinal) + 1)..]] = entry;
        }
        catch (Exception error) when (error is InvalidDataException or IOException or ArgumentException)
        {
            throw Checkpoint.CutShort(error);
        }

        byte[] Extract(string name, long limit) =>
            entries.TryGetValue(name, out ZipArchiveEntry? entry)
                ? Inflate(entry, Math.Min(limit, stream.Length * LargestCompressionRatio))
                : throw new InvalidDataException(
                    $"the zip lacks {name}, so it is not a whole PyTorch checkpoint; if it holds one, unzip it first"
                );

        if (entries.ContainsKey("byteorder") && Extract("byteorder", 16).AsSpan().StartsWith("big"u8))
            throw BigEndian();
        object? root = new PickleReader(new MemoryStream(Extract("data.pkl", ReadLimits.HeaderBytes))).Read();
        return new TensorFinder(key => Extract($"data/{key}", Array.MaxLength)).Find(root);
    }

    /// <summary>Five pickles (magic, version, system, contents, storage keys), then each storage after its element count.</summary>
    public static Dictionary<string, CheckpointTensor> ReadLegacy(Stream stream)
    {
        new PickleReader(stream).Read();
        new PickleReader(stream).Read();
        if (
            new PickleReader(stream).Read() is PickleObject system
            && system.Entries.Exists(entry => entry is ("little_endian", false or 0L))
        )
            throw BigEndian();
        var contents = new PickleReader(stream);
        object? root = contents.Read();

        var types = new Dictionary<string, ElementType>();
        foreach (PicklePersistentId id in contents.PersistentIds)
        {
            if (TensorFinder.StorageOf(id) is var (type, key, _))
                types[key] = type;
        }

        var ranges = new Dictionary<string, (long Offset, long Bytes)>();
        foreach (string key in (new PickleReader(stream).Read() as PickleObject)?.Items.OfType<string>() ?? [])
        {
            ElementType type = types.GetValueOrDefault(key)
                ?? throw new InvalidDataException("the checkpoint lists a storage that no tensor uses");
            if (type.Bytes == 0)
                throw new InvalidDataException($"the checkpoint holds the type {type.Name}, which cannot be read; save it as float32");
            ulong count = BinaryPrimitives.ReadUInt64LittleEndian(Checkpoint.ReadRange(stream, stream.Position, 8));
            if (count > (ulong)((stream.Length - stream.Position) / type.Bytes))
                throw Checkpoint.CutShort();
            ranges[key] = (stream.Position, (long)count * type.Bytes);
            stream.Position += ranges[key].Bytes;
        }
        return new TensorFinder(key =>
            ranges.TryGetValue(key, out var range)
                ? Checkpoint.ReadRange(stream, range.Offset, range.Bytes)
                : throw new InvalidDataException($"the checkpoint lacks the storage {key}")
        ).Find(root);
    }

    private static byte[] Inflate(ZipArchiveEntry entry, long limit)
    {
        if ((ulong)entry.Length > (ulong)limit)
            throw new InvalidDataException($"the zip entry {entry.FullName} is too large");
        var bytes = new byte[entry.Length];
        try
        {
            using Stream content = entry.Open();
            content.ReadExactly(bytes);
        }
        catch (Exception error) when (error is InvalidDataException or IOException or ArgumentException or NotSupportedException)
        {
            throw Damaged(entry, error);
        }
        // PyTorch can be told to leave the checksums out.
        return entry.Crc32 == 0 || Crc32.HashToUInt32(bytes) == entry.Crc32 ? bytes : throw Damaged(entry, null);
    }

    private static InvalidDataException Damaged(ZipArchiveEntry entry, Exception? cause) =>
        new($"the zip entry {entry.FullName} is damaged; download the file again", cause);

    private static InvalidDataException BigEndian() => new("the checkpoint is big-endian; save it again on a little-endian machine");
}
