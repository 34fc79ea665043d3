using System.Text;
using System.Xml;
using System.Xml.Linq;

namespace Mlic.Native.Format;

/// <summary>
/// An XMP packet, parsed in order to change it. Most packets need no change, and travel as their bytes. A property is an attribute or
/// a child of an <c>rdf:Description</c>.
/// </summary>
internal sealed class XmpPacket
{
    /// <summary>Building and copying a tree takes time and stack for each level.</summary>
    private const int DeepestLevel = 64;

    private const string Google = "http://ns.google.com/photos/",
        GainMaps = "http://ns.adobe.com/hdr-gain-map/";

    private static readonly XNamespace Rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
        Notes = "http://ns.adobe.com/xmp/note/";
    private static readonly XName ExtensionPointer = Notes + "HasExtendedXMP",
        Description = Rdf + "Description";

    private readonly XElement root,
        graph;

    private XmpPacket(XElement root, XElement graph) => (this.root, this.graph) = (root, graph);

    /// <summary>The properties that point at something else in the picture's file.</summary>
    public static XmpPointers PointersIn(ReadOnlySpan<byte> packet) =>
        MayPoint(packet) ? Parse(packet)?.Properties.Aggregate(XmpPointers.None, (all, each) => all | PointsAt(each)) ?? 0 : 0;

    /// <summary>The packet, with none of those properties.</summary>
    public static ReadOnlyMemory<byte> WithoutPointers(ReadOnlyMemory<byte> packet) =>
        PointersIn(packet.Span) == XmpPointers.None ? packet : Parse(packet.Span)!.Without(each => PointsAt(each) != 0).ToBytes();

    /// <summary>One packet of a JPEG's standard XMP and its extension, or null if either is not XMP.</summary>
    public static byte[]? Join(ReadOnlySpan<byte> standard, ReadOnlySpan<byte> extension)
    {
        if (Parse(standard) is not { } whole || Parse(extension) is not { } rest)
            return null;
        foreach (XElement description in rest.graph.Elements(Description))
            whole.graph.Add(SelfContained(description));
        return whole.Without(each => NameOf(each) == ExtensionPointer).ToBytes();
    }

    /// <summary>Moves the largest properties into an extension, until the rest fits. Null if it never does, or is not XMP.</summary>
    /// <param name="nameOf">Gives the name by which the standard part points at the extension.</param>
    public static (byte[] Standard, byte[] Extension)? Split(ReadOnlySpan<byte> packet, int limit, Func<byte[], string> nameOf)
    {
        const int PointerBytes = 256;
        if (Parse(packet) is not { } standard || Parse(packet) is not { } extension)
            return null;
        (HashSet<XName> moved, long left) = ([], standard.ToBytes().Length + PointerBytes);
        foreach ((XName name, int bytes) in standard.Properties.Select(each => (NameOf(each), SizeOf(each))).OrderBy(each => -each.Item2))
            left -= left > limit && moved.Add(name) ? bytes : 0;
        byte[] rest = extension.Without(each => !moved.Contains(NameOf(each))).ToBytes();
        standard.Without(each => moved.Contains(NameOf(each)));
        standard.graph.Add(
            new XElement(
                Description,
                new XAttribute(Rdf + "about", ""),
                new XAttribute(XNamespace.Xmlns + "xmpNote", Notes),
                new XAttribute(ExtensionPointer, nameOf(rest))
            )
        );
        return standard.ToBytes() is var main && main.Length <= limit ? (main, rest) : null;
    }

    private IEnumerable<XObject> Properties =>
        graph
            .Elements(Description)
            .SelectMany(description =>
                description
                    .Attributes()
                    .Where(each => !each.IsNamespaceDeclaration && each.Name.Namespace != Rdf)
                    .Concat<XObject>(description.Elements())
            );

