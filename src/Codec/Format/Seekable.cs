namespace Mlic.Native.Format;

internal static class Seekable
{
    /// <summary>The stream itself or, for a pipe, a copy of it in memory.</summary>
    public static Stream Of(Stream stream)
    {
        if (stream.CanSeek)
            return stream;
        using (stream)
            return Rest(stream);
    }

    /// <summary>A stream that begins where this one stands. This one is left open.</summary>
    public static Stream Rest(Stream stream)
    {
        if (stream is { CanSeek: true, Position: 0 })
            return stream;
        var copy = new MemoryStream();
        stream.CopyTo(copy);
        copy.Position = 0;
        return copy;
    }
}
