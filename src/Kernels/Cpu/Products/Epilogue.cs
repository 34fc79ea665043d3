using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>The last step of a product: values go to their places in the output, with any residual added.</summary>
internal static unsafe class Epilogue<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>Writes <paramref name="count"/> values for each of some rows, which lie <paramref name="pitch"/> apart.</summary>
    /// <param name="first">The first row's index in the outlet.</param>
    [MethodImpl(Hot)]
    public static void Emit(int* values, nint pitch, Outlet outlet, nint first, nint rows, int count)
    {
        for (nint row = first; row < first + rows; row++, values += pitch)
        {
            int* residual = outlet.Residuals == null ? null : outlet.Residuals[row] + outlet.Channel;
            Vectors<T, TMath>.Emit(values, residual, outlet.Targets[row] + outlet.Channel, count);
        }
    }
}
