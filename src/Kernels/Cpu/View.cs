using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>A tensor in host memory. One that does not exist has no positions.</summary>
internal readonly unsafe struct View(in Tensor tensor)
{
    public readonly Layout Layout = tensor.Layout;

    private readonly int* words = tensor.Exists ? ((HostStorage)tensor.Storage).Words + tensor.Offset : null;

    public int Channels => Layout.Channels;

    /// <summary>Whether every stored word lies within the saturation limit, which keeps fixed-point sums from overflowing.</summary>
    [MethodImpl(Hot)]
    public bool IsWithinLimit()
    {
        bool isDense = Layout.Stride == Channels;
        for (int n = 0, run = isDense ? Layout.Columns : 1; n < Layout.Positions; n += run)
        {
            Layout.Locate(n, out int y, out int x);
            if (new ReadOnlySpan<int>(At(y, x), run * Channels).ContainsAnyExceptInRange(-FixedPoint.Limit, FixedPoint.Limit))
                return false;
        }
        return true;
    }

    /// <summary>A position that is known to be stored.</summary>
    [MethodImpl(Inline)]
    public int* At(int y, int x) => words + Layout.Index(y, x);

    /// <summary>A position, or null.</summary>
    [MethodImpl(Inline)]
    public int* Find(int y, int x) => Layout.Has(y, x) ? At(y, x) : null;

    /// <summary>From a position to the right, or zeros. On a checkerboard the gap is even, so that all are stored or none is.</summary>
    [MethodImpl(Inline)]
    public Line Line(int y, int x, int gap) =>
        Layout.Has(y, x) ? new(At(y, x), (nint)(gap >> Layout.Halved) * Layout.Stride) : new(Constants.Zeros, 0);

    /// <summary>A position, or zeros.</summary>
    [MethodImpl(Inline)]
    public int* Read(int y, int x) => Layout.Has(y, x) ? At(y, x) : Constants.Zeros;

    /// <summary><see cref="Read"/> for every position of a square, in raster order.</summary>
    [MethodImpl(Inline)]
    public void ReadSquare(int top, int left, int side, int** taps)
    {
        bool inside = Layout.Halved == 0 && Layout.Has(top, left) && Layout.Has(top + side - 1, left + side - 1);
        nint stride = Layout.Stride;
        for (int y = top; y < top + side; y++, taps += side)
        {
            int* tap = At(y, left);
            for (nint x = 0; inside && x < side; x++, tap += stride)
                taps[x] = tap;
            for (int x = 0; !inside && x < side; x++)
                taps[x] = Read(y, left + x);
        }
    }
}