    /// <summary>Spares nearly every picture the start of the XML parser.</summary>
    private static bool MayPoint(ReadOnlySpan<byte> packet) =>
        packet.IndexOf("ns.google.com/photos/"u8) >= 0 || packet.IndexOf("hdr-gain-map"u8) >= 0 || packet.IndexOf("HasExtendedXMP"u8) >= 0;

    private static XmpPacket? Parse(ReadOnlySpan<byte> packet)
    {
        byte[] bytes = packet.TrimEnd((byte)0).ToArray();
        try
        {
            using (var scout = XmlReader.Create(new MemoryStream(bytes)))
            {
                while (scout.Read())
                {
                    if (scout.Depth > DeepestLevel)
                        return null;
                }
            }
            using var reader = XmlReader.Create(new MemoryStream(bytes));
            var root = XElement.Load(reader);
            return root.DescendantsAndSelf(Rdf + "RDF").FirstOrDefault() is { } graph ? new(root, graph) : null;
        }
        catch (Exception error) when (error is XmlException or ArgumentException)
        {
            return null;
        }
    }

    private static XmpPointers PointsAt(XObject property) =>
        NameOf(property) switch
        {
            var name when name == ExtensionPointer => XmpPointers.Extension,
            var name when name.NamespaceName.StartsWith(GainMaps, StringComparison.Ordinal) => XmpPointers.GainMap,
            var name when !name.NamespaceName.StartsWith(Google, StringComparison.Ordinal) => XmpPointers.None,
            { LocalName: var local } when local.StartsWith("MotionPhoto", StringComparison.Ordinal) => XmpPointers.Video,
            { LocalName: var local } when local.StartsWith("MicroVideo", StringComparison.Ordinal) => XmpPointers.Video,

            // A container's directory lists all that follows the picture. Dynamic Depth's device holds one, and describes its items.
            { LocalName: "Directory" or "Cameras" or "Profiles" or "Container" } => XmpPointers.Attachments,
            _ => XmpPointers.None,
        };

    private static XName NameOf(XObject property) => (property as XAttribute)?.Name ?? ((XElement)property).Name;

    private static int SizeOf(XObject property) =>
        Encoding.UTF8.GetByteCount((property as XAttribute)?.Value ?? ((XElement)property).Value);

    /// <summary>A copy that declares the prefixes of its ancestors itself.</summary>
    private static XElement SelfContained(XElement element)
    {
        var copy = new XElement(element);
        foreach (XAttribute prefix in element.Ancestors().Attributes().Where(each => each.Name.Namespace == XNamespace.Xmlns))
            copy.SetAttributeValue(prefix.Name, copy.Attribute(prefix.Name)?.Value ?? prefix.Value);
        return copy;
    }

    /// <summary>Also drops the prefixes that are then unused, since some programs only search a packet for a namespace.</summary>
    private XmpPacket Without(Func<XObject, bool> isRemoved)
    {
        XObject[] removed = [.. Properties.Where(isRemoved)];
        removed.OfType<XAttribute>().Remove();
        removed.OfType<XElement>().Remove();
        HashSet<string> used =
        [
            .. root.DescendantsAndSelf()
                .SelectMany(element => element.Attributes().Select(each => each.Name).Append(element.Name))
                .Select(name => name.NamespaceName),
        ];
        root.DescendantsAndSelf()
            .Attributes()
            .Where(each => each.Name.Namespace == XNamespace.Xmlns && !used.Contains(each.Value))
            .Remove();
        return this;
    }

    private byte[] ToBytes()
    {
        var bytes = new MemoryStream();
        var settings = new XmlWriterSettings
        {
            Encoding = new UTF8Encoding(),
            OmitXmlDeclaration = true,
            NewLineHandling = NewLineHandling.Entitize,
        };
        using (var writer = XmlWriter.Create(bytes, settings))
            root.Save(writer);
        return bytes.ToArray();
    }
}

/// <summary>What XMP can point at, beyond the packet and the picture.</summary>
[Flags]
internal enum XmpPointers
{
    None = 0,
    Extension = 1,
    GainMap = 2,
    Video = 4,
    Attachments = 8,
}
