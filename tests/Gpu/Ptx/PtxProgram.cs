using System.Globalization;
using System.Text.RegularExpressions;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>
/// The subset of PTX that ILGPU emits for our kernels, parsed. Anything else is a fault, and so is the indexed branch of a switch, which
/// ILGPU has compiled to illegal accesses.
/// </summary>
internal sealed partial class PtxProgram
{
    /// <summary>The slots that hold 1, 0, and the special registers.</summary>
    public const int True = 0,
        False = 1,
        ThreadIndex = 2,
        GroupSize = 3,
        GroupIndex = 4,
        GridSize = 5;

    /// <summary>Shared variable n starts at address (n + 1) shifted by this.</summary>
    public const int SharedShift = 20;

    /// <summary>What a register holds before it is written.</summary>
    private const ulong Poison = 0xDEADBEEF_7FC0DEAD;

    private static readonly Dictionary<string, Opcode> Simple = new (Opcode Code, string Names)[]
    {
        (Opcode.Move32, "mov.b32 mov.f32 mov.pred cvt.s32.s64 cvt.u32.u64 cvt.u64.u32"),
        (Opcode.Move64, "mov.b64 cvta.to.global.u64"),
        (Opcode.Add32, "add.s32"),
        (Opcode.Add64, "add.s64 add.u64"),
        (Opcode.Subtract32, "sub.s32"),
        (Opcode.Subtract64, "sub.s64"),
        (Opcode.Negate32, "neg.s32"),
        (Opcode.Negate64, "neg.s64"),
        (Opcode.Abs32, "abs.s32"),
        (Opcode.Multiply32, "mul.lo.s32"),
        (Opcode.Multiply64, "mul.lo.s64"),
        (Opcode.MultiplyWideU32, "mul.wide.u32"),
        (Opcode.MultiplyAdd64, "mad.lo.u64"),
        (Opcode.DivideS32, "div.s32"),
        (Opcode.DivideU32, "div.u32"),
        (Opcode.DivideS64, "div.s64"),
        (Opcode.RemainderS32, "rem.s32"),
        (Opcode.MinS32, "min.s32"),
        (Opcode.MaxS32, "max.s32"),
        (Opcode.MinS64, "min.s64"),
        (Opcode.MaxS64, "max.s64"),
        (Opcode.And, "and.b32 and.b64 and.pred"),
        (Opcode.Or, "or.b32 or.b64 or.pred"),
        (Opcode.Xor, "xor.b32 xor.pred"),
        (Opcode.Not32, "not.b32"),
        (Opcode.ShiftLeft32, "shl.b32"),
        (Opcode.ShiftLeft64, "shl.b64"),
        (Opcode.ShiftRightS32, "shr.s32"),
        (Opcode.ShiftRightU32, "shr.u32"),
        (Opcode.ShiftRightS64, "shr.s64"),
        (Opcode.ShiftRightU64, "shr.u64"),
        (Opcode.Extend32, "cvt.s64.s32"),
        (Opcode.Truncate16, "cvt.s16.s32"),
        (Opcode.Truncate8, "cvt.u8.u32 cvt.s32.u8"),
        (Opcode.AddF, "add.f32"),
        (Opcode.SubtractF, "sub.f32"),
        (Opcode.MultiplyF, "mul.f32"),
        (Opcode.DivideF, "div.rn.f32"),
        (Opcode.ReciprocalF, "rcp.rn.f32"),
        (Opcode.SqrtF, "sqrt.rn.f32"),
        (Opcode.MinF, "min.f32"),
        (Opcode.MaxF, "max.f32"),
        (Opcode.AbsF, "abs.f32"),
        (Opcode.IntToFloat, "cvt.rn.f32.s32"),
        (Opcode.FloatToInt, "cvt.rzi.s32.f32"),
        (Opcode.Select, "selp.b32 selp.b64 selp.f32"),
        (Opcode.Permute, "prmt.b32"),
        (Opcode.Barrier, "bar.sync"),
        (Opcode.Return, "ret"),
    }
        .SelectMany(entry => entry.Names.Split(' ').Select(name => (name, entry.Code)))
        .ToDictionary();

