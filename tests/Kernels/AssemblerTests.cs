using System.Text.RegularExpressions;
using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Host.Register;

namespace Mlic.Native.Tests.Kernels;

/// <summary>Our machine code as GNU's disassembler reads it, which needs no CPU that can run it.</summary>
public class AssemblerTests
{
    [SkippableFact]
    public void Every_instruction_is_encoded_with_low_and_high_registers()
    {
        var x64 = new Assembler();
        x64.Mov(R10, new(Rdi, 40));
        x64.Lea(Rcx, new(R9, -4, R10, 3));
        x64.Prefetcht1(new(R9));
        x64.Vpxord(1, 18, 31);
        x64.Vpdpwssd(27, 9, 16);
        x64.Vpbroadcastd(30, new(Rax, 0, Rdx, 1));
        x64.Vmovdqu32(8, new Address(R8, 64, R9));
        x64.Vmovdqu32(new Address(Rsi, 4096), 23);
        x64.Dec(R8);
        x64.Jnz(8);
        x64.Ret();
        Assert.Equal(
            [
                "mov r10,[rdi+0x28]",
                "lea rcx,[r9+r10*8-0x4]",
                "prefetcht1 [r9]",
                "vpxord zmm1,zmm18,zmm31",
                "vpdpwssd zmm27,zmm9,zmm16",
                "vpbroadcastd zmm30,[rax+rdx*2]",
                "vmovdqu32 zmm8,[r8+r9*1+0x40]",
                "vmovdqu32 [rsi+0x1000],zmm23",
                "dec r8",
                "jne 0x8",
                "ret",
            ],
            Disassemble(x64.ToArray())
        );
    }

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(2)]
    public void The_VNNI_tile_has_a_sum_for_each_row_and_vector_and_keeps_its_caller_s_registers(int vectors)
    {
        string[] code = Disassemble(VnniTile.Assemble(vectors));
        Assert.Equal(6 * vectors, code.Where(line => line.StartsWith("vpdpwssd")).DistinctBy(line => line.Split(',')[0]).Count());
        Assert.All(code, line => Assert.DoesNotMatch(@"bad|\b(rbx|rbp|rsp|r1[2-5]|zmm(\d|1[0-5]))\b", line));
        Assert.Equal("ret", code[^1]);
    }

    [SkippableFact]
    public unsafe void The_VNNI_tile_is_loaded_on_a_CPU_that_has_it_and_gives_exact_sums()
    {
        Skip.IfNot(
            OperatingSystem.IsLinux()
                && System.Runtime.Intrinsics.X86.Avx512F.IsSupported
                && File.ReadAllText("/proc/cpuinfo").Contains("avx512_vnni"),
            "needs Linux and AVX-512 VNNI"
        );
        Assert.True(VnniTile.IsAvailable);

        // A word is two int16, and a panel has 32 filters.
        const int Rows = 2 * MatrixTile.Rows,
            Depth = 9,
            Filters = 32;
        var random = new Random(1);
        short[] a = [.. Enumerable.Range(0, 2 * Rows * Depth).Select(_ => (short)random.Next(-9000, 9000))],
            panel = [.. Enumerable.Range(0, 2 * Depth * Filters).Select(_ => (short)random.Next(-9000, 9000))];
        var sums = new int[Rows * Filters];
        fixed (
            short* inputs = a,
                weights = panel
        )
        fixed (int* outputs = sums)
            VnniTile.Multiply((int*)inputs, Depth, (int*)weights, outputs, Filters, Rows, Depth, isNarrow: false, (int*)weights);
        int Expected(int row, int filter) =>
            Enumerable.Range(0, 2 * Depth).Sum(k => a[2 * row * Depth + k] * panel[2 * (k / 2 * Filters + filter) + k % 2]);
        Assert.Equal(sums.Select((_, i) => Expected(i / Filters, i % Filters)), sums);
    }

    private static string[] Disassemble(byte[] code)
    {
        using var folder = new TemporaryFolder();
        string[] arguments = ["-D", "-b", "binary", "-m", "i386:x86-64", "-M", "intel", "--no-show-raw-insn", folder.Write("code", code)];
        string listing = Runs.Process(Places.Program("x86_64-linux-gnu-objdump"), arguments).Succeeded().Output;
        listing = Regex.Replace(Regex.Replace(listing, @"\w+ PTR |\+riz\*1|\+0x0\b", ""), " +", " ");
        return [.. Regex.Matches(listing, @":\t(.*\S)").Select(match => match.Groups[1].Value)];
    }
}
