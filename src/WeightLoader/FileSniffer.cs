namespace Mlic.Native.WeightLoader;

/// <summary>Recognises what people get in place of the weights that they meant to download.</summary>
internal static class FileSniffer
{
    /// <summary>Says what a file is, from its first bytes, or else returns <paramref name="otherwise"/>.</summary>
    public static string Explain(ReadOnlySpan<byte> start, string otherwise) =>
        start.IsEmpty ? "the file is empty; download it again"
        : start.StartsWith("version https://git-lfs"u8) ? "it is a Git LFS pointer, not the weights; fetch them with 'git lfs pull'"
        : start.TrimStart(" \t\r\n"u8).StartsWith("<"u8)
            ? "it is a web page, not the weights; download the file itself, past any confirmation page"
        : start.StartsWith([(byte)0x1F, (byte)0x8B]) ? "it is compressed with gzip; unpack it first"
        : otherwise;
}
