using ILGPU;
using ILGPU.Runtime;
using Mlic.Native;

namespace Embedding;

/// <summary>Decodes into a GPU's memory, runs a kernel of its own there, and encodes the result.</summary>
internal static class OnDevice
{
    /// <summary>Returns the picture's negative.</summary>
    public static byte[] Invert(Accelerator accelerator, byte[] file)
    {
        using MlicCodec codec = accelerator.CreateMlicCodec();
        PixelLayout layout = MlicCodec.Identify(file).Layout;
        using var pixels = accelerator.Allocate1D<byte>(layout.ByteCount);
        codec.DecodeToDevice(file, pixels.View, layout);

        var invert = accelerator.LoadAutoGroupedStreamKernel<Index1D, ArrayView<byte>>(InvertSample);
        invert(pixels.IntExtent, pixels.View);
        return codec.EncodeFromDevice(pixels.View, layout);
    }

    private static void InvertSample(Index1D index, ArrayView<byte> samples) => samples[index] = (byte)(255 - samples[index]);
}
