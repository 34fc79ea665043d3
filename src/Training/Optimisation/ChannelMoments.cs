using System.Buffers;
using System.Runtime.InteropServices;

namespace Mlic.Native.Training.Optimisation;

/// <summary>What each channel of a float map is like.</summary>
/// <param name="Squares">Mean squares.</param>
/// <param name="Details">Half the mean square of the difference between neighbours: the variance of what is not smooth.</param>
internal readonly record struct ChannelMoments(float[] Means, float[] Squares, float[] Details)
{
    public ChannelMoments(int channels)
        : this(new float[channels], new float[channels], new float[channels]) { }

    /// <summary>Measures a sample of rows.</summary>
    public static ChannelMoments Of(Tensor tensor)
    {
        int channels = tensor.Channels,
            length = tensor.Shape.Columns * channels,
            rows = 0;
        (float[] means, float[] squares, float[] details) = new ChannelMoments(channels);
        float[] memory = ArrayPool<float>.Shared.Rent(length);
        for (int y = tensor.Height / 16; y < tensor.Height; y += 1 + tensor.Height / 12, rows++)
        {
            tensor.Rows(y, y + 1).Read(MemoryMarshal.Cast<float, int>(memory.AsSpan(0, length)));
            for (int i = 0; i < length; i += channels)
            {
                Span<float> here = memory.AsSpan(i, channels);
                TensorPrimitives.Add(here, means, means);
                TensorPrimitives.MultiplyAdd(here, here, squares, squares);
                TensorPrimitives.Subtract(here, memory.AsSpan(Math.Min(i + channels, length - channels), channels), here);
                TensorPrimitives.MultiplyAdd(here, here, details, details);
            }
        }
        ArrayPool<float>.Shared.Return(memory);
        TensorPrimitives.Divide(means, rows * tensor.Shape.Columns, means);
        TensorPrimitives.Divide(squares, rows * tensor.Shape.Columns, squares);
        TensorPrimitives.Divide(details, 2 * rows * Math.Max(1, tensor.Shape.Columns - 1), details);
        return new ChannelMoments(means, squares, details);
    }

    /// <summary>Measures several maps, as one joined along channels.</summary>
    public static ChannelMoments Of(ReadOnlySpan<Tensor> joined)
    {
        ChannelMoments[] parts = Array.ConvertAll(joined.ToArray(), Of);
        return new([.. parts.SelectMany(p => p.Means)], [.. parts.SelectMany(p => p.Squares)], [.. parts.SelectMany(p => p.Details)]);
    }

    public float Variance(int channel) => Math.Max(0, Squares[channel] - Means[channel] * Means[channel]);

    public float Deviation(int channel) => MathF.Sqrt(Variance(channel));

    /// <summary>Moves these moments a share of the way to a sample's, wherever those are finite.</summary>
    /// <param name="widest">How many times the running mean square, plus one, a sample may count as.</param>
    public void Blend(ChannelMoments sample, float share, float widest = float.PositiveInfinity)
    {
        for (int i = 0; i < Means.Length; i++)
        {
            if (!float.IsFinite(sample.Squares[i] + sample.Details[i]))
                continue;
            float shrink = Math.Min(1, widest * (Squares[i] + 1) / sample.Squares[i]);
            Means[i] += (sample.Means[i] * MathF.Sqrt(shrink) - Means[i]) * share;
            Squares[i] += (sample.Squares[i] * shrink - Squares[i]) * share;
            Details[i] += (sample.Details[i] * shrink - Details[i]) * share;
        }
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer<float>(Means);
        archive.Transfer<float>(Squares);
        archive.Transfer<float>(Details);
    }
}
