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
    private readonly int[] counts = new int[lanes];

    /// <summary>Replaces a half's residuals, in Q16 steps, with symbols.</summary>
    /// <param name="price">If not zero, the bits that a squared step of error is worth in a symbol that passes the trellis by.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Choose(ReadOnlySpan<int> bins, Span<int> values, float price, WorkerTeam team)
    {
        int room = values.Length / lanes + 1;
        float[] residuals = ArrayPool<float>.Shared.Rent(room * lanes);
        int[] places = ArrayPool<int>.Shared.Rent(room * lanes),
            chosen = ArrayPool<int>.Shared.Rent(room * lanes);
        Array.Clear(counts);
        for (int i = 0, lane = 0; i < values.Length; i++)
        {
            // Written for every value and kept for a few, since a branch here could not be predicted.
            int at = lane * room + counts[lane],
                rounded = Trellis.Rounded(values[i], bins[i]);
            residuals[at] = (float)values[i] / FixedPoint.One;
            places[at] = i;
            if (price > 0 && rounded != 0 & bins[i] < Trellis.FirstBin)
                rounded = Reconsider(bins[i], rounded, residuals[at], price);
            values[i] = 2 * rounded;
            counts[lane] += (Trellis.FirstBin - 1 - bins[i]) >>> 31;
            lane += (Rans.FirstBin - 1 - bins[i]) >>> 31;
            lane &= (lane - lanes) >> 31;
        }
        paths.CopyTo(starts, 0);
        team.Run(new Search(this, residuals, chosen, room), lanes * TrellisSearch.Pieces(counts.Max()));
        for (int lane = 0; lane < lanes; lane++)
        {
            for (int at = lane * room; at < lane * room + counts[lane]; at++)
                values[places[at]] = chosen[at];
        }
        ArrayPool<float>.Shared.Return(residuals);
        ArrayPool<int>.Shared.Return(places);
        ArrayPool<int>.Shared.Return(chosen);
    }

    private static int Reconsider(int bin, int rounded, float residual, float price)
    {
        int nearer = rounded - Math.Sign(rounded);
        return Rdoq.Pays(LaneEncoder.Cost(bin, 0, rounded) - LaneEncoder.Cost(bin, 0, nearer), residual - nearer, price)
            ? nearer
            : rounded;
    }

    /// <summary>A task for each piece of each lane. A lane's last piece moves its path on.</summary>
    private readonly struct Search(TrellisQuantiser owner, float[] residuals, int[] chosen, int room) : IJob
    {
        public void Run(int task)
        {
            (int piece, int lane) = Math.DivRem(task, owner.counts.Length);
            int count = owner.counts[lane];
            if (count == 0 || piece >= TrellisSearch.Pieces(count))
                return;
            Trellis end = TrellisSearch.QuantisePiece(
                piece,
                owner.starts[lane],
                residuals.AsSpan(lane * room, count),
                chosen.AsSpan(lane * room)
            );
            if (piece == TrellisSearch.Pieces(count) - 1)
                owner.paths[lane] = end;
        }
    }
}
