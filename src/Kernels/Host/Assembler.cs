namespace Mlic.Native.Kernels.Host;

/// <summary>The x64 registers that a System V function may overwrite, by their numbers.</summary>
internal enum Register
{
    Rax = 0,
    Rcx = 1,
    Rdx = 2,

    /// <summary>In place of an index.</summary>
    None = 4,
    Rsi = 6,
    Rdi = 7,
    R8 = 8,
    R9 = 9,
    R10 = 10,
}

/// <summary><c>Base + (Index &lt;&lt; Shift) + Offset</c>.</summary>
internal readonly record struct Address(Register Base, int Offset = 0, Register Index = Register.None, int Shift = 0);

/// <summary>Encodes the few x64 instructions that a register tile needs. Vectors are zmm registers, by number.</summary>
internal sealed class Assembler
{
    private const int Map0F = 1, Map0F38 = 2, Prefix66 = 1, PrefixF3 = 2;

    private readonly List<byte> code = [];

    public int Position => code.Count;

    public byte[] ToArray() => [.. code];

    public void Mov(Register to, Address from) => Scalar([0x8B], (int)to, from);

    public void Lea(Register to, Address from) => Scalar([0x8D], (int)to, from);

    public void Prefetcht1(Address line) => Scalar([0x0F, 0x18], 2, line, isWide: false);

    public void Dec(Register counter) => Put(0x48 | (int)counter >> 3, 0xFF, 0xC8 | (int)counter & 7);

    public void Jnz(int target)
    {
        Put(0x0F, 0x85);
        PutWord(target - (Position + 4));
    }

    public void Ret() => Put(0xC3);

    public void Vpxord(int to, int a, int b) => Vector(Map0F, Prefix66, 0xEF, to, a, b);

    public void Vpdpwssd(int sums, int a, int b) => Vector(Map0F38, Prefix66, 0x52, sums, a, b);

    public void Vpbroadcastd(int to, Address from) => Vector(Map0F38, Prefix66, 0x58, to, from);

    public void Vmovdqu32(int to, Address from) => Vector(Map0F, PrefixF3, 0x6F, to, from);

    public void Vmovdqu32(Address to, int from) => Vector(Map0F, PrefixF3, 0x7F, from, to);

    /// <summary>The X and B bits of a REX or EVEX prefix.</summary>
    private static int HighBits(Address address) => (int)address.Index >> 3 << 1 | (int)address.Base >> 3;

    private void Scalar(ReadOnlySpan<int> opcode, int register, Address address, bool isWide = true)
    {
        Put(0x40 | (isWide ? 8 : 0) | register >> 3 << 2 | HighBits(address));
        Put(opcode);
        Operands(register, address);
    }

    private void Vector(int map, int prefix, int opcode, int register, int first, int second)
    {
        Evex(map, prefix, register, first, second >> 3);
        Put(opcode, 0xC0 | (register & 7) << 3 | second & 7);
    }

    private void Vector(int map, int prefix, int opcode, int register, Address address)
    {
        Evex(map, prefix, register, 0, HighBits(address));
        Put(opcode);
        Operands(register, address);
    }

    /// <summary>For 512 bits of 32-bit lanes, with no mask. The bits of register numbers are stored inverted.</summary>
    private void Evex(int map, int prefix, int register, int first, int highBits) =>
        Put(
            0x62,
            ~((register & 8) << 4 | highBits << 5 | register & 16) & 0xF0 | map,
            (~first & 15) << 3 | 4 | prefix,
            0x40 | (~first & 16) >> 1
        );

    /// <summary>Always the longest form, which fits every address: ModRM, SIB and a 32-bit offset.</summary>
    private void Operands(int register, Address address)
    {
        Put(0x84 | (register & 7) << 3, address.Shift << 6 | ((int)address.Index & 7) << 3 | (int)address.Base & 7);
        PutWord(address.Offset);
    }

    private void PutWord(int word) => Put(word, word >> 8, word >> 16, word >> 24);

    private void Put(params ReadOnlySpan<int> bytes)
    {
        foreach (int value in bytes)
            code.Add((byte)value);
    }
}
