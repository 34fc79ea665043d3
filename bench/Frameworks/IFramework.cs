using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Runtime;

namespace Mlic.Native.Bench.Frameworks;

/// <summary>A deep-learning framework that runs the graphs encode.onnx and decode.onnx, with no entropy coding.</summary>
internal interface IFramework : IDisposable
{
    /// <summary>With its version.</summary>
    string Name { get; }

    void Encode();

    void Decode();

    /// <summary>The decoded picture, one colour after another.</summary>
    float[] Picture();
}

/// <summary>A graph's input, with channels first.</summary>
internal sealed record GraphInput(string Name, float[] Values, long[] Shape)
{
    /// <summary>The picture, then its quantised hyper-latent and its latent.</summary>
    public static GraphInput[] Of(MlicCodec codec, MlicPicture picture)
    {
        using Engine.Lease lease = codec.Rent();
        Executor ops = lease.Session.Executor;
        Tensor y = lease.Session.Analyse(new PixelView(picture.Pixels, picture.Layout), Step.One),
            z = lease.Session.HyperAnalyse(y, Step.One),
            medians = codec.Model.Medians(ops, z.Height, z.Width, NumberFormat.Float);
        return
        [
            Of("x", Array.ConvertAll(picture.Pixels, level => level / 255f), picture.Layout.Height, picture.Layout.Width),
            Of("z_hat", ops.Dequantize(ops.Quantize(z, medians, Step.One), medians, Step.One)),
            Of("y", y),
        ];
    }

    private static GraphInput Of(string name, Tensor tensor)
    {
        var values = new float[tensor.Shape.Size];
        tensor.Read(MemoryMarshal.Cast<float, int>(values.AsSpan()));
        return Of(name, values, tensor.Height, tensor.Width);
    }

    private static GraphInput Of(string name, float[] values, int height, int width)
    {
        int positions = height * width,
            channels = values.Length / positions;
        return new(name, [.. values.Select((_, i) => values[i % positions * channels + i / positions])], [1, channels, height, width]);
    }
}
