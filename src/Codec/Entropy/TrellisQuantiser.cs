using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Layers.Quantisation;

namespace Mlic.Native.Entropy;

/// <summary>
/// Chooses the symbols of one region whose model has a <see cref="Trellis"/>. They count half steps, and each lane has its own path.
/// </summary>
internal sealed class TrellisQuantiser(int lanes)
{
    /// <summary>Each lane's, after the last symbol that was chosen.</summary>
    private readonly Trellis[] paths = new Trellis[lanes],
        starts = new Trellis[lanes];

    /// <summary>Where each lane's values start among those on the trellis, and where the last one's end.</summary>
    private readonly int[] runs = new int[lanes + 1];

    /// <summary>Replaces a half's residuals, in Q16 steps, with symbols.</summary>
    /// <param name="price">If not zero, the bits that a squared step of error is worth in a symbol that passes the trellis by.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Choose(ReadOnlySpan<int> bins, Span<int> values, float price, WorkerTeam team)
    {
        float[] residuals = ArrayPool<float>.Shared.Rent(values.Length);
        int[] places = ArrayPool<int>.Shared.Rent(values.Length),
            chosen = ArrayPool<int>.Shared.Rent(values.Length),
            onTrellisBefore = ArrayPool<int>.Shared.Rent(values.Length + 1);
        int onTrellis = 0,
            symbols = 0;
        for (int i = 0; i < values.Length; i++)
        {
            // Written for every value and kept for a few, since a branch here could not be predicted.
            int rounded = Trellis.Rounded(values[i], bins[i]);
            residuals[onTrellis] = (float)values[i] / FixedPoint.One;
            places[onTrellis] = i;
            onTrellisBefore[symbols] = onTrellis;
            if (price > 0 && rounded != 0 & bins[i] < Trellis.FirstBin)
                rounded = Reconsider(bins[i], rounded, residuals[onTrellis], price);
            values[i] = 2 * rounded;
            onTrellis += (Trellis.FirstBin - 1 - bins[i]) >>> 31;
            symbols += (Rans.FirstBin - 1 - bins[i]) >>> 31;
        }
        onTrellisBefore[symbols] = onTrellis;
        int pieces = 0;
        for (int lane = 0; lane < lanes; lane++)
        {
            runs[lane + 1] = onTrellisBefore[Rans.RunStart(lane + 1, lanes, symbols)];
            pieces = Math.Max(pieces, TrellisSearch.Pieces(runs[lane + 1] - runs[lane]));
        }
        paths.CopyTo(starts, 0);
        team.Run(new Search(this, residuals, chosen), lanes * pieces);
        for (int at = 0; at < onTrellis; at++)
            values[places[at]] = chosen[at];
        ArrayPool<float>.Shared.Return(residuals);
        ArrayPool<int>.Shared.Return(places);
        ArrayPool<int>.Shared.Return(chosen);
        ArrayPool<int>.Shared.Return(onTrellisBefore);
    }

    private static int Reconsider(int bin, int rounded, float residual, float price)
    {
        int nearer = rounded - Math.Sign(rounded);
        return Rdoq.Pays(LaneEncoder.Cost(bin, 0, rounded) - LaneEncoder.Cost(bin, 0, nearer), residual - nearer, price)
            ? nearer
            : rounded;
    }

    /// <summary>A task for each piece of each lane. A lane's last piece moves its path on.</summary>
    private readonly struct Search(TrellisQuantiser owner, float[] residuals, int[] chosen) : IJob
    {
        public void Run(int task)
        {
            (int piece, int lane) = Math.DivRem(task, owner.paths.Length);
            int first = owner.runs[lane],
                count = owner.runs[lane + 1] - first;
            if (count == 0 || piece >= TrellisSearch.Pieces(count))
                return;
            Trellis end = TrellisSearch.QuantisePiece(piece, owner.starts[lane], residuals.AsSpan(first, count), chosen.AsSpan(first));
            if (piece == TrellisSearch.Pieces(count) - 1)
                owner.paths[lane] = end;
        }
    }
}
