namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>
/// What a kernel's launches cost. The threads of a warp that run one instruction for the n-th time since a barrier are taken
/// to run it together, as they do in hardware.
/// </summary>
internal sealed class PtxCounts
{
    private const int Warp = 32,
        SectorBytes = 32,
        Banks = 32;

    private readonly Dictionary<(int Thread, int At), int> visits = [];
    private readonly Dictionary<(int Warp, int At, int Visit), Request> requests = [];

    /// <summary>For each thread, the registers whose values came from memory.</summary>
    private bool[][] isData = [];

    /// <summary>Multiplications of data by data, which leaves out address arithmetic.</summary>
    public long MultiplyAdds { get; private set; }

    /// <summary>Products of bytes on tensor cores, of which four make one of int16.</summary>
    public long TensorMultiplyAdds { get; private set; }

    /// <summary>32-bit words that threads load.</summary>
    public long GlobalLoads { get; private set; }

    public long SharedLoads { get; private set; }

    /// <summary>32-byte sectors that warps load or store.</summary>
    public long Transactions { get; private set; }

    /// <summary>The sectors that those requests would take if each were contiguous and aligned.</summary>
    public long FewestTransactions { get; private set; }

    /// <summary>Extra passes through shared memory.</summary>
    public long BankConflicts { get; private set; }

    public void StartGroup(int threads, int registers) => isData = [.. Enumerable.Range(0, threads).Select(_ => new bool[registers])];

    public void Executed(in Instruction i, int at, int thread, ulong address)
    {
        bool[] data = isData[thread];
        TensorMultiplyAdds += i.Code == Opcode.Mma ? 16 * 8 * 32 / Warp : 0;
        if (i.Code < Opcode.LoadParameter)
        {
            MultiplyAdds += i.Code is Opcode.Multiply32 or Opcode.Multiply64 or Opcode.MultiplyF && data[i.A] && data[i.B] ? 1 : 0;
            data[i.D] = data[i.A] || data[i.B];
            return;
        }
        if (i.Code is <= Opcode.LoadParameter or > Opcode.StoreShared)
            return;

        int bytes = i.Bytes * i.List.Length;
        GlobalLoads += i.Code == Opcode.LoadGlobal ? (bytes + 3) / 4 : 0;
        SharedLoads += i.Code == Opcode.LoadShared ? (bytes + 3) / 4 : 0;
        foreach (int register in i.Code is Opcode.LoadGlobal or Opcode.LoadShared ? i.List : [])
            data[register] = true;
        int visit = visits[(thread, at)] = visits.GetValueOrDefault((thread, at)) + 1;
        if (!requests.TryGetValue((thread / Warp, at, visit), out Request request))
            request = requests[(thread / Warp, at, visit)] = new Request(i.Code >= Opcode.LoadShared, bytes, []);
        request.Accesses.Add((thread % Warp, address));
    }

    public void PassBarrier()
    {
        foreach ((bool isShared, int bytes, List<(int Lane, ulong Address)> accesses) in requests.Values)
        {
            if (!isShared)
            {
                Transactions += accesses.DistinctBy(access => access.Address / SectorBytes).Count();
                FewestTransactions += (accesses.DistinctBy(access => access.Address).Count() * bytes + SectorBytes - 1) / SectorBytes;
                continue;
            }
            // Wider accesses are served a half or a quarter of the warp at a time. Lanes that read one word share it.
            foreach (var pass in accesses.GroupBy(access => access.Lane * Math.Max(bytes, 4) / (4 * Banks)))
                BankConflicts +=
                    pass.Select(access => access.Address / 4).Distinct().CountBy(word => word % Banks).Max(bank => bank.Value) - 1;
        }
        visits.Clear();
        requests.Clear();
    }

    private sealed record Request(bool IsShared, int Bytes, List<(int Lane, ulong Address)> Accesses);
}
