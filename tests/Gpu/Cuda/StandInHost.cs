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

    /// <summary>A device that has been tuned and has no fault to come runs every launch.</summary>
    private static bool skipsLarge;

    /// <summary>
    /// The arguments are the architecture, the fault, the launches before it, a file for their count, and then the tool's, or the name
    /// of <see cref="LibraryOnCuda"/>.
    /// </summary>
    public static int Run(string[] args)
    {
        results = new DiskCache(args[3] + "-results");
        skipsLarge = args[1] != "none" || args[4] is "devices" or nameof(LibraryOnCuda);
        nint library = NativeLibrary.Load("libcuda.so.1");
        var set = (delegate* unmanaged<void*, int, nint, int, void>)NativeLibrary.GetExport(library, "stand_in_set");
        delegate* unmanaged<nint, int, int, byte*, int, void> launch = &Launch;
        set(launch, int.Parse(args[0]), Marshal.StringToHGlobalAnsi(args[1]), int.Parse(args[2]));
        int Count(string what) => ((delegate* unmanaged<int>)NativeLibrary.GetExport(library, $"stand_in_{what}"))();
        int exitCode = args[4] == nameof(LibraryOnCuda) ? LibraryOnCuda.Run(Count) : Tool.Run(args[4..], Terminal.OfProcess());
        File.WriteAllText(args[3], $"{Count("launches")}");
        return exitCode;
    }

    /// <summary>Runs a kernel on copies of its six views, and copies back the words that it changed.</summary>
    [UnmanagedCallersOnly]
    private static void Launch(nint ptx, int groups, int threads, byte* bytes, int length)
    {
        if (groups > MostGroups && skipsLarge)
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
            var changes = new List<Change>();
            for (int n = 0; n < regions.Length; n++)
            {
                int[] words = new int[View(n).Length];
                regions[n].Storage.Read(regions[n].Offset, words);
                for (int i = 0; (i += words.AsSpan(i).CommonPrefixLength(View(n)[i..])) < words.Length; i++)
                    changes.Add(new(n, i, words[i]));
            }
            results.Write(key, written = MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(changes)).ToArray());
        }
        foreach (Change change in MemoryMarshal.Cast<byte, Change>(written))
            View(change.View)[change.Index] = change.Word;
    }

    private readonly record struct Change(int View, int Index, int Word);
}
