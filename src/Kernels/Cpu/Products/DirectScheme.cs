using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// A convolution of any size and stride as one product (im2col, a few rows at a time). A row is a whole patch, ordered (tap, input,
/// channel) as a filter is. In fixed point the row is one block, so finishing a sum takes a shift for each filter.
/// </summary>
internal readonly unsafe struct DirectScheme<T, TMath> : IScheme
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    public static int Side => 1;

    [MethodImpl(Hot)]
    public static int Gather(in Product product, int y, int x, int* components, nint pitch)
    {
        int size = product.Size,
            top = y * product.Stride - size / 2,
            left = x * product.Stride - size / 2;
        Layout only = product.Inputs->Layout;
        if (product.InputCount == 1 && only.IsDense && only.Has(top, left) && only.Has(top + size - 1, left + size - 1))
        {
            for (nint dy = 0, length = size * only.Channels; dy < size; dy++, components += length)
            {
                int* source = product.Inputs->At(top + (int)dy, left);
                for (nint c = 0; c < length; c += T.Count)
                    T.Store(T.Load(source + c), components + c);
            }
            return 0;
        }
        for (int dy = 0; dy < size; dy++)
        {
            for (int dx = 0; dx < size; dx++)
            {
                for (View* input = product.Inputs; input < product.Inputs + product.InputCount; input++)
                {
                    int* source = input->Read(top + dy, left + dx);
                    nint channels = input->Channels;
                    for (nint c = 0; c < channels; c += T.Count)
                        T.Store(T.Load(source + c), components + c);
                    components += channels;
                }
            }
        }
        return 0;
    }

    [MethodImpl(Inline)]
    public static void Finish(in Product product, in RowProducts row, int* values, nint pitch)
    {
        int* sums = row.Sums,
            bias = product.Bias + row.FirstFilter,
            fractionBits = product.FractionBits + row.FirstFilter;
        if (!TMath.IsFixed)
        {
            for (nint f = 0; f < pitch; f += T.Count)
                T.Store(T.AddF(T.Load(sums + f), T.Load(bias + f)), values + f);
        }
        else if (*row.Shifts < product.FewestFractionBits)
        {
            T shift = T.Of(*row.Shifts + 1);
            for (nint f = 0; f < pitch; f += T.Count)
                T.Store(TMath.Add(Rescaling<T>.Down(sums + f, fractionBits + f, shift), T.Load(bias + f)), values + f);
        }
        else
        {
            for (nint f = 0; f < pitch; f += T.Count)
            {
                T value = Rescaling<T>.By(T.Load(sums + f), T.Of(*row.Shifts) - T.Load(fractionBits + f));
                T.Store(TMath.Add(value, T.Load(bias + f)), values + f);
            }
        }
    }
}
