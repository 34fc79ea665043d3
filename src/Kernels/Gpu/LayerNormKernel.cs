using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A warp for each position.</summary>
internal static class LayerNormKernel
{
    public const int PositionsPerGroup = 4;

    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(PositionsPerGroup * Lanes);
        int lane = Lane,
            position = Grid.IdxX * PositionsPerGroup + WarpIndex;
        int channels = map.Output.Channels,
            count = position < map.Output.Positions ? channels : 0,
            exponent = 0;
        map.Output.Locate(position, out int y, out int x);

        Sum sum = default;
        for (int c = lane; c < count; c += Lanes)
            sum = TMath.AddWeight(sum, Buffers.Read(buffers.Input, map.Input, y, x, c));
        sum = Total<TMath>.Of(Reduce<Total<TMath>>(shared, Total<TMath>.Bits(sum), lane, Lanes));
        int mean = TMath.IsFixed ? (int)(sum.Whole / channels) : FloatArithmetic.Word(sum.Real / channels);

        if (TMath.IsFixed)
        {
            int peak = 0;
            for (int c = lane; c < count; c += Lanes)
                peak = Math.Max(peak, Math.Abs(Buffers.Read(buffers.Input, map.Input, y, x, c) - mean));
            exponent = FixedPoint.NormExponent((int)Reduce<Largest<TMath>>(shared, peak, lane, Lanes));
        }

        sum = default;
        for (int c = lane; c < count; c += Lanes)
        {
            int deviation = FixedPoint.Scale(TMath.Subtract(Buffers.Read(buffers.Input, map.Input, y, x, c), mean), exponent);
            sum = TMath.MultiplyAdd(sum, deviation, deviation);
        }
        sum = Total<TMath>.Of(Reduce<Total<TMath>>(shared, Total<TMath>.Bits(sum), lane, Lanes));
        int factor = TMath.IsFixed
            ? FixedPoint.InverseDeviation(sum.Whole, channels, exponent)
            : FloatArithmetic.Word(1 / MathF.Sqrt(sum.Real / channels + LayerNorm.Epsilon));

        for (int c = lane; c < count; c += Lanes)
        {
            int deviation = FixedPoint.Scale(TMath.Subtract(Buffers.Read(buffers.Input, map.Input, y, x, c), mean), exponent);
            int normalized = TMath.Narrow(TMath.MultiplyAdd(default, deviation, factor), 31);
            buffers.Output[map.Output.Index(y, x) + c] = TMath.Add(
                Scalar<TMath>.Multiply(normalized, buffers.Parameters[channels + c]),
                buffers.Parameters[c]
            );
        }
    }
}
