using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// Any size and stride: a row is a whole patch, ordered (tap, channel), with its lanes along it. Fixed point reads the patch twice, for
/// its norm and then for its mantissas; the second time it is in the cache.
/// </summary>
internal readonly struct DirectScheme<TMath> : IScheme
    where TMath : struct, IArithmetic
{
    public static int Components => 1;

    public static int BlocksPerThread => 1;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, BlockShifts shifts)
    {
        Row row = Locate(product, index);
        if (!TMath.IsFixed)
            return row;
        long energy = 0;
        for (int i = 4 * product.Lane; i < row.Length; i += 4 * product.Lanes)
            energy += Values(buffers, product, row, i).Energy;
        shifts.Put(Group.IdxX >> product.LaneShift, energy);
        shifts.Settle(BlocksPerThread);
        row.Shifts.A = shifts[Group.IdxX >> product.LaneShift];
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        for (int word = first + 4 * product.Lane; word < end; word += 4 * product.Lanes)
        {
            Four words = Values(buffers, product, row, TMath.IsFixed ? 2 * word : word);
            to.Put(0, word, TMath.IsFixed ? Destination.Pairs(words, Values(buffers, product, row, 2 * word + 4), row.Shifts.A) : words);
        }
    }

    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, FourSums sums, Strided exponents)
    {
        product.Grid.Locate(index, out int y, out int x);
        Four values = WideFour<TMath>.Of(buffers, product, 0, filter, sums, exponents).WithBias(Four.In(buffers.Parameters)[filter >> 2]);
        product.Write<TMath>(buffers, y, x, filter, values);
    }

    /// <summary>Four of a row's values. Past its end they are zeros.</summary>
    public static Four Values(Buffers buffers, ProductArguments product, Row row, int index)
    {
        Four values = default;
        if (index >= row.Length)
            return values;
        if (product.ReadsFours != 0)
            return ChannelOf(buffers, product, row, index, out int shared).ReadFour(buffers, shared);
        for (int each = index; each < index + 4; each++)
        {
            InputChannel channel = ChannelOf(buffers, product, row, Math.Min(each, row.Length - 1), out int tap);
            values = values.Then(channel.Read(buffers, each < row.Length ? tap : -1));
        }
        return values;
    }

    /// <summary>A row whose coordinates are those of its patch's top left.</summary>
    private static Row Locate(ProductArguments product, int index)
    {
        product.Grid.Locate(index, out int y, out int x);
        (y, x) = (y * product.Stride - (product.Size >> 1), x * product.Stride - (product.Size >> 1));
        return new Row
        {
            Y = y,
            X = x,
            Length = index < product.Rows ? product.Length : 0,
            Taps = new(product.Tap(y, x), 0, 0, 0),
        };
    }

    private static InputChannel ChannelOf(Buffers buffers, ProductArguments product, Row row, int index, out int tap)
    {
        tap = row.Taps.A;
        if (product.Size > 1)
        {
            int n = (int)((uint)index / (uint)product.Input.Channels),
                dy = (int)((uint)n / (uint)product.Size);
            index -= n * product.Input.Channels;
            tap = product.Tap(row.Y + dy, row.X + n - dy * product.Size);
        }
        return product.Channel(buffers, index);
    }
}
