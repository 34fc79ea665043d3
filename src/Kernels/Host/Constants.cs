using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Host;

/// <summary>Read-only memory that every kernel shares.</summary>
internal static unsafe class Constants
{
    private static readonly HostStorage ZeroStorage = HostStorage.CopyOf(new int[Convolution.MaxInputs]);

    /// <summary>What an absent position reads as.</summary>
    public static readonly int* Zeros = ZeroStorage.Words;

    public static readonly int* Tables = (int*)Unsafe.AsPointer(ref FunctionTables.Words[0]);
}
