using Mlic.Native.Conversion;

namespace Mlic.Native.Tests.Support;

/// <summary>The narrow MLIC++ that was trained in PyTorch, converted once.</summary>
internal static class Pilot
{
    private static readonly Lazy<byte[]> Converted = new(() => Convert(File.ReadAllBytes(Places.Shared("oracle/pilot.pth.tar"))));

    public static byte[] ModelFile => Converted.Value;

    public static byte[] Convert(byte[] checkpoint)
    {
        var model = new MemoryStream();
        CheckpointConverter.Convert(new MemoryStream(checkpoint), model);
        return model.ToArray();
    }
}
