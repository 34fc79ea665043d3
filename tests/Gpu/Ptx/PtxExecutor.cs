using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>
/// Runs one launch by the semantics of NVIDIA's PTX ISA. Threads run one at a time, from barrier to barrier, and a warp's meet at
/// each instruction that they share. Registers hold 64 bits, with narrower values zero-extended.
/// </summary>
/// <param name="backwards">Whether to take groups, and each group's threads, from the last to the first.</param>
internal sealed class PtxExecutor(PtxProgram program, byte[] parameters, GlobalMemory global, bool backwards, PtxCounts counts)
{
    private const int Exited = -1,
        MostBranches = 50_000_000;

    private readonly SharedMemory shared = new(program);
    private readonly UniformBranches uniform = new(program.Code.Length);

    public WarpInstructions Issued { get; init; }

    /// <param name="only">If given, the groups to run.</param>
    public void Run(int groups, int threads, IEnumerable<int> only = null)
    {
        ulong[] start = [.. program.Registers];
        (start[PtxProgram.GroupSize], start[PtxProgram.GridSize]) = ((ulong)threads, (ulong)groups);
        ulong[][] files = [.. Enumerable.Range(0, threads).Select(_ => new ulong[start.Length])];
        foreach (int g in only ?? Enumerable.Range(0, groups))
        {
            shared.StartGroup();
            counts?.StartGroup(threads, start.Length);
            for (int thread = 0; thread < threads; thread++)
            {
                start.CopyTo(files[thread], 0);
                (files[thread][PtxProgram.GroupIndex], files[thread][PtxProgram.ThreadIndex]) = (
                    (ulong)(backwards ? groups - 1 - g : g),
                    (ulong)thread
                );
            }
            for (int next = 0; next != Exited; shared.PassBarrier())
                next = RunToBarrier(files, next);
        }
    }

    private static float F(ulong bits) => BitConverter.UInt32BitsToSingle((uint)bits);

    private static ulong Bits(float value) => BitConverter.SingleToUInt32Bits(value);

    private static ulong Order(long a, long b) =>
        (ulong)(
            a < b ? Outcomes.Less
            : a == b ? Outcomes.Equal
            : Outcomes.Greater
        );

    private static long NonZero(long divisor) => divisor != 0 ? divisor : throw new PtxFault("division by zero");

    private static ulong Permute(ulong bytes, ulong selectors)
    {
        ulong result = 0;
        for (int n = 0; n < 4; n++, selectors >>= 4)
        {
            byte chosen = (byte)(bytes >> 8 * (int)(selectors & 7));
            result |= (ulong)((selectors & 8) == 0 ? chosen : (byte)((sbyte)chosen >> 7)) << 8 * n;
        }
        return result;
    }

    private int RunToBarrier(ulong[][] files, int from)
    {
        int? meeting = null;
        for (int n = 0, warps = (files.Length + PtxWarp.Lanes - 1) / PtxWarp.Lanes; n < warps; n++)
        {
            int first = PtxWarp.Lanes * (backwards ? warps - 1 - n : n),
                count = Math.Min(PtxWarp.Lanes, files.Length - first),
                at = from;
            while ((at = RunWarp(files, first, count, at)) != Exited && program.Code[at - 1].Code != Opcode.Barrier)
                PtxWarp.Execute(program.Code[at - 1], files.AsSpan(first, count));
            meeting = (meeting ?? at) == at ? at : throw new PtxFault("the threads of a group do not reach the same barrier");
        }
        counts?.PassBarrier();
        return meeting.Value;
    }

    private int RunWarp(ulong[][] files, int first, int count, int from)
    {
        int? meeting = null;
        uniform.StartWarp();
        for (int n = 0; n < count; n++)
        {
            uniform.StartThread();
            int thread = first + (backwards ? count - 1 - n : n),
                at = from;
            try
            {
                RunThread(files[thread], thread, ref at);
            }
            catch (PtxFault fault)
            {
                throw new PtxFault(
                    $"{fault.Message}, in thread {thread} of group {files[thread][PtxProgram.GroupIndex]}: {program.Text[at]}"
                );
            }
            meeting = (meeting ?? at) == at ? at : throw new PtxFault("the threads of a warp do not reach the same barrier or instruction");
            Issued?.EndThread();
        }
        Issued?.EndWarp();
        return meeting.Value;
    }

