using System.IO.Compression;
using Mlic.Native.Imaging;

namespace Mlic.Native.Pictures;

/// <summary>What kind of thing a warning is about.</summary>
internal enum Loss
{
    /// <summary>Something beside the picture, or damage that the file came with.</summary>
    Other,

    /// <summary>The samples were converted, and cannot be converted back.</summary>
    Samples,

    /// <summary>A gain map or a video, which a viewer would show.</summary>
    Attachment,
}

/// <summary>One file being read: the limits that it must keep to, and what has been lost of it.</summary>
internal sealed class Reading(MlicCodecOptions limits)
{
    /// <summary>The one piece of metadata whose loss is always news, since the colours depend on it.</summary>
    public const string Profile = "ICC profile";

    private readonly List<(Loss Kind, string Text)> warnings = [];
    private long metadataBytes;
    private bool isAdmitted;

    /// <summary>Whether the caller will use the metadata. If not, losing some is no news.</summary>
    public bool KeepsMetadata { get; init; } = true;

    /// <summary>Told the picture's pixel count before any pixel is allocated.</summary>
    public Action<long>? Admitted { get; init; }

    /// <summary>The file's format, once that is known.</summary>
    public PictureFormat? Format { get; set; }

    public IReadOnlyList<string> Warnings => warnings.ConvertAll(warning => warning.Text);

    /// <summary>The first warning of a kind, if any.</summary>
    public string? First(Loss kind) => warnings.Where(warning => warning.Kind == kind).Select(warning => warning.Text).FirstOrDefault();

    public void Admit(int width, int height)
    {
        if (width <= 0 || height <= 0)
            throw new InvalidDataException("it has no size");
        Limits.CheckPixels(width, height, limits.MaxPixels);
        if (!isAdmitted)
            Admitted?.Invoke((long)width * height);
        isAdmitted = true;
    }

    /// <summary>Whether a picture inside this one, such as a tile or a thumbnail, is within the limit.</summary>
    public bool Allows(long width, long height) => (double)width * height <= Math.Max(limits.MaxPixels, 1 << 20);

    public void Warn(string warning, Loss kind = Loss.Other)
    {
        const int Most = 32;
        if ((warnings.Count < Most || kind != Loss.Other) && !warnings.Contains((kind, warning)))
            warnings.Add((kind, warning));
    }

    /// <param name="what">Metadata, as in "its XMP".</param>
    /// <param name="why">As in "is damaged".</param>
    public void Drop(string what, string why = "has no place in a .mlic file")
    {
        if (KeepsMetadata || what == Profile)
            Warn($"dropped its {what}, which {why}");
    }

    /// <summary>Counts metadata that takes more memory than it took in the file, and drops what would pass the limit.</summary>
    public bool HasRoom(string what, long bytes)
    {
        metadataBytes += bytes;
        if (metadataBytes > limits.MaxMetadataBytes)
            Drop(what, $"is past the limit of {limits.MaxMetadataBytes} bytes of metadata");
        return metadataBytes <= limits.MaxMetadataBytes;
    }

    /// <summary>Null, with a warning, if it is damaged or too large.</summary>
    public byte[]? Inflate(string what, ReadOnlySpan<byte> compressed)
    {
        using var zlib = new ZLibStream(new MemoryStream(compressed.ToArray()), CompressionMode.Decompress);
        var bytes = new MemoryStream();
        Span<byte> buffer = stackalloc byte[4096];
        try
        {
            for (int read; (read = zlib.Read(buffer)) > 0; bytes.Write(buffer[..read]))
            {
                if (!HasRoom(what, read))
                    return null;
            }

            // The stream says nothing if its input just ends, so look for the checksum of what came out.
            if (compressed.IndexOf(BigEndian.Words(Adler32(bytes.GetBuffer().AsSpan(0, (int)bytes.Length)))) >= 0)
                return bytes.ToArray();
        }
        catch (Exception error) when (error is InvalidDataException or IOException) { }
        Drop(what, "is damaged");
        return null;
    }

    private static int Adler32(ReadOnlySpan<byte> bytes)
    {
        const int Prime = 65521;
        (int sum, int sumOfSums) = (1, 0);
        foreach (byte next in bytes)
            sumOfSums = (sumOfSums + (sum = (sum + next) % Prime)) % Prime;
        return sumOfSums << 16 | sum;
    }
}
