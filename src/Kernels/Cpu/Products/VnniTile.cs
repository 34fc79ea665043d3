using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Host.Register;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// The int16 <see cref="MatrixTile"/> with AVX-512's <c>vpdpwssd</c>, which does the work of a multiplication and an addition. .NET 10 has
/// no intrinsic for it, so the loop is assembled here. It uses zmm16 to zmm31 alone, and so need not clear the others' upper halves.
/// </summary>
internal static unsafe class VnniTile
{
    private const int Rows = MatrixTile.Rows, VectorBytes = 64;
    private const int FirstSum = 16, FirstWeights = FirstSum + 2 * Rows, FirstInput = FirstWeights + 2;

    private static readonly void* Wide = Load(vectors: 2), Narrow = Load(vectors: 1);

    /// <summary>If not, the tile's portable form gives the same bits.</summary>
    public static bool IsAvailable => Wide != null && Narrow != null;

    /// <inheritdoc cref="MatrixTile.MultiplyPanel"/>
    [MethodImpl(Hot)]
    public static void Multiply(int* a, nint aRow, int* panel, int* c, nint cRow, int rows, int depth, bool isNarrow, int* upcoming)
    {
        var tile = (delegate* unmanaged[SuppressGCTransition]<Arguments*, void>)(isNarrow ? Narrow : Wide);
        var arguments = new Arguments
        {
            A = a,
            ARowBytes = sizeof(int) * aRow,
            Panel = panel,
            Depth = depth,
            Fetched = (byte*)upcoming,
            Pace = (2 * VectorBytes * Rows + rows - 1) / rows,
            C = c,
            CRowBytes = sizeof(int) * cRow,
        };
        for (; rows > 0; rows -= Rows, arguments.A += Rows * aRow, arguments.C += Rows * cRow, arguments.Fetched += arguments.Pace * depth)
            tile(&arguments);
    }

    /// <summary>A function of <see cref="Arguments"/> that gives six rows of one or two vectors.</summary>
    public static byte[] Assemble(int vectors)
    {
        const Register Upper = Rax, Lower = Rcx, RowBytes = Rdx, Panel = Rsi, Depth = R8, Fetched = R9, Pace = R10;
        var x64 = new Assembler();
        static Address Argument(int n) => new(Rdi, 8 * n);
        static Address Row(int row, int offset) => new(row < 3 ? Upper : Lower, offset, row % 3 == 0 ? None : RowBytes, row % 3 / 2);
        void PointToRows(int argument)
        {
            x64.Mov(Upper, Argument(argument));
            x64.Mov(RowBytes, Argument(argument + 1));
            x64.Lea(Lower, Row(2, 0));
            x64.Lea(Lower, Row(4, 0));
        }

        PointToRows(0);
        x64.Mov(Panel, Argument(2));
        x64.Mov(Depth, Argument(3));
        x64.Mov(Fetched, Argument(4));
        x64.Mov(Pace, Argument(5));
        for (int sum = FirstSum; sum < FirstSum + Rows * vectors; sum++)
            x64.Vpxord(sum, sum, sum);

        int loop = x64.Position;
        x64.Prefetcht1(new(Fetched));
        for (int v = 0; v < vectors; v++)
            x64.Vmovdqu32(FirstWeights + v, new Address(Panel, v * VectorBytes));
        for (int row = 0; row < Rows; row++)
        {
            x64.Vpbroadcastd(FirstInput + row % 2, Row(row, 0));
            for (int v = 0; v < vectors; v++)
                x64.Vpdpwssd(FirstSum + row * vectors + v, FirstWeights + v, FirstInput + row % 2);
        }
        x64.Lea(Upper, new(Upper, sizeof(int)));
        x64.Lea(Lower, new(Lower, sizeof(int)));
        x64.Lea(Panel, new(Panel, 2 * VectorBytes));
        x64.Lea(Fetched, new(Fetched, Index: Pace));
        x64.Dec(Depth);
        x64.Jnz(loop);

        PointToRows(6);
        for (int n = 0; n < Rows * vectors; n++)
            x64.Vmovdqu32(Row(n / vectors, n % vectors * VectorBytes), FirstSum + n);
        x64.Ret();
        return x64.ToArray();
    }

    private static void* Load(int vectors)
    {
        const int ExtendedFeatures = 7, Avx512Vnni = 1 << 11;
        bool isWanted = Environment.GetEnvironmentVariable("MLIC_ASSEMBLY") != "0";
        return isWanted && Avx512BW.X64.IsSupported && (X86Base.CpuId(ExtendedFeatures, 0).Ecx & Avx512Vnni) != 0
            ? Pages.LoadCode(Assemble(vectors))
            : null;
    }

    /// <summary>The code reads them by their order.</summary>
    private struct Arguments
    {
        public int* A;
        public nint ARowBytes;
        public int* Panel;
        public nint Depth;

        /// <summary>What each step draws into the cache, and how many bytes that moves on.</summary>
        public byte* Fetched;
        public nint Pace;
        public int* C;
        public nint CRowBytes;
    }
}