    private static readonly Dictionary<string, int> Comparisons = new()
    {
        ["lt"] = 1,
        ["lo"] = 1,
        ["eq"] = 2,
        ["le"] = 3,
        ["ls"] = 3,
        ["gt"] = 4,
        ["hi"] = 4,
        ["ne"] = 5,
        ["ge"] = 6,
        ["hs"] = 6,
        ["leu"] = 11,
        ["neu"] = 13,
    };

    private readonly Dictionary<string, int> slots = new()
    {
        ["true"] = True,
        ["false"] = False,
        ["%tid.x"] = ThreadIndex,
        ["%ntid.x"] = GroupSize,
        ["%ctaid.x"] = GroupIndex,
        ["%nctaid.x"] = GridSize,
    };
    private readonly Dictionary<string, int> labels = [],
        parameters = [];

    public PtxProgram(string source)
    {
        foreach (string line in source.Split('\n', ';').Select(line => line.Trim()).Where(line => line.Length > 0))
        {
            if (Declaration().Match(line) is { Success: true } declared)
                Declare(
                    declared.Groups["space"].Value,
                    declared.Groups["name"].Value,
                    int.Parse(declared.Groups["bytes"].Value),
                    int.Parse(declared.Groups["align"].Value)
                );
            else if (line.EndsWith(':'))
                labels[line[..^1]] = Text.Count;
            else if (!Boilerplate().IsMatch(line))
                Text.Add(line);
        }
        Code = [.. Text.Select(Parse)];
    }

    public List<string> Text { get; } = [];

    public Instruction[] Code { get; }

    /// <summary>A thread's register file before it starts.</summary>
    public List<ulong> Registers { get; } = [1, 0, 0, 0, 0, 0];

    /// <summary>The bytes of each shared variable.</summary>
    public List<int> Shared { get; } = [];

    public int ParameterBytes { get; private set; }

    private void Declare(string space, string name, int bytes, int alignment)
    {
        if (space == "param")
        {
            parameters[name] = (ParameterBytes + alignment - 1) / alignment * alignment;
            ParameterBytes = parameters[name] + bytes;
            return;
        }
        if (space == "local")
        {
            // Only the operands of inline assembly live there. Each gets a slot, whose number is its address.
            slots[name] = bytes == 4 ? Registers.Count : throw new PtxFault($"an array in local memory: {name}");
            Registers.AddRange([(ulong)Registers.Count + 1, Poison]);
            return;
        }
        // Each variable gets no more alignment than it declares.
        Shared.Add(bytes);
        slots[name] = Registers.Count;
        Registers.Add(((ulong)Shared.Count << SharedShift) + (ulong)alignment);
    }

