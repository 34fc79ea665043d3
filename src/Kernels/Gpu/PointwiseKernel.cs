using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>The arguments of the kernels that read a map or two and write one.</summary>
internal struct MapArguments
{
    public Layout Input,
        Other,
        Output;
    public PointwiseKind Kind;
    public Activation Activation;
    public StepWords Step;
    public int Size;

    /// <summary>A thread's channels, as a power of two: 2 if its kernel takes fours and all lie in aligned ones, else 0.</summary>
    public int ChannelShift;

    /// <summary>Finds the output value that a thread computes, channels first so that a warp's accesses are contiguous.</summary>
    public readonly bool Locate(long thread, out int y, out int x, out int channel)
    {
        int position = (int)((uint)thread / (uint)Output.Channels);
        channel = (int)thread - position * Output.Channels;
        Output.Locate(position, out y, out x);
        return position < Output.Positions;
    }
}

internal static class PointwiseKernel
{
    public const int Threads = 128;

    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        if (!map.Locate(Groups.ThreadIndex << map.ChannelShift, out int y, out int x, out int c))
            return;
        long at = map.Output.Index(y, x) + c;
        if (map.ChannelShift == 0)
        {
            buffers.Output[at] = Apply<TMath>(
                buffers,
                map,
                Buffers.Read(buffers.Input, map.Input, y, x, c),
                Buffers.Read(buffers.Other, map.Other, y, x, c)
            );
            return;
        }
        Four a = Buffers.ReadFour(buffers.Input, map.Input, y, x, c),
            b = Buffers.ReadFour(buffers.Other, map.Other, y, x, c);
        Four.In(buffers.Output)[at >> 2] = new(
            Apply<TMath>(buffers, map, a.A, b.A),
            Apply<TMath>(buffers, map, a.B, b.B),
            Apply<TMath>(buffers, map, a.C, b.C),
            Apply<TMath>(buffers, map, a.D, b.D)
        );
    }

    /// <summary>Copies joined inputs into one map.</summary>
    public static void Join(Buffers buffers, ProductArguments joined)
    {
        if (new MapArguments { Output = joined.Output }.Locate(Groups.ThreadIndex, out int y, out int x, out int c))
            buffers.Output[joined.Output.Index(y, x) + c] = joined.Channel(buffers, c).Read(buffers, joined.Tap(y, x));
    }

    /// <summary>Each group writes its part of the checksum of the input, whose layout is given as the output's.</summary>
    public static void Checksum(Buffers buffers, MapArguments map)
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(Threads);
        uint sum = 0;
        for (long index = Groups.ThreadIndex; map.Locate(index, out int y, out int x, out int c); index += Grid.DimX * Threads)
            sum += FixedPoint.Digest(buffers.Input[map.Output.Index(y, x) + c], (int)index);
        long total = Groups.Reduce<Total<FixedArithmetic>>(shared, sum, Group.IdxX, Threads);
        if (Group.IdxX == 0)
            buffers.Output[Grid.IdxX] = (int)total;
    }

    private static int Apply<TMath>(Buffers buffers, MapArguments map, int a, int b)
        where TMath : struct, IArithmetic => Scalar<TMath>.Pointwise(map.Kind, a, b, map.Step, buffers);
}
