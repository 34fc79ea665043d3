namespace Mlic.Native.Container;

internal static class Seekable
{
    /// <summary>The stream itself or, for a pipe, a copy of it in memory.</summary>
    public static Stream Of(Stream stream)
    {
        if (stream.CanSeek)
            return stream;
        var copy = new MemoryStream();
        using (stream)
            stream.CopyTo(copy);
        copy.Position = 0;
        return copy;
    }
}
