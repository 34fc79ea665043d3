using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// Where a block's results go, and the residuals that are added to them: a pointer for each (sub-pixel, place in the tile, row). A result
/// that is not stored goes to a spare vector, and an absent residual is zeros, so an epilogue has no border cases.
/// </summary>
internal readonly unsafe struct Outlets
{
    private readonly int** targets, residuals;
    private readonly int pointers, channels;

    public Outlets(in Product product, in RowBlock rows, int side, ref Scratch scratch)
    {
        (int upscale, int capacity) = (product.Upscale, rows.Capacity);
        (pointers, channels) = (side * side * capacity, product.Output.Channels);
        targets = (int**)scratch.Take(4 * upscale * upscale * pointers);
        residuals = targets + upscale * upscale * pointers;
        int* spare = scratch.Take(channels + 16);
        for (int subPixel = 0, n = 0; subPixel < upscale * upscale; subPixel++)
        {
            for (int y = subPixel >> 1; y < side * upscale; y += upscale)
            {
                for (int x = subPixel & 1; x < side * upscale; x += upscale, n += capacity)
                {
                    rows.Point(product.Output, side * upscale, y, x, spare, targets + n);
                    if (product.Residual.Channels > 0)
                        rows.Point(product.Residual, side * upscale, y, x, Constants.Zeros, residuals + n);
                }
            }
        }
        if (product.Residual.Channels == 0)
            residuals = null;
    }

    public static int Words(in Product product, int side, int capacity) =>
        4 * product.Upscale * product.Upscale * side * side * capacity + product.Output.Channels + 48;

    public Outlet this[int filter]
    {
        [MethodImpl(Inline)]
        get
        {
            (int subPixel, int channel) = filter < channels ? (0, filter) : Math.DivRem(filter, channels);
            return new(targets + subPixel * pointers, residuals == null ? null : residuals + subPixel * pointers, channel);
        }
    }
}

/// <summary>
/// Where one filter's results go, by (place in the tile, row). The following filters' lie behind them, up to the last channel.
/// </summary>
/// <param name="residuals">Null if there are none.</param>
internal readonly unsafe struct Outlet(int** targets, int** residuals, nint channel)
{
    public readonly int** Targets = targets, Residuals = residuals;
    public readonly nint Channel = channel;
}