    private Instruction Parse(string line)
    {
        var instruction = new Instruction
        {
            Guard = True,
            GuardIs = true,
            A = False,
            B = False,
            C = False,
        };
        string[] words = line.Split([' ', '\t', ',', '{', '}'], StringSplitOptions.RemoveEmptyEntries);
        if (words[0][0] == '@')
            (instruction.GuardIs, instruction.Guard, words) = (words[0][1] != '!', Slot(words[0].TrimStart('@', '!'), 32), words[1..]);
        string[] parts = words[0].Split('.'),
            operands = words[1..];
        int bits = parts[^1].EndsWith("64", StringComparison.Ordinal) ? 64 : 32;

        switch (parts)
        {
            case ["bra"] or ["bra", "uni"]:
                bool mustAgree = parts.Length > 1 && instruction.Guard != True;
                return instruction with { Code = mustAgree ? Opcode.UniformBranch : Opcode.Branch, Offset = labels[operands[0]] };
            case ["ld", "local", "b32"]:
                return instruction with { Code = Opcode.LoadLocal, D = Slot(operands[0], 32), A = Slot(operands[1].Trim('[', ']'), 64) };
            case ["st", "local", "b32"]:
                return instruction with { Code = Opcode.StoreLocal, A = Slot(operands[0].Trim('[', ']'), 64), B = Slot(operands[1], 32) };
            case ["mma", "sync", "aligned", "m16n8k32", "row", "col", "s32", "s8" or "u8", "s8" or "u8", "s32"] when operands.Length == 14:
                (instruction.IsASigned, instruction.IsBSigned) = (parts[7] == "s8", parts[8] == "s8");
                return instruction with { Code = Opcode.Mma, List = Array.ConvertAll(operands, operand => Slot(operand, 32)) };
            case ["shfl", "sync", "bfly", "b32"] when operands is [_, _, _, "31", "4294967295"]:
                instruction.Code = Opcode.Butterfly;
                break;
            case ["ld" or "st", .. var middle, "b8" or "b16" or "b32" or "b64" or "f32"]
                when middle is ["param" or "shared" or "global"] or ["shared" or "global", "v2" or "v4"]:
                return Access(instruction, parts, operands, bits);
            case ["setp", var test, .. var combine, "s32" or "u32" or "s64" or "f32"]
                when Comparisons.ContainsKey(test) && combine is [] or ["or"]:
                instruction.Code = parts[^1] switch
                {
                    "s32" => Opcode.CompareS32,
                    "u32" => Opcode.CompareU32,
                    "s64" => Opcode.CompareS64,
                    _ => Opcode.CompareF,
                };
                instruction.Outcomes = (Outcomes)Comparisons[test];
                break;
            default:
                instruction.Code = Simple.TryGetValue(words[0], out Opcode code)
                    ? code
                    : throw new PtxFault($"unknown instruction: {line}");
                break;
        }
        int[] registers = [.. operands.Select(operand => Slot(operand, bits)), False, False, False, False];
        return instruction with { D = registers[0], A = registers[1], B = registers[2], C = registers[3] };
    }

    private Instruction Access(Instruction instruction, string[] parts, string[] operands, int bits)
    {
        bool loads = parts[0] == "ld";
        string[] address = operands[loads ? ^1 : 0].Trim('[', ']').Split('+');
        instruction.Offset = address.Length > 1 ? int.Parse(address[1]) : 0;
        instruction.Bytes = (byte)(int.Parse(parts[^1][1..]) / 8);
        instruction.List = Array.ConvertAll(loads ? operands[..^1] : operands[1..], operand => Slot(operand, bits));
        return parts[1] == "param" ? instruction with { Code = Opcode.LoadParameter, Offset = parameters[address[0]] + instruction.Offset }
            : parts[1] == "shared" ? instruction with { Code = loads ? Opcode.LoadShared : Opcode.StoreShared, A = Slot(address[0], 64) }
            : instruction with { Code = loads ? Opcode.LoadGlobal : Opcode.StoreGlobal, A = Slot(address[0], 64) };
    }

    private int Slot(string operand, int bits)
    {
        bool isNumber = char.IsAsciiDigit(operand[0]) || operand[0] == '-';
        string key = isNumber ? $"{operand}:{bits}" : operand;
        if (slots.TryGetValue(key, out int slot))
            return slot;
        ulong value =
            !isNumber ? (Register().IsMatch(operand) ? Poison : throw new PtxFault($"unknown operand: {operand}"))
            : operand is ['0', 'f' or 'x', ..] ? ulong.Parse(operand[2..], NumberStyles.HexNumber)
            : (ulong)Int128.Parse(operand);
        Registers.Add(isNumber && bits == 32 ? (uint)value : value);
        return slots[key] = Registers.Count - 1;
    }

    [GeneratedRegex(@"^\.(?<space>param|shared|local) \.align (?<align>\d+) \.b8 (?<name>\w+)\[(?<bytes>\d+)\]")]
    private static partial Regex Declaration();

    [GeneratedRegex(@"^(//|\.version|\.target|\.address_size 64|\.visible \.entry|\.maxntid |\.minnctapersm |(\{ )?\.reg |[(){}]$)")]
    private static partial Regex Boilerplate();

    [GeneratedRegex(@"^(%(p|rs|r|rd|f)|[ab][hl])\d+$")]
    private static partial Regex Register();
}
