using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Host;

/// <summary>Read-only memory that every kernel shares.</summary>
internal static unsafe class Constants
{
    private static readonly HostStorage ZeroStorage = HostStorage.CopyOf(new int[Convolution.MaxInputs]);
    private static readonly HostStorage DecayStorage = BuildDecayFactors();

    /// <summary>What an absent position reads as.</summary>
    public static readonly int* Zeros = ZeroStorage.Words;

    public static readonly int* Tables = (int*)Unsafe.AsPointer(ref FunctionTables.Words[0]);

    /// <summary>exp(-i / 128) for each hexadecimal digit of an 11-bit i, from the lowest. The first 16 are Q24.</summary>
    public static readonly double* DecayFactors = (double*)DecayStorage.Words;

    private static HostStorage BuildDecayFactors()
    {
        var factors = new double[16 + 16 + 8];
        for (int i = 0; i < factors.Length; i++)
            factors[i] = PortableMath.Exp(-(i % 16 << 4 * (i / 16)) / 128.0) * (i < 16 ? 1 << FixedPoint.WeightBits : 1);
        return HostStorage.CopyOf(MemoryMarshal.Cast<double, int>(factors));
    }
}
