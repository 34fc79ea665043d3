using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Operators.Pooling;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A group for each part and band of channels. Its warps take turns with the part's rows.</summary>
internal static class PoolingKernel
{
    public const int Threads = Warps * Lanes;

    private const int Warps = 8;

    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(Threads);
        int part = Grid.IdxX % Parts,
            channel = Grid.IdxX / Parts * Lanes + Lane,
            warp = WarpIndex;
        int top = Start(part / Side, map.Input.Height),
            bottom = End(part / Side, map.Input.Height),
            left = Start(part % Side, map.Input.Width),
            right = End(part % Side, map.Input.Width);
        Sum sum = default;
        for (int y = top + warp; channel < map.Input.Channels & y < bottom; y += Warps)
        {
            for (int x = left; x < right; x++)
                sum = TMath.AddWeight(sum, buffers.Input[map.Input.Index(y, x) + channel]);
        }
        sum = Total<TMath>.Of(Reduce<Total<TMath>>(shared, Total<TMath>.Bits(sum), warp, Warps, Lanes));
        if (warp == 0 & channel < map.Input.Channels)
            buffers.Output[part * map.Input.Channels + channel] = TMath.Mean(sum, (bottom - top) * (right - left));
    }
}
