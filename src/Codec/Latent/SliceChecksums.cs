namespace Mlic.Native.Latent;

/// <summary>
/// The running checksum of a latent's slices, whose top byte follows each slice in the stream. The back end sums each slice in parts,
/// and nobody waits for those until they are read.
/// </summary>
internal sealed class SliceChecksums(Session session)
{
    private const int Parts = 64;

    private readonly Tensor parts = session.Executor.Allocate(new Shape(1, 1, Parts * session.Model.Slices, NumberFormat.Integer));
    private int begun,
        read;

    /// <summary>Of all the slices that have been read.</summary>
    public uint Value { get; private set; }

    public void Add(Tensor slice) => session.Executor.Kernels.Checksum(slice, parts.Slice(Parts * begun++, Parts));

    /// <summary>Waits for the slices added since the last call, and returns the top byte after each.</summary>
    public byte[] Read()
    {
        var topBytes = new byte[begun - read];
        var words = new int[Parts * topBytes.Length];
        parts.Slice(Parts * read, words.Length).BeginRead(words);
        session.Executor.Kernels.Synchronize();
        for (int slice = 0; slice < topBytes.Length; slice++, read++)
        {
            foreach (int word in words.AsSpan(Parts * slice, Parts))
                Value += (uint)word;
            Value *= 0x9E3779B1u;
            topBytes[slice] = (byte)(Value >> 24);
        }
        return topBytes;
    }
}
