using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Reference;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>The global memory of one launch: binding n lives at (n + 1) shifted by 40, and nothing lives between bindings.</summary>
internal sealed class GlobalMemory(Region[] regions)
{
    public ulong AddressOf(int binding) => ((ulong)(binding + 1) << 40) + 4 * (ulong)regions[binding].Offset;

    public Span<byte> At(ulong address, int bytes)
    {
        (ulong binding, long offset) = ((address >> 40) - 1, (long)(address & ((1UL << 40) - 1)));
        if (
            binding >= (ulong)regions.Length
            || offset < 4 * regions[binding].Offset
            || offset + bytes > 4 * (regions[binding].Offset + regions[binding].Length)
        )
            throw new PtxFault($"global access out of bounds at 0x{address:x}");
        if (offset % bytes != 0)
            throw new PtxFault($"misaligned global access at 0x{address:x}");
        return MemoryMarshal.AsBytes(((ArrayStorage)regions[binding].Storage).Words.AsSpan()).Slice((int)offset, bytes);
    }
}

/// <summary>
/// A group's shared memory. It remembers who touched each word since the last barrier, so a race is a fault whichever thread
/// happens to run first, and so is reading a word that nobody wrote.
/// </summary>
internal sealed class SharedMemory(PtxProgram program)
{
    private const int Several = -1;

    private readonly byte[][] variables = [.. program.Shared.Select(bytes => new byte[bytes])];
    private readonly Touch[][] touches = [.. program.Shared.Select(bytes => new Touch[bytes / 4])];
    private readonly int[] starts =
    [
        .. program
            .Registers.Where(value => value >> PtxProgram.SharedShift is > 0 and < 64)
            .Take(program.Shared.Count)
            .Select(value => (int)value & 0xFFFFF),
    ];
    private int phase = 1,
        firstPhase = 1;

    public void StartGroup() => firstPhase = ++phase;

    public void PassBarrier() => phase++;

    public Span<byte> At(ulong address, int bytes, int thread, bool writes)
    {
        ulong variable = (address >> PtxProgram.SharedShift) - 1;
        int offset = variable < (ulong)starts.Length ? (int)(address & 0xFFFFF) - starts[variable] : -1;
        if (offset < 0 || offset + bytes > variables[variable].Length)
            throw new PtxFault($"shared access out of bounds at 0x{address:x}");
        if (address % (ulong)bytes != 0)
            throw new PtxFault($"misaligned shared access at 0x{address:x}");

        foreach (ref Touch touch in touches[variable].AsSpan(offset / 4, (bytes + 3) / 4))
        {
            if ((touch.Written == phase && touch.Writer != thread) || (writes && touch.Read == phase && touch.Reader != thread))
                throw new PtxFault($"shared-memory race at 0x{address:x}");
            if (writes)
                (touch.Written, touch.Writer) = (phase, thread);
            else if (touch.Written < firstPhase)
                throw new PtxFault($"read of unwritten shared memory at 0x{address:x}");
            else
                (touch.Reader, touch.Read) = (touch.Read == phase && touch.Reader != thread ? Several : thread, phase);
        }
        return variables[variable].AsSpan(offset, bytes);
    }

    private struct Touch
    {
        public int Written,
            Writer,
            Read,
            Reader;
    }
}
