using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Packing;

/// <summary>An operator's parameters as its kernel reads them.</summary>
internal sealed class PreparedOperator : IDisposable
{
    private readonly Operator op;
    private readonly NumberFormat format;

    private PreparedOperator(Operator op, NumberFormat format, PackedWeights? matrices)
    {
        (this.op, this.format, Matrices) = (op, format, matrices);
        Vectors = HostStorage.CopyOf(op.VectorWords(format));
    }

    /// <summary>See <see cref="ParameterWords.VectorWords"/>.</summary>
    public HostStorage Vectors { get; }

    public PackedWeights? Matrices { get; }

    /// <param name="winograd">The tiling of a 3x3 convolution in float.</param>
    public static PreparedOperator Create<T>(Operator op, NumberFormat format, Tiling winograd, int panelWidth, WorkerTeam team)
        where T : unmanaged, ILanes<T>
    {
        PackedWeights? matrices = op switch
        {
            Convolution convolution => new(convolution.Weight, format, TilingOf(convolution, format, winograd), panelWidth),
            Gdn gdn => new(gdn.Gamma, format, Tiling.Direct, panelWidth),
            _ => null,
        };
        matrices?.Fill<T>(team);
        return new PreparedOperator(op, format, matrices);
    }

    /// <summary>In float a back end chooses. In fixed point the tiling decides the bits, so the operator does.</summary>
    private static Tiling TilingOf(Convolution op, NumberFormat format, Tiling winograd) =>
        !op.IsWinograd ? Tiling.Direct
        : format == NumberFormat.Float ? winograd
        : op.HasLargeTiles ? Tiling.Winograd4
        : Tiling.Winograd2;

    /// <summary>Reads the parameters again, after training has changed them.</summary>
    public void Refresh<T>(WorkerTeam team)
        where T : unmanaged, ILanes<T>
    {
        Vectors.Write(0, op.VectorWords(format));
        Matrices?.Fill<T>(team);
    }

    public void Dispose()
    {
        Vectors.Dispose();
        Matrices?.Dispose();
    }
}
