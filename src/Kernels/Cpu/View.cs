using static Mlic.Native.Kernels.Cpu.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>A tensor in host memory. One that does not exist has no positions.</summary>
internal readonly unsafe struct View(in Tensor tensor)
{
    public readonly Layout Layout = tensor.Layout;

    private readonly int* words = tensor.Exists ? ((HostStorage)tensor.Storage).Words + tensor.Offset : null;

    public int Channels => Layout.Channels;

    /// <summary>A position that is known to be stored.</summary>
    [MethodImpl(Inline)]
    public int* At(int y, int x) => words + Layout.Index(y, x);

    /// <summary>A position, or null.</summary>
    [MethodImpl(Inline)]
    public int* Find(int y, int x) => Layout.Has(y, x) ? At(y, x) : null;

    /// <summary>A position, or zeros.</summary>
    [MethodImpl(Inline)]
    public int* Read(int y, int x) => Layout.Has(y, x) ? At(y, x) : Constants.Zeros;

    /// <summary><see cref="Read"/> for every position of a square, in raster order.</summary>
    [MethodImpl(Hot)]
    public void ReadSquare(int top, int left, int side, int** taps)
    {
        bool inside = Layout.Halved == 0 && Layout.Has(top, left) && Layout.Has(top + side - 1, left + side - 1);
        nint stride = Layout.Stride;
        for (int y = top; y < top + side; y++)
        {
            int* tap = At(y, left);
            for (int x = left; x < left + side; x++, tap += stride)
                *taps++ = inside ? tap : Read(y, x);
        }
    }
}
