using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// One launch of a convolution or GDN, as matrix products. A word is a float or two int16 mantissas, and a step is 16 words of depth.
/// Weights are ordered (component, step, filter, word), so the part that a group needs for one step is contiguous.
/// </summary>
internal struct ProductArguments
{
    public const int WordsPerStep = 16;

    public Layout Input,
        Residual,
        Output,
        Grid;
    public Activation Activation;
    public int Size,
        Stride,
        Upscale,
        Inverse;

    /// <summary>Rows of the left matrices: positions of the grid, or Winograd tiles.</summary>
    public int Rows;

    public int Components,
        Filters,
        PaddedFilters;

    /// <summary>The values and the steps in a dot product.</summary>
    public int Length,
        Steps;

    /// <summary>
    /// Where the table of <see cref="JoinedInputs"/> starts, or 0 for one input; and the channels of an entry, as a shift.
    /// </summary>
    public int Parts,
        PartShift;

    /// <summary>
    /// 1 if every input's channels lie in whole, aligned fours, so that a thread can load four at once; and the same for the output and
    /// the residual.
    /// </summary>
    public int ReadsFours,
        WritesFours;

    /// <summary>The threads that share a block of a row, as a power of two.</summary>
    public int LaneShift;

    /// <summary>Offsets in the parameters.</summary>
    public int Matrices,
        FractionBits;

    /// <summary>For a <see cref="StagedProduct"/>: the rows in whole tiles, and offsets in the work buffer.</summary>
    public int PaddedRows,
        Exponents,
        Sums;

    public readonly int Lanes => 1 << LaneShift;

    /// <summary>A thread's place among those of its block.</summary>
    public readonly int Lane => Group.IdxX & Lanes - 1;

    /// <summary>
    /// A position of the input, for <see cref="InputChannel.Read"/>: its number in a whole map, with its colour in the lowest bit; or -1
    /// outside. A thread finds its few taps once, and then reads many channels of each.
    /// </summary>
    public readonly int Tap(int y, int x)
    {
        bool inside = (uint)(y - Input.Top) < (uint)Input.Height & (uint)x < (uint)Input.Width;
        return ((y & Input.RowMask) * Input.Width + x) << 1 | (x + y) & 1 | (inside ? 0 : -1);
    }

    /// <summary>A Winograd tile as a row, whose coordinates are those of its top left output.</summary>
    /// <param name="side">2 or 4.</param>
    public readonly Row Tile(int index, int side)
    {
        int across = (Grid.Width + side - 1) >> (side >> 1),
            down = index / across;
        return new Row
        {
            Y = Grid.Top + side * down,
            X = side * (index - down * across),
            Length = index < Rows ? Length : 0,
        };
    }

    public readonly InputChannel Channel(Buffers buffers, int channel)
    {
        var found = new InputChannel(Input, channel);
        if (Parts != 0)
        {
            int entry = Parts + 2 * (channel >> PartShift),
                form = buffers[entry + 1];
            found.Offset += buffers[entry];
            found.Stride = form >> 2;
            found.Halved = (form >> 1) & 1;
            found.Parity = form & 1;
        }
        return found;
    }

    /// <summary>The power of two of a fixed-point product, whose left block has this exponent.</summary>
    public readonly int Exponent(Buffers buffers, int left, int component, int filter) =>
        left - buffers.Parameters[FractionBits + component * PaddedFilters + filter];

    /// <summary>The fraction bits of four filters, which their products' powers of two are less by.</summary>
    public readonly Four FractionsOf(Buffers buffers, int component, int filter) =>
        Four.In(buffers.Parameters)[FractionBits + component * PaddedFilters + filter >> 2];

    /// <summary>The epilogue: activation, pixel shuffle and residual.</summary>
    public readonly void Write<TMath>(Buffers buffers, int y, int x, int filter, int value)
        where TMath : struct, IArithmetic
    {
        int channel = Shuffle(filter, ref y, ref x);
        if (Output.Has(y, x))
            buffers.Output[Output.Index(y, x) + channel] = TMath.Add(
                Scalar<TMath>.Activate(value, Activation, buffers),
                Buffers.Read(buffers.Other, Residual, y, x, channel)
            );
    }

    /// <summary>The same for four filters.</summary>
    public readonly void Write<TMath>(Buffers buffers, int y, int x, int filter, Four values)
        where TMath : struct, IArithmetic
    {
        if (WritesFours == 0)
        {
            for (int each = filter; each < Math.Min(filter + 4, Filters); each++, values = values.Then(0))
                Write<TMath>(buffers, y, x, each, values.A);
            return;
        }
        int channel = Shuffle(filter, ref y, ref x);
        if (!Output.Has(y, x))
            return;
        values = values.Activated<TMath>(Activation, buffers);
        Four.In(buffers.Output)[Output.Index(y, x) + channel >> 2] = values.Plus<TMath>(
            Buffers.ReadFour(buffers.Other, Residual, y, x, channel)
        );
    }

    /// <summary>Moves a position of the grid to a filter's own in the output, and returns its channel there.</summary>
    private readonly int Shuffle(int filter, ref int y, ref int x)
    {
        if (Upscale == 1)
            return filter;
        int channels = Output.Channels;
        int subPixel = (filter >= channels ? 1 : 0) + (filter >= 2 * channels ? 1 : 0) + (filter >= 3 * channels ? 1 : 0);
        y = 2 * y + (subPixel >> 1);
        x = 2 * x + (subPixel & 1);
        return filter - subPixel * channels;
    }
}

/// <summary>One channel of a product's input.</summary>
internal struct InputChannel(Layout layout, int offset)
{
    public int Stride = layout.Stride,
        Halved = layout.Halved,
        Parity = layout.Parity,
        Offset = offset;

    /// <summary>Its value at a tap, or zero where it has none. No branch guards the load, so several can be in flight.</summary>
    public readonly int Read(Buffers buffers, int tap)
    {
        int mask = ~(tap >> 31) & (((tap + Parity) & Halved) - 1);
        return buffers.Input[((tap >> (1 + Halved)) * Stride + Offset) & mask] & mask;
    }

    /// <summary>The same for this channel and the next three, where those are an aligned four.</summary>
    public readonly Four ReadFour(Buffers buffers, int tap) =>
        ((tap ^ Parity) & (Halved | int.MinValue)) == 0
            ? Four.In(buffers.Input)[(tap >> 1 + Halved) * (Stride >> 2) + (Offset >> 2)]
            : default;
}
