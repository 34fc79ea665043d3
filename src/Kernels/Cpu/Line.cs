using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Evenly spaced positions of one row of a map.</summary>
/// <param name="step">Words from one to the next.</param>
internal readonly unsafe struct Line(int* start, nint step)
{
    public readonly nint Step = step;

    public int* this[nint index]
    {
        [MethodImpl(Inline)]
        get => start + index * Step;
    }
}
