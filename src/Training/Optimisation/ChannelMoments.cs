using System.Buffers;
using System.Runtime.InteropServices;

namespace Mlic.Native.Training.Optimisation;

/// <summary>The mean and the mean square of each channel of a float tensor, over a sample of rows.</summary>
internal readonly record struct ChannelMoments(float[] Means, float[] Squares)
{
    public static ChannelMoments Of(Tensor tensor)
    {
        int channels = tensor.Channels,
            length = tensor.Shape.Columns * channels,
            rows = 0;
        float[] means = new float[channels],
            squares = new float[channels],
            memory = ArrayPool<float>.Shared.Rent(length);
        for (int y = tensor.Height / 16; y < tensor.Height; y += 1 + tensor.Height / 12, rows++)
        {
            tensor.Rows(y, y + 1).Read(MemoryMarshal.Cast<float, int>(memory.AsSpan(0, length)));
            for (int i = 0; i < length; i += channels)
            {
                TensorPrimitives.Add(memory.AsSpan(i, channels), means, means);
                TensorPrimitives.MultiplyAdd(memory.AsSpan(i, channels), memory.AsSpan(i, channels), squares, squares);
            }
        }
        ArrayPool<float>.Shared.Return(memory);
        TensorPrimitives.Divide(means, rows * tensor.Shape.Columns, means);
        TensorPrimitives.Divide(squares, rows * tensor.Shape.Columns, squares);
        return new ChannelMoments(means, squares);
    }

    /// <summary>Moves running means a share of the way to a sample, wherever that is finite.</summary>
    public static void Blend(Span<float> running, float[] sample, float share)
    {
        for (int i = 0; i < sample.Length; i++)
            running[i] += float.IsFinite(sample[i]) ? (sample[i] - running[i]) * share : 0;
    }
}
