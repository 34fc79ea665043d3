using ILGPU;
using ILGPU.Runtime.Cuda;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// A thread's share of the sums of 16 filters by 8 rows, on tensor cores. An int16 is a signed high byte and an unsigned low one, so a
/// dot product is <c>(hh &lt;&lt; 16) + ((hl + lh) &lt;&lt; 8) + ll</c>, exactly, in wrapping 32-bit sums: four int8 products.
/// </summary>
/// <remarks>
/// Lane 4g + t supplies words 4t to 4t + 3 of filters g and g + 8 and of row g. That is not the order in which <c>mma</c> numbers the
/// depth, but both operands share it, which is all that a dot product needs.
/// </remarks>
internal struct Fragment
{
    private const string Mma = "mma.sync.aligned.m16n8k32.row.col.s32";

    private Four high,
        middle,
        low;

    /// <summary>Eight mantissas as two words of their high bytes, and two of their low ones.</summary>
    public static Four Split(Four words) =>
        new(HighBytes(words.A, words.B), HighBytes(words.C, words.D), LowBytes(words.A, words.B), LowBytes(words.C, words.D));

    public static Sixteen Split(Sixteen words) =>
        new()
        {
            A = Split(words.A),
            B = Split(words.B),
            C = Split(words.C),
            D = Split(words.D),
        };

    /// <summary>Adds one step, whose operands have been split.</summary>
    public readonly Fragment Plus(Four upper, Four lower, Four row)
    {
        Ref<int> h0 = high.A,
            h1 = high.B,
            h2 = high.C,
            h3 = high.D;
        Ref<int> m0 = middle.A,
            m1 = middle.B,
            m2 = middle.C,
            m3 = middle.D;
        Ref<int> l0 = low.A,
            l1 = low.B,
            l2 = low.C,
            l3 = low.D;
        Input<int> u0 = upper.A,
            u1 = upper.B,
            u2 = upper.C,
            u3 = upper.D;
        Input<int> v0 = lower.A,
            v1 = lower.B,
            v2 = lower.C,
            v3 = lower.D;
        Input<int> r0 = row.A,
            r1 = row.B,
            r2 = row.C,
            r3 = row.D;
        CudaAsm.EmitRef(
            $$"""
            {{Mma}}.s8.u8.s32 {%4, %5, %6, %7}, {%12, %16, %13, %17}, {%22, %23}, {%4, %5, %6, %7};
            {{Mma}}.s8.s8.s32 {%0, %1, %2, %3}, {%12, %16, %13, %17}, {%20, %21}, {%0, %1, %2, %3};
            {{Mma}}.u8.u8.s32 {%8, %9, %10, %11}, {%14, %18, %15, %19}, {%22, %23}, {%8, %9, %10, %11};
            {{Mma}}.u8.s8.s32 {%4, %5, %6, %7}, {%14, %18, %15, %19}, {%20, %21}, {%4, %5, %6, %7};
            """,
            ref h0,
            ref h1,
            ref h2,
            ref h3,
            ref m0,
            ref m1,
            ref m2,
            ref m3,
            ref l0,
            ref l1,
            ref l2,
            ref l3,
            ref u0,
            ref u1,
            ref u2,
            ref u3,
            ref v0,
            ref v1,
            ref v2,
            ref v3,
            ref r0,
            ref r1,
            ref r2,
            ref r3
        );
        return new Fragment
        {
            high = new(h0.Value, h1.Value, h2.Value, h3.Value),
            middle = new(m0.Value, m1.Value, m2.Value, m3.Value),
            low = new(l0.Value, l1.Value, l2.Value, l3.Value),
        };
    }

    /// <summary>
    /// Puts the sums into a matrix ordered (row, filter). Lane 4g + t has those of filters g and g + 8 with rows 2t and 2t + 1.
    /// </summary>
    public readonly void Store(ArrayView<int> sums, int origin, int pitch, bool adds)
    {
        int mine = origin + 2 * (Groups.Lane & 3) * pitch + (Groups.Lane >> 2);
        Four before = default;
        if (adds)
            before = new(sums[mine], sums[mine + pitch], sums[mine + 8], sums[mine + pitch + 8]);
        sums[mine] = before.A + (high.A << 16) + (middle.A << 8) + low.A;
        sums[mine + pitch] = before.B + (high.B << 16) + (middle.B << 8) + low.B;
        sums[mine + 8] = before.C + (high.C << 16) + (middle.C << 8) + low.C;
        sums[mine + pitch + 8] = before.D + (high.D << 16) + (middle.D << 8) + low.D;
    }

    private static int HighBytes(int first, int second)
    {
        CudaAsm.Emit("prmt.b32 %0, %1, %2, 0x7531;", out int bytes, first, second);
        return bytes;
    }

    private static int LowBytes(int first, int second)
    {
        CudaAsm.Emit("prmt.b32 %0, %1, %2, 0x6420;", out int bytes, first, second);
        return bytes;
    }
}