    /// <param name="at">Where to start; then where to go on after the barrier, or <see cref="Exited"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunThread(ulong[] r, int thread, ref int at)
    {
        Instruction[] code = program.Code;
        for (int next = at, branches = 0; ;)
        {
            ref Instruction i = ref code[at = next++];
            Issued?.Visit(at);
            bool isRun = r[i.Guard] != 0 == i.GuardIs;
            if (i.Code == Opcode.UniformBranch)
                uniform.Visit(at, isRun);
            if (!isRun)
                continue;
            ulong a = r[i.A],
                b = r[i.B];
            counts?.Executed(i, at, thread, a + (ulong)i.Offset);
            switch (i.Code)
            {
                case >= Opcode.Barrier:
                    at = i.Code == Opcode.Return ? Exited : next;
                    return;
                case Opcode.Branch or Opcode.UniformBranch:
                    next = ++branches > MostBranches ? throw new PtxFault("endless loop") : i.Offset;
                    continue;
                case Opcode.StoreLocal:
                    r[a] = b;
                    continue;
                case >= Opcode.LoadParameter:
                    Access(i, r, a + (ulong)i.Offset, thread);
                    continue;
            }

            // A shift by more than the width is a shift by the width.
            r[i.D] = i.Code switch
            {
                Opcode.Move32 => (uint)a,
                Opcode.Move64 => a,
                Opcode.Add32 => (uint)(a + b),
                Opcode.Add64 => a + b,
                Opcode.Subtract32 => (uint)(a - b),
                Opcode.Subtract64 => a - b,
                Opcode.Negate32 => (uint)(0 - a),
                Opcode.Negate64 => 0 - a,
                Opcode.Abs32 => (uint)Math.Abs((long)(int)a),
                Opcode.Multiply32 => (uint)(a * b),
                Opcode.Multiply64 => a * b,
                Opcode.MultiplyWideU32 => (ulong)(uint)a * (uint)b,
                Opcode.MultiplyAdd64 => a * b + r[i.C],
                Opcode.DivideS32 => (uint)((int)a / NonZero((int)b)),
                Opcode.DivideU32 => (uint)((uint)a / NonZero((uint)b)),
                Opcode.DivideS64 => (ulong)((long)a / NonZero((long)b)),
                Opcode.RemainderS32 => (uint)((int)a % NonZero((int)b)),
                Opcode.MinS32 => (uint)Math.Min((int)a, (int)b),
                Opcode.MaxS32 => (uint)Math.Max((int)a, (int)b),
                Opcode.MinS64 => (ulong)Math.Min((long)a, (long)b),
                Opcode.MaxS64 => (ulong)Math.Max((long)a, (long)b),
                Opcode.And => a & b,
                Opcode.Or => a | b,
                Opcode.Xor => a ^ b,
                Opcode.Not32 => (uint)~a,
                Opcode.ShiftLeft32 => (uint)b > 31 ? 0 : (uint)a << (int)b,
                Opcode.ShiftLeft64 => (uint)b > 63 ? 0 : a << (int)b,
                Opcode.ShiftRightS32 => (uint)((int)a >> (int)Math.Min((uint)b, 31)),
                Opcode.ShiftRightU32 => (uint)b > 31 ? 0 : (uint)a >> (int)b,
                Opcode.ShiftRightS64 => (ulong)((long)a >> (int)Math.Min((uint)b, 63)),
                Opcode.ShiftRightU64 => (uint)b > 63 ? 0 : a >> (int)b,
                Opcode.Extend32 => (ulong)(int)a,
                Opcode.Truncate16 => (ushort)a,
                Opcode.Truncate8 => (byte)a,
                Opcode.AddF => Bits(F(a) + F(b)),
                Opcode.SubtractF => Bits(F(a) - F(b)),
                Opcode.MultiplyF => Bits(F(a) * F(b)),
                Opcode.DivideF => Bits(F(a) / F(b)),
                Opcode.ReciprocalF => Bits(1 / F(a)),
                Opcode.SqrtF => Bits(MathF.Sqrt(F(a))),
                Opcode.MinF => Bits(float.MinNumber(F(a), F(b))),
                Opcode.MaxF => Bits(float.MaxNumber(F(a), F(b))),
                Opcode.AbsF => a & int.MaxValue,
                Opcode.IntToFloat => Bits((int)a),
                Opcode.FloatToInt => (uint)float.ConvertToInteger<int>(F(a)),
                Opcode.Permute => Permute(b << 32 | a, r[i.C]),
                Opcode.LoadLocal => r[a],
                Opcode.Select => r[i.C] != 0 ? a : b,
                _ => Compare(i, a, b) | r[i.C],
            };
        }
    }

    private static ulong Compare(in Instruction i, ulong a, ulong b)
    {
        ulong outcome = i.Code switch
        {
            Opcode.CompareS32 => Order((int)a, (int)b),
            Opcode.CompareU32 => Order((uint)a, (uint)b),
            Opcode.CompareS64 => Order((long)a, (long)b),
            _ => float.IsNaN(F(a)) || float.IsNaN(F(b)) ? (ulong)Outcomes.Unordered : Order(F(a).CompareTo(F(b)), 0),
        };
        return (outcome & (ulong)i.Outcomes) != 0 ? 1u : 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Access(in Instruction i, ulong[] r, ulong address, int thread)
    {
        int bytes = i.Bytes * i.List.Length;
        bool writes = i.Code is Opcode.StoreGlobal or Opcode.StoreShared;
        Span<byte> memory =
            i.Code == Opcode.LoadParameter ? parameters.AsSpan(i.Offset, bytes)
            : i.Code is Opcode.LoadGlobal or Opcode.StoreGlobal ? global.At(address, bytes)
            : shared.At(address, bytes, thread, writes);
        foreach (int register in i.List)
        {
            if (writes)
                MemoryMarshal.AsBytes(r.AsSpan(register, 1))[..i.Bytes].CopyTo(memory);
            else
                r[register] =
                    i.Bytes == 8 ? MemoryMarshal.Read<ulong>(memory)
                    : i.Bytes == 4 ? MemoryMarshal.Read<uint>(memory)
                    : i.Bytes == 2 ? MemoryMarshal.Read<ushort>(memory)
                    : memory[0];
            memory = memory[i.Bytes..];
        }
    }
}
