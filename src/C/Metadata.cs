using System.Runtime.InteropServices;

namespace Mlic.Native.C;

/// <summary><c>mlic_bytes</c>.</summary>
internal readonly unsafe struct Bytes(byte* data, nuint size)
{
    private readonly byte* data = data;
    private readonly nuint size = size;

    public byte[] ToArray() => Pointers.Span(data, size).ToArray();

    public string ToText() => Pointers.StrictUtf8.GetString(Pointers.Span(data, size));
}

/// <summary><c>mlic_text</c>.</summary>
internal readonly record struct Text(Bytes Keyword, Bytes Content, Bytes Language, Bytes TranslatedKeyword)
{
    public MlicText ToManaged() =>
        new(Keyword.ToText(), Content.ToText()) { Language = Language.ToText(), TranslatedKeyword = TranslatedKeyword.ToText() };
}

/// <summary><c>mlic_metadata</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Metadata
{
    private Bytes icc,
        exif,
        xmp,
        iptc;
    private Text* texts;
    private nuint textCount;
    private Bytes* comments;
    private nuint commentCount;
    private double resolutionX,
        resolutionY;
    private MlicResolutionUnit resolutionUnit;
    private byte hasCicp,
        primaries,
        transfer,
        fullRange;
    private readonly Reserved reserved;

    /// <summary>One block from <c>malloc</c>: this struct, its two lists, and then all the bytes that they point to.</summary>
    public static Metadata* Allocate(MlicMetadata source)
    {
        // Each of the four blobs, each comment and each of a text's four fields ends in a zero byte.
        long lists = (long)source.Texts.Count * sizeof(Text) + (long)source.Comments.Count * sizeof(Bytes),
            zeros = 4 + source.Comments.Count + 4L * source.Texts.Count;
        var block = (Metadata*)NativeMemory.AllocZeroed((nuint)(sizeof(Metadata) + lists + source.ByteCount + zeros));
        byte* free = (byte*)(block + 1) + lists;
        Bytes Add(ReadOnlySpan<byte> bytes)
        {
            var added = new Bytes(free, (nuint)bytes.Length);
            bytes.CopyTo(new Span<byte>(free, bytes.Length));
            free += bytes.Length + 1;
            return added;
        }
        Bytes AddText(string text) => Add(System.Text.Encoding.UTF8.GetBytes(text));

        block->icc = Add(source.Icc.Span);
        block->exif = Add(source.Exif.Span);
        block->xmp = Add(source.Xmp.Span);
        block->iptc = Add(source.Iptc.Span);
        block->texts = (Text*)(block + 1);
        block->comments = (Bytes*)(block->texts + source.Texts.Count);
        foreach (MlicText text in source.Texts)
            block->texts[block->textCount++] = new(
                AddText(text.Keyword),
                AddText(text.Text),
                AddText(text.Language),
                AddText(text.TranslatedKeyword)
            );
        foreach (ReadOnlyMemory<byte> comment in source.Comments)
            block->comments[block->commentCount++] = Add(comment.Span);
        (block->resolutionX, block->resolutionY, block->resolutionUnit) = source.Resolution ?? default;
        if (source.Cicp is { } cicp)
        {
            block->hasCicp = 1;
            block->primaries = cicp.Primaries;
            block->transfer = cicp.Transfer;
            block->fullRange = Convert.ToByte(cicp.IsFullRange);
        }
        return block;
    }

    public readonly MlicMetadata ToManaged()
    {
        reserved.Check();
        return new()
        {
            Icc = icc.ToArray(),
            Exif = exif.ToArray(),
            Xmp = xmp.ToArray(),
            Iptc = iptc.ToArray(),
            Texts = Array.ConvertAll(Pointers.Span(texts, textCount).ToArray(), text => text.ToManaged()),
            Comments = Array.ConvertAll(Pointers.Span(comments, commentCount).ToArray(), comment =>
                (ReadOnlyMemory<byte>)comment.ToArray()
            ),
            Resolution = resolutionX == 0 && resolutionY == 0 ? null : new(resolutionX, resolutionY, resolutionUnit),
            Cicp = hasCicp == 0 ? null : new(primaries, transfer, fullRange != 0),
        };
    }
}
