using System.Buffers;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using MessagePack;

namespace Mlic.Native.WeightLoader;

/// <summary>Writes a .mlicw file, as docs/format.md defines it. The same weights give the same bytes on every machine.</summary>
internal static class ModelFileWriter
{
    /// <param name="isHalf">Chooses the tensors to store in half precision.</param>
    public static void Write(
        Stream output,
        ModelDescription description,
        IEnumerable<Parameter> parameters,
        Func<Parameter, bool>? isHalf = null
    )
    {
        Parameter[] sorted = [.. parameters.OrderBy(parameter => parameter.Name, StringComparer.Ordinal)];
        TensorEntry[] entries = Array.ConvertAll(sorted, p => new TensorEntry(p.Name, p.Dimensions, isHalf?.Invoke(p) ?? false));
        byte[] definition = ModelHeader.WriteDefinition(description, entries),
            notes = ModelHeader.WriteNotes(description);

        var identity = new XxHash3();
        identity.Append(definition);
        for (int i = 0; i < sorted.Length; i++)
            identity.Append(Encode(sorted[i], entries[i]));

        var head = new ArrayBufferWriter<byte>();
        var writer = new MessagePackWriter(head);
        writer.WriteRaw(ModelFile.Signature);
        writer.Write(ModelFile.Version);
        writer.WriteUInt64(identity.GetCurrentHashAsUInt64());
        writer.WriteUInt64(XxHash3.HashToUInt64(notes));
        writer.WriteUInt32((uint)(definition.Length + notes.Length));
        writer.Write(notes);
        writer.Write(definition);
        writer.WriteRaw([MessagePackCode.Bin32]);
        writer.Flush();
        System.Buffers.Binary.BinaryPrimitives.WriteUInt32BigEndian(head.GetSpan(4), checked((uint)entries.Sum(entry => entry.Bytes)));
        head.Advance(4);

        output.Write(head.WrittenSpan);
        for (int i = 0; i < sorted.Length; i++)
            output.Write(Encode(sorted[i], entries[i]));
    }

    private static ReadOnlySpan<byte> Encode(Parameter parameter, TensorEntry entry)
    {
        float[] values = (parameter as ArrayParameter)?.Values ?? parameter.ToArray();
        ModelFile.CheckValues(parameter.Label, values);
        if (!entry.IsHalf)
            return MemoryMarshal.AsBytes(values.AsSpan());
        var halves = new Half[values.Length];
        for (int i = 0; i < halves.Length; i++)
            halves[i] = (Half)values[i];
        return MemoryMarshal.AsBytes(halves.AsSpan());
    }
}
