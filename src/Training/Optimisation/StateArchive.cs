using System.Runtime.InteropServices;

namespace Mlic.Native.Training.Optimisation;

/// <summary>Saves or restores a run's state. Each part lists its fields once, for both directions.</summary>
internal sealed class StateArchive(Stream stream, bool isReading)
{
    public void Transfer<T>(Span<T> values)
        where T : unmanaged
    {
        if (isReading)
            stream.ReadExactly(MemoryMarshal.AsBytes(values));
        else
            stream.Write(MemoryMarshal.AsBytes(values));
    }

    public void Transfer<T>(ref T value)
        where T : unmanaged => Transfer(new Span<T>(ref value));
}
