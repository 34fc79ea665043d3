using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

internal static unsafe class ChecksumKernel
{
    [MethodImpl(Hot)]
    public static uint Run(in View tensor)
    {
        uint sum = 0;
        int channels = tensor.Channels;
        for (int n = 0; n < tensor.Layout.Positions; n++)
        {
            tensor.Layout.Locate(n, out int y, out int x);
            int* words = tensor.At(y, x);
            for (int c = 0; c < channels; c++)
                sum += FixedPoint.Digest(words[c], n * channels + c);
        }
        return sum;
    }
}
