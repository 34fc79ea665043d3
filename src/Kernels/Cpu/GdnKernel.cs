using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// GDN as a matrix product of the squared input with gamma, whose epilogue takes the root. A row is one position's squares. In fixed
/// point the energies need 52 bits, so even and odd lanes finish apart, as doubles.
/// </summary>
internal readonly unsafe struct GdnKernel<T, TMath> : IScheme
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    public static int Side => 1;

    public static void Run(Gdn op, PreparedOperator prepared, in Call call, in Tensor output, WorkerTeam team)
    {
        var input = new View(call.Inputs[0]);
        Debug.Assert(!TMath.IsFixed || input.IsWithinLimit(), "Fixed-point inputs lie within the saturation limit.");
        var product = new Product
        {
            Inputs = &input,
            Output = new View(output),
            Residual = new View(call.Residual),
            Grid = output.Layout,
            Upscale = 1,
            Inverse = op.Inverse,
            Bias = prepared.Vectors.Words,
        };
        ProductJob<T, TMath, GdnKernel<T, TMath>>.Launch(product, prepared.Matrices!, team);
    }

    [MethodImpl(Hot)]
    public static int Gather(in Product product, int y, int x, int* components, nint pitch)
    {
        int* source = product.Inputs->Read(y, x);
        int channels = product.Filters;
        for (nint c = 0; c < channels; c += T.Count)
        {
            T value = T.Load(source + c);
            T.Store(TMath.IsFixed ? value : T.MultiplyF(value, value), components + c);
        }
        if (!TMath.IsFixed)
            return 0;

        int shift = Blocks<T>.Shift(components, channels);
        T half = T.Of(1 << shift >> 1);
        for (nint c = 0; c < channels; c += T.Count)
        {
            T mantissa = T.Min(T.Max((T.Load(components + c) + half) >> shift, T.Of(short.MinValue)), T.Of(short.MaxValue));
            T.Store(mantissa * mantissa, components + c);
        }
        return 2 * shift;
    }

    [MethodImpl(Hot)]
    public static void Finish(in Product product, in RowProducts row, int* values, nint pitch)
    {
        int* source = product.Inputs->Read(row.Y, row.X) + row.FirstFilter,
            beta = product.Bias + row.FirstFilter;
        bool inverse = product.Inverse;
        for (nint f = 0; f < pitch; f += T.Count)
        {
            T x = T.Load(source + f),
                sums = T.Load(row.Sums + f);
            if (TMath.IsFixed)
            {
                T power = (T.Of(1023 + *row.Shifts) - T.Load(product.FractionBits + row.FirstFilter + f)) << 20;
                T high = T.Load(beta + f),
                    low = T.Load(beta + product.Filters + f),
                    magnitude = T.Abs(x);
                T even = Half(isOdd: false, magnitude, sums, T.ShiftLeftWide(power, 32), high, low, inverse);
                T odd = Half(isOdd: true, magnitude, sums, power & T.OfWide(-1L << 32), high, low, inverse);
                T.Store(FixedVectors<T>.CopySign(FixedVectors<T>.Interleave(even, odd), x), values + f);
            }
            else
            {
                T root = T.SqrtF(T.AddF(sums, T.Load(beta + f)));
                T.Store(inverse ? T.MultiplyF(x, root) : T.DivideF(x, root), values + f);
            }
        }
    }

    /// <summary>
    /// <see cref="FixedPoint.Gdn"/> for half the lanes. Doubles hold these integers exactly, and the floor of a correctly rounded
    /// root or quotient below 2^52 is the integer one, so the bits are those of the definition.
    /// </summary>
    [MethodImpl(Inline)]
    private static T Half(bool isOdd, T magnitude, T sums, T power, T betaHigh, T betaLow, bool inverse)
    {
        T beta = Doubles<T>.From(T.ShiftLeftWide(Doubles<T>.Half(betaHigh, isOdd), 16) | Doubles<T>.Half(betaLow, isOdd)),
            sum = Doubles<T>.From(Doubles<T>.Half(sums, isOdd));
        T energy = T.MinD(T.AddD(T.FloorD(T.MultiplyD(sum, power)), beta), Doubles<T>.Of((1L << FixedPoint.GdnEnergyBits) - 1));
        T root = T.FloorD(T.SqrtD(energy)),
            x = Doubles<T>.From(Doubles<T>.Half(magnitude, isOdd));
        T result = inverse
            ? T.MultiplyD(T.AddD(T.MultiplyD(x, root), Doubles<T>.Of(FixedPoint.One / 2)), Doubles<T>.Of(1.0 / FixedPoint.One))
            : T.DivideD(T.MultiplyD(x, Doubles<T>.Of(FixedPoint.One)), root);
        return Doubles<T>.Round(T.MinD(T.FloorD(result), Doubles<T>.Of(FixedPoint.Limit)));
    }
}
