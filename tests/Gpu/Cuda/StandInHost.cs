using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using Mlic.Native.Cli;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu.Cuda;

/// <summary>
/// The tool, on stand_in.c with the PTX executor behind it. A process cannot unload a driver, so each run needs its own.
/// </summary>
internal static unsafe class StandInHost
{
    /// <summary>Larger launches are only the tuner's, whose results nobody reads, or lie just before an injected fault.</summary>
    private const int MostGroups = 280;

    private static readonly ConcurrentDictionary<nint, PtxProgram> Programs = new();

    /// <summary>What each launch wrote, under a hash of all that it was given. Every run repeats the same known-answer test.</summary>
    private static DiskCache results;

    /// <summary>
    /// The arguments are the architecture, the fault, the launches before it, a file for their count, and then the tool's, or the name
    /// of <see cref="LibraryOnCuda"/>.
    /// </summary>
    public static int Run(string[] args)
    {
        results = new DiskCache(args[3] + "-results");
        nint library = NativeLibrary.Load("libcuda.so.1");
        var set = (delegate* unmanaged<void*, int, nint, int, void>)NativeLibrary.GetExport(library, "stand_in_set");
        delegate* unmanaged<nint, int, int, byte*, int, void> launch = &Launch;
        set(launch, int.Parse(args[0]), Marshal.StringToHGlobalAnsi(args[1]), int.Parse(args[2]));
        int Count(string what) => ((delegate* unmanaged<int>)NativeLibrary.GetExport(library, $"stand_in_{what}"))();
        int exitCode = args[4] == nameof(LibraryOnCuda) ? LibraryOnCuda.Run(Count) : Tool.Run(args[4..], Terminal.OfProcess());
        File.WriteAllText(args[3], $"{Count("launches")}");
        return exitCode;
    }

    /// <summary>Runs a kernel on copies of its six views, and copies back the two that kernels write.</summary>
    [UnmanagedCallersOnly]
    private static void Launch(nint ptx, int groups, int threads, byte* bytes, int length)
    {
        const int Output = 2,
            Work = 4;
        if (groups > MostGroups)
            return;
        long* views = (long*)bytes;
        Span<int> View(int n) => new((int*)views[2 * n], (int)views[2 * n + 1]);

        var regions = new Region[6];
        byte[] parameters = new Span<byte>(bytes, length).ToArray();
        var memory = new GlobalMemory(regions);
        var given = new XxHash128(groups);
        for (int n = 0; n < regions.Length; n++)
        {
            int misalignment = (int)(views[2 * n] % 256 / sizeof(int));
            regions[n] = new Region(new ArrayStorage([.. new int[misalignment], .. View(n)]), misalignment, View(n).Length);
            MemoryMarshal.Write(parameters.AsSpan(16 * n), memory.AddressOf(n));
            given.Append(MemoryMarshal.AsBytes(View(n)));
        }
        given.Append(parameters);
        given.Append(MemoryMarshal.CreateReadOnlySpanFromNullTerminated((byte*)ptx));

        string key = $"{given.GetCurrentHashAsUInt128()}";
        if (results.Read(key) is not { } written)
        {
            PtxProgram program = Programs.GetOrAdd(ptx, text => new PtxProgram(Marshal.PtrToStringAnsi(text)));
            Assert.Equal(program.ParameterBytes, length);
            new PtxExecutor(program, parameters, memory, backwards: false, counts: null).Run(groups, threads);
            int[] words = new int[View(Output).Length + View(Work).Length];
            regions[Output].Storage.Read(regions[Output].Offset, words.AsSpan(0, View(Output).Length));
            regions[Work].Storage.Read(regions[Work].Offset, words.AsSpan(View(Output).Length));
            results.Write(key, written = MemoryMarshal.AsBytes(words.AsSpan()).ToArray());
        }
        MemoryMarshal.Cast<byte, int>(written)[..View(Output).Length].CopyTo(View(Output));
        MemoryMarshal.Cast<byte, int>(written)[View(Output).Length..].CopyTo(View(Work));
    }
}
