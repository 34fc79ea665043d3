namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>A kernel did something that PTX leaves undefined, or that the executor does not know.</summary>
internal sealed class PtxFault(string message) : Exception(message);

internal enum Opcode : byte
{
    Move32,
    Move64,
    Add32,
    Add64,
    Subtract32,
    Subtract64,
    Negate32,
    Negate64,
    Abs32,
    Multiply32,
    Multiply64,
    MultiplyWideU32,
    MultiplyAdd64,
    DivideS32,
    DivideU32,
    DivideS64,
    RemainderS32,
    MinS32,
    MaxS32,
    MinS64,
    MaxS64,
    And,
    Or,
    Xor,
    Not32,
    ShiftLeft32,
    ShiftLeft64,
    ShiftRightS32,
    ShiftRightU32,
    ShiftRightS64,
    ShiftRightU64,
    Extend32,
    Truncate16,
    Truncate8,
    AddF,
    SubtractF,
    MultiplyF,
    DivideF,
    ReciprocalF,
    SqrtF,
    MinF,
    MaxF,
    AbsF,
    IntToFloat,
    FloatToInt,
    CompareS32,
    CompareU32,
    CompareS64,
    CompareF,
    Select,
    Permute,
    LoadLocal,
    StoreLocal,
    LoadParameter,
    LoadGlobal,
    StoreGlobal,
    LoadShared,
    StoreShared,
    Branch,
    UniformBranch,
    Barrier,
    Mma,
    Butterfly,
    Return,
}

/// <summary>Which outcomes of a comparison make it true.</summary>
[Flags]
internal enum Outcomes : byte
{
    Less = 1,
    Equal = 2,
    Greater = 4,
    Unordered = 8,
}

/// <summary>Operands are slots of a thread's register file, which also holds the constants and the special registers.</summary>
internal struct Instruction
{
    public Opcode Code;
    public Outcomes Outcomes;
    public byte Bytes;
    public bool GuardIs, IsASigned, IsBSigned;
    public int Guard,
        D,
        A,
        B,
        C,
        Offset;

    /// <summary>The registers of a vector access or a matrix product.</summary>
    public int[] List;
}
