namespace Mlic.Native.Pictures.Metadata;

/// <summary>Photoshop's list of resources, in which JPEG and PNG hold IPTC data. The rest is mostly the state of its editor.</summary>
internal static class PhotoshopResources
{
    private const int Iptc = 0x0404, FirstPath = 0x07D0, LastPath = 0x0BB6;

    public static ReadOnlySpan<byte> Signature => "8BIM"u8;

    public static byte[] AroundIptc(ReadOnlySpan<byte> iptc) =>
        [.. Signature, .. BigEndian.Short(Iptc), 0, 0, .. BigEndian.Words(iptc.Length), .. iptc, .. new byte[iptc.Length % 2]];

    public static ReadOnlyMemory<byte> IptcIn(ReadOnlyMemory<byte> resources, Reading reading)
    {
        ReadOnlyMemory<byte> iptc = default;
        while (resources.Length > 6 && resources.Span.StartsWith(Signature))
        {
            // A number, a counted name and counted content, each padded to an even length.
            int id = BigEndian.Short(resources.Span[4..]), start = 6 + (resources.Span[6] + 2 & ~1) + 4;
            int length = start <= resources.Length ? BigEndian.Word(resources.Span[(start - 4)..]) : -1;
            if (length < 0 || length > resources.Length - start)
            {
                reading.Drop(id == Iptc ? "IPTC data" : "list of Photoshop resources", "is damaged");
                break;
            }
            if (id is >= FirstPath and <= LastPath)
                reading.Drop("Photoshop path");
            iptc = id == Iptc ? resources.Slice(start, length) : iptc;
            resources = resources[Math.Min(resources.Length, start + length + length % 2)..];
        }
        return iptc;
    }
}
