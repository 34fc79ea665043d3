using Mlic.Native.Decoder;
using Mlic.Native.Format;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Latent;
using Mlic.Native.Runtime;

namespace Mlic.Native.Diagnostics;

/// <summary>Watches a stream being decoded, for where its bits went and where its attention looked. Maps have the latent's size.</summary>
/// <param name="query">The latent position whose attention to keep.</param>
/// <param name="slice">The slice whose attention to keep, from 0.</param>
internal sealed class Inspection(CodecModel model, BitMap map, int slice, (int X, int Y) query) : ILaunchObserver
{
    /// <summary>The pixels along the side of a position.</summary>
    public const int Side = CodecModel.LatentStride;

    public int Width => map.Width;

    /// <summary>Each position's bits, with its share of the hyper-latent's.</summary>
    public float[] Bits => map.Bits;

    /// <summary>The hyper-latent's bits, then each slice's.</summary>
    public double[] BitsBySlice => map.BitsBySlice;

    /// <summary>The query's weight on each position, averaged over the heads, where 1 is an even spread. Not every model has it.</summary>
    public float[]? IntraAttention { get; private set; }

    /// <inheritdoc cref="IntraAttention"/>
    public float[]? InterAttention { get; private set; }

    /// <summary>The first slice that has attention to keep, from 0. Without any, it is the second.</summary>
    public static int FirstSlice(MlicCodec codec) =>
        codec.Model.Networks.Layers.FirstOrDefault(layer => layer.Op is LinearAttention)?.Slice ?? 1;

    public static Inspection Of(MlicCodec codec, byte[] stream, int slice, (int X, int Y) pixel, CancellationToken cancellation)
    {
        FileHeader header = PictureDecoder.Admit(codec.Options, stream, new DecodeOptions());
        var map = new BitMap(header.Base.Size, codec.Model.Slices);
        var inspection = new Inspection(codec.Model.Networks, map, slice, (pixel.X / Side, pixel.Y / Side));
        using Engine.Lease lease = codec.Rent(cancellation);
        lease.Session.Executor.Observer = inspection;
        PictureDecoder.Read(lease.Session, header, stream, new(), map).Latent?.Finish();
        return inspection;
    }

    public void Starting() { }

    public void Finished(IKernels kernels, Operator op, in Call call, in Tensor output)
    {
        if (op is not LinearAttention attention || model.LayerOf(op)?.Slice != slice)
            return;

        // Only attention within a slice has its keys on a checkerboard.
        float[] seen = Weights(attention.HeadChannels, call.Inputs[0], call.Inputs[1]);
        (InterAttention, IntraAttention) = call.Inputs[1].Lattice == Lattice.All ? (seen, IntraAttention) : (InterAttention, seen);
    }

    private static double[] Softmax(IEnumerable<int> logits)
    {
        int largest = logits.Max();
        double[] weights = [.. logits.Select(logit => Math.Exp((double)(logit - largest) / FixedPoint.One))];
        double total = weights.Sum();
        return Array.ConvertAll(weights, weight => weight / total);
    }

    /// <summary>The row of <c>softmax(queries) softmax(keys)^T</c> that linear attention never forms.</summary>
    private float[] Weights(int headChannels, Tensor queries, Tensor keys)
    {
        int[] q = new int[queries.Shape.Size],
            k = new int[keys.Shape.Size];
        queries.Read(q);
        keys.Read(k);

        // On a checkerboard this finds the query of the position's pair, and gives each key's weight to both of its pair.
        (int channels, int positions, int halved) = (keys.Channels, keys.Shape.Positions, keys.Layout.Halved);
        int start = ((query.Y * Width + query.X) >> queries.Layout.Halved) * channels;
        double[] asked = [.. q[start..(start + channels)].Chunk(headChannels).SelectMany(Softmax)];
        var weights = new float[Bits.Length];
        for (int c = 0; c < channels; c++)
        {
            double[] where = Softmax(Enumerable.Range(0, positions).Select(n => k[n * channels + c]));
            for (int n = 0; n < weights.Length; n++)
                weights[n] += (float)(asked[c] * where[n >> halved] * positions * headChannels / channels);
        }
        return weights;
    }
}
