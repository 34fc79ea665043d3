using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Packing;

internal static unsafe class Transpose
{
    /// <summary><c>destination[j, i] = source[i, j]</c>.</summary>
    [MethodImpl(Hot)]
    public static void Words(int* source, nint sourcePitch, int* destination, nint destinationPitch, int rows, int columns)
    {
        int wholeRows = Sse.IsSupported ? rows & ~3 : 0,
            wholeColumns = columns & ~3;
        for (nint j = 0; j < wholeColumns; j += 4)
        {
            for (nint i = 0; i < wholeRows; i += 4)
                Square((float*)source + i * sourcePitch + j, sourcePitch, (float*)destination + j * destinationPitch + i, destinationPitch);
        }
        for (nint j = wholeRows == rows ? wholeColumns : 0; j < columns; j++)
        {
            for (nint i = j < wholeColumns ? wholeRows : 0; i < rows; i++)
                destination[j * destinationPitch + i] = source[i * sourcePitch + j];
        }
    }

    [MethodImpl(Inline)]
    private static void Square(float* from, nint fromPitch, float* to, nint toPitch)
    {
        Vector128<float> r0 = Vector128.Load(from),
            r1 = Vector128.Load(from + fromPitch);
        Vector128<float> r2 = Vector128.Load(from + 2 * fromPitch),
            r3 = Vector128.Load(from + 3 * fromPitch);
        Vector128<float> low01 = Sse.UnpackLow(r0, r1),
            low23 = Sse.UnpackLow(r2, r3);
        Vector128<float> high01 = Sse.UnpackHigh(r0, r1),
            high23 = Sse.UnpackHigh(r2, r3);
        Sse.MoveLowToHigh(low01, low23).Store(to);
        Sse.MoveHighToLow(low23, low01).Store(to + toPitch);
        Sse.MoveLowToHigh(high01, high23).Store(to + 2 * toPitch);
        Sse.MoveHighToLow(high23, high01).Store(to + 3 * toPitch);
    }
}
