namespace Mlic.Native.Kernels.Simd;

/// <summary>
/// While one of these lives, the 128-bit kernels give the same floats on every machine. A CPU that cannot fuse a multiplication with an
/// addition then does it in software, many times as slowly.
/// </summary>
internal sealed class PortableFloats : IDisposable
{
    private static int wanted;

    public PortableFloats() => Interlocked.Increment(ref wanted);

    public static bool AreWanted => wanted > 0;

    public void Dispose() => Interlocked.Decrement(ref wanted);
}
