namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>
/// Counts the instructions that warps issue. Between two meetings of its threads, a warp runs each instruction as often as its busiest
/// thread does. Moves and conversions are free, since the assembler removes nearly all of them, and a division counts 12.
/// </summary>
internal sealed class WarpInstructions(PtxProgram program)
{
    private readonly int[] own = new int[program.Code.Length],
        most = new int[program.Code.Length];
    private readonly List<int> visited = [];

    public long Total { get; private set; }

    /// <summary>Those on tensor cores.</summary>
    public long Products { get; private set; }

    public void Visit(int at)
    {
        if (own[at]++ == 0)
            visited.Add(at);
        if (own[at] <= most[at])
            return;
        most[at]++;
        Total += Cost(program.Code[at].Code);
        Products += program.Code[at].Code == Opcode.Mma ? 1 : 0;
    }

    public void EndThread()
    {
        visited.ForEach(at => own[at] = 0);
        visited.Clear();
    }

    public void EndWarp() => Array.Clear(most);

    private static int Cost(Opcode code) =>
        code switch
        {
            Opcode.Move32 or Opcode.Move64 or Opcode.Extend32 or Opcode.Truncate16 or Opcode.Truncate8 => 0,
            Opcode.LoadLocal or Opcode.StoreLocal => 0,
            Opcode.DivideS32 or Opcode.DivideU32 or Opcode.DivideS64 or Opcode.RemainderS32 or Opcode.DivideF => 12,
            _ => 1,
        };
}
