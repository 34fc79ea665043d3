using System.Runtime.InteropServices;

namespace Mlic.Native.Kernels.Host;

/// <summary>
/// Native memory that starts at a cache line. On Linux a large block is mapped directly, in huge pages: those take one fault for 2 MiB
/// rather than 512, and glibc would keep a freed block of under 32 MiB resident.
/// </summary>
internal static unsafe partial class Pages
{
    private const nuint CacheLine = 64,
        HugePage = 2 << 20;

    private const int ReadAndWrite = 3,
        ReadAndExecute = 5,
        PrivateAndAnonymous = 0x22,
        AdviseHugePages = 14;

    public static void* Allocate(nuint bytes)
    {
        if (!IsMapped(bytes))
            return NativeMemory.AlignedAlloc(bytes, CacheLine);
        nuint length = RoundUp(bytes);
        byte* mapped = Map(null, length + HugePage, ReadAndWrite, PrivateAndAnonymous, -1, 0);
        if ((nint)mapped == -1)
            throw new InsufficientMemoryException();

        // Of the spare huge page, what lies before the boundary and after the block goes back.
        byte* start = (byte*)RoundUp((nuint)mapped);
        if (start > mapped)
            _ = Unmap(mapped, (nuint)(start - mapped));
        _ = Unmap(start + length, (nuint)(mapped + HugePage - start));
        _ = Advise(start, bytes & ~(HugePage - 1), AdviseHugePages);
        return start;
    }

    /// <param name="start">May be null.</param>
    /// <param name="bytes">As they were allocated.</param>
    public static void Free(void* start, nuint bytes)
    {
        if (start != null && IsMapped(bytes))
            _ = Unmap(start, RoundUp(bytes));
        else
            NativeMemory.AlignedFree(start);
    }

    /// <summary>
    /// Makes machine code callable for the life of the process. Its page is never writable and executable at once. Returns null if the
    /// system refuses, or is not Linux.
    /// </summary>
    public static void* LoadCode(ReadOnlySpan<byte> code)
    {
        if (!OperatingSystem.IsLinux())
            return null;
        byte* page = Map(null, (nuint)code.Length, ReadAndWrite, PrivateAndAnonymous, -1, 0);
        if ((nint)page == -1)
            return null;
        code.CopyTo(new Span<byte>(page, code.Length));
        if (Protect(page, (nuint)code.Length, ReadAndExecute) == 0)
            return page;
        _ = Unmap(page, (nuint)code.Length);
        return null;
    }

    private static bool IsMapped(nuint bytes) => bytes >= HugePage && OperatingSystem.IsLinux();

    private static nuint RoundUp(nuint bytes) => checked(bytes + HugePage - 1) & ~(HugePage - 1);

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial byte* Map(void* hint, nuint bytes, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(void* start, nuint bytes);

    [LibraryImport("libc", EntryPoint = "mprotect")]
    private static partial int Protect(void* start, nuint bytes, int protection);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* start, nuint bytes, int advice);
}
