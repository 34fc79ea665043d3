using System.Buffers;
using MessagePack;

namespace Mlic.Native.WeightLoader;

/// <summary>
/// A model file's two MessagePack headers: the definition, which the model's id covers, and the notes, which it does not.
/// </summary>
internal static class ModelHeader
{
    public static byte[] WriteDefinition(ModelDescription description, IReadOnlyList<TensorEntry> tensors)
    {
        var buffer = new ArrayBufferWriter<byte>();
        var writer = new MessagePackWriter(buffer);
        writer.WriteArrayHeader(4);
        writer.Write(description.Family);
        writer.Write((int)description.Traits);
        writer.WriteArrayHeader(description.HyperFrequencies.Count);
        foreach (int[] frequencies in description.HyperFrequencies)
            WriteIntegers(ref writer, frequencies);
        writer.WriteArrayHeader(tensors.Count);
        foreach (TensorEntry tensor in tensors)
        {
            writer.WriteArrayHeader(3);
            writer.Write(tensor.Name);
            writer.Write(tensor.IsHalf ? "f16" : "f32");
            WriteIntegers(ref writer, tensor.Dimensions);
        }
        writer.Flush();
        return buffer.WrittenSpan.ToArray();
    }

    public static byte[] WriteNotes(ModelDescription description)
    {
        var buffer = new ArrayBufferWriter<byte>();
        var writer = new MessagePackWriter(buffer);
        writer.WriteArrayHeader(description.DefaultStep is not null ? 6 : description.BearsLargeTiles is null ? 4 : 5);
        writer.Write(description.CoarsestStep);
        writer.Write(description.FinestStep);
        writer.Write(description.DefaultQuality);
        writer.WriteMapHeader(description.Provenance.Count);
        foreach ((string key, string value) in description.Provenance.OrderBy(pair => pair.Key, StringComparer.Ordinal))
        {
            writer.Write(key);
            writer.Write(value);
        }
        if (description.BearsLargeTiles is { } bears)
            writer.Write(bears);
        else if (description.DefaultStep is not null)
            writer.WriteNil();
        if (description.DefaultStep is { } step)
            writer.Write(step);
        writer.Flush();
        return buffer.WrittenSpan.ToArray();
    }

    public static (ModelDescription Description, TensorEntry[] Tensors) Read(ReadOnlyMemory<byte> definition, ReadOnlyMemory<byte> notes)
    {
        var reader = new MessagePackReader(definition);
        Expect(reader.ReadArrayHeader() == 4);
        string family = ReadText(ref reader);
        var traits = (ModelTraits)reader.ReadInt32();
        if ((traits & ~ModelTraits.All) != 0)
            throw new InvalidDataException("the model has a trait that is unknown to this release");
        var frequencies = new int[reader.ReadArrayHeader()][];
        for (int i = 0; i < frequencies.Length; i++)
            frequencies[i] = ReadIntegers(ref reader);
        var tensors = new TensorEntry[reader.ReadArrayHeader()];
        var names = new HashSet<string>();
        for (int i = 0; i < tensors.Length; i++)
        {
            Expect(reader.ReadArrayHeader() == 3);
            string name = ReadText(ref reader),
                type = ReadText(ref reader);
            Expect(type is "f16" or "f32" && names.Add(name));
            tensors[i] = new TensorEntry(name, ReadIntegers(ref reader), type == "f16");
            Expect(ReadLimits.Count(name, Array.ConvertAll(tensors[i].Dimensions, length => (long)length)) > 0);
        }

        reader = new MessagePackReader(notes);
        int items = reader.ReadArrayHeader();
        Expect(items >= 4);
        (double coarsest, double finest, double quality) = (reader.ReadDouble(), reader.ReadDouble(), reader.ReadDouble());
        Expect(finest > 0 && coarsest > finest && double.IsFinite(coarsest) && quality is >= 0 and <= 100);
        var provenance = new Dictionary<string, string>();
        for (int left = reader.ReadMapHeader(); left > 0; left--)
            provenance[ReadText(ref reader)] = ReadText(ref reader);
        bool? bears = null;
        if (items > 4 && reader.NextMessagePackType == MessagePackType.Boolean)
            bears = reader.ReadBoolean();
        else if (items > 4)
            reader.Skip();
        double? step = items > 5 && reader.NextMessagePackType == MessagePackType.Float ? reader.ReadDouble() : null;
        Expect(step is null || (step > finest && step < coarsest && quality is > 0 and < 100));

        var description = new ModelDescription
        {
            Family = family,
            Traits = traits,
            HyperFrequencies = frequencies,
            CoarsestStep = coarsest,
            FinestStep = finest,
            DefaultQuality = quality,
            Provenance = provenance,
            BearsLargeTiles = bears,
            DefaultStep = step,
        };
        return (description, tensors);
    }

    private static void WriteIntegers(ref MessagePackWriter writer, int[] values)
    {
        writer.WriteArrayHeader(values.Length);
        foreach (int value in values)
            writer.Write(value);
    }

    // The reader refuses an array that is longer than the bytes left, so these allocations are bounded by the header's size.
    private static int[] ReadIntegers(ref MessagePackReader reader)
    {
        var values = new int[reader.ReadArrayHeader()];
        for (int i = 0; i < values.Length; i++)
            values[i] = reader.ReadInt32();
        return values;
    }

    private static string ReadText(ref MessagePackReader reader) => reader.ReadString() ?? throw Malformed();

    private static void Expect(bool condition)
    {
        if (!condition)
            throw Malformed();
    }

    private static InvalidDataException Malformed() => new("the model file's header is malformed");
}
