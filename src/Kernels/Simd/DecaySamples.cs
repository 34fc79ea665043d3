using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>
/// Reads the table <see cref="FunctionTables.Decay"/>. AVX-512 needs no gather for that: a sample is the product of a factor for each
/// hexadecimal digit of its index, and those fit in registers. In doubles, every product rounds to the table's own integer.
/// </summary>
internal static unsafe class DecaySamples
{
    [MethodImpl(Inline)]
    public static T At<T>(T indices)
        where T : unmanaged, ILanes<T>
    {
        if (typeof(T) != typeof(Lanes512) || !Avx512F.IsSupported)
            return T.Gather(Constants.Tables + FunctionTables.Decay, indices);
        Vector512<long> pairs = Unsafe.BitCast<T, Vector512<long>>(indices);
        Vector512<int> lowWords = Vector512.Create(0, 16, 2, 18, 4, 20, 6, 22, 8, 24, 10, 26, 12, 28, 14, 30);
        Vector512<int> samples = Avx512F.PermuteVar16x32x2(Product(pairs), lowWords, Product(pairs >>> 32));
        return Unsafe.BitCast<Vector512<int>, T>(samples) & ((indices - T.Of(FunctionTables.Length - 1)) >> 31);
    }

    /// <summary>A permutation reads only its indices' lowest bits. Adding 2^52 leaves the nearest integer in the low word.</summary>
    [MethodImpl(Inline)]
    private static Vector512<int> Product(Vector512<long> indices)
    {
        double* factors = Constants.DecayFactors;
        Vector512<double> low = Avx512F.PermuteVar8x64x2(Vector512.Load(factors), indices, Vector512.Load(factors + 8)),
            middle = Avx512F.PermuteVar8x64x2(Vector512.Load(factors + 16), indices >>> 4, Vector512.Load(factors + 24)),
            high = Avx512F.PermuteVar8x64(Vector512.Load(factors + 32), indices >>> 8);
        return Avx512F.FusedMultiplyAdd(low * middle, high, Vector512.Create((double)(1L << 52))).AsInt32();
    }
}
