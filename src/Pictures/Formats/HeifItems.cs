using System.Text;

namespace Mlic.Native.Pictures.Formats;

/// <summary>A box of an ISO media file. Its content is a view: a change goes to the file.</summary>
internal readonly record struct Box(string Type, Memory<byte> Content);

/// <summary>The items of a HEIF file, such as an AVIF: their properties, their references and where their data starts.</summary>
internal sealed class HeifItems
{
    private readonly Dictionary<long, List<(Box Box, Memory<byte> Index)>> properties = [];
    private readonly Dictionary<long, Memory<byte>> data = [];

    public HeifItems(byte[] file)
    {
        Memory<byte> meta = Find(file, "meta") is { Length: >= 4 } found ? found[4..] : throw Damaged(),
            described = Find(meta, "iprp");
        var primary = new Fields(Find(meta, "pitm"));
        Primary = primary.Number(primary.Version() == 0 ? 2 : 4);
        Box[] shared = [.. Boxes(Find(described, "ipco"))];
        foreach (Box box in Boxes(described).Where(box => box.Type == "ipma"))
            Associate(new(box.Content), shared);
        Memory<byte> references = Find(meta, "iref");
        foreach (Box box in references.Length > 4 ? Boxes(references[4..]) : [])
        {
            (Fields fields, int idBytes) = (new(box.Content), references.Span[0] == 0 ? 2 : 4);
            for (long from = fields.Number(idBytes), count = fields.Number(2); count > 0; count--)
                References.Add((box.Type, from, fields.Number(idBytes)));
        }
        Locate(new(Find(meta, "iloc")), file, Find(meta, "idat"));
    }

    public long Primary { get; }

    public IEnumerable<long> All => properties.Keys;

    public List<(string Type, long From, long To)> References { get; } = [];

    /// <summary>The boxes that follow one another, up to the first that is cut.</summary>
    public static IEnumerable<Box> Boxes(Memory<byte> bytes)
    {
        while (bytes.Length >= 8)
        {
            var fields = new Fields(bytes);
            (long size, string type) = (fields.Number(4), Encoding.Latin1.GetString(fields.Take(4).Span));
            int header = size == 1 && bytes.Length >= 16 ? 16 : 8;
            size = header == 16 ? fields.Number(8) : size == 0 ? bytes.Length : size;
            if (size < header || size > bytes.Length)
                break;
            yield return new(type, bytes[header..(int)size]);
            bytes = bytes[(int)size..];
        }
    }

    public IEnumerable<Box> Properties(long item) => (properties.GetValueOrDefault(item) ?? []).Select(property => property.Box);

    /// <summary>Empty if the item has none.</summary>
    public Memory<byte> Property(long item, string type) => Properties(item).FirstOrDefault(box => box.Type == type).Content;

    /// <summary>From the start of an item's data to the end of the file.</summary>
    public Memory<byte> Data(long item) => data.GetValueOrDefault(item);

    /// <summary>Takes properties off an item, in the file.</summary>
    public void Detach(long item, string[] types)
    {
        foreach ((Box _, Memory<byte> index) in (properties.GetValueOrDefault(item) ?? []).Where(each => types.Contains(each.Box.Type)))
            index.Span.Clear();
    }

    private static InvalidDataException Damaged() => new("its list of items is cut short or impossible");

    private static Memory<byte> Find(Memory<byte> bytes, string type) => Boxes(bytes).FirstOrDefault(box => box.Type == type).Content;

    private void Associate(Fields fields, Box[] shared)
    {
        (long version, int indexBytes) = (fields.Number(1), 1 + (int)(fields.Number(3) & 1));
        for (long items = fields.Number(4); items > 0; items--)
        {
            var own = properties[fields.Number(version == 0 ? 2 : 4)] = [];
            for (long count = fields.Number(1); count > 0; count--)
            {
                // The top bit marks a property as essential, and index 0 is none.
                Memory<byte> place = fields.Take(indexBytes);
                long index = new Fields(place).Number(indexBytes) % (1 << 8 * indexBytes - 1);
                if (index > 0)
                    own.Add((index <= shared.Length ? shared[index - 1] : throw Damaged(), place));
            }
        }
    }

    private void Locate(Fields fields, Memory<byte> file, Memory<byte> inline)
    {
        (long version, int sizes) = (fields.Version(), (int)fields.Number(2));
        (int offsetBytes, int lengthBytes, int baseBytes, int indexBytes) = (sizes >> 12, sizes >> 8 & 15, sizes >> 4 & 15, sizes & 15);
        for (long items = fields.Number(version < 2 ? 2 : 4); items > 0; items--)
        {
            long item = fields.Number(version < 2 ? 2 : 4);
            Memory<byte> within = version > 0 && (fields.Number(2) & 15) == 1 ? inline : file;
            fields.Take(2);
            (long start, int extents, int skipped) = (fields.Number(baseBytes), (int)fields.Number(2), version > 0 ? indexBytes : 0);
            var first = new Fields(fields.Take(extents * (skipped + offsetBytes + lengthBytes)));
            if (extents == 0)
                continue;
            first.Take(skipped);
            start += first.Number(offsetBytes);
            data[item] = start >= 0 && first.Number(lengthBytes) <= within.Length - start && start <= within.Length
                ? within[(int)start..]
                : throw new InvalidDataException("it is cut short");
        }
    }

    private sealed class Fields(Memory<byte> rest)
    {
        public Memory<byte> Take(int count)
        {
            Memory<byte> taken = count <= rest.Length ? rest[..count] : throw Damaged();
            rest = rest[count..];
            return taken;
        }

        public long Number(int bytes) => Take(bytes).ToArray().Aggregate(0L, (value, next) => value << 8 | next);

        /// <summary>Passes over the flags that follow it.</summary>
        public long Version() => Number(4) >> 24;
    }
}
