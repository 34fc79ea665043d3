using System.Runtime.CompilerServices;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>
/// Holds each <c>bra.uni</c> to its promise. The threads of a warp that reach one for the n-th time since they last met are taken to run it
/// together, and must all go the same way.
/// </summary>
internal sealed class UniformBranches(int instructions)
{
    private readonly List<bool>[] outcomes = new List<bool>[instructions];
    private readonly int[] visits = new int[instructions];
    private readonly List<int> reached = [];

    public void StartWarp()
    {
        StartThread();
        foreach (int at in reached)
            outcomes[at].Clear();
        reached.Clear();
    }

    public void StartThread()
    {
        foreach (int at in reached)
            visits[at] = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Visit(int at, bool isTaken)
    {
        List<bool> earlier = outcomes[at] ??= [];
        if (earlier.Count == 0)
            reached.Add(at);
        int visit = visits[at]++;
        if (visit == earlier.Count)
            earlier.Add(isTaken);
        else if (earlier[visit] != isTaken)
            throw new PtxFault("a uniform branch diverges");
    }
}
