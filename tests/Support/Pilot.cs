namespace Mlic.Native.Tests.Support;

/// <summary>The narrow MLIC++ that was trained in PyTorch, converted once.</summary>
internal static class Pilot
{
    private static readonly Lazy<byte[]> Converted = new(() => Convert(File.ReadAllBytes(Places.Shared("oracle/pilot.pth.tar"))));

    public static byte[] ModelFile => Converted.Value;

    public static byte[] Convert(byte[] checkpoint) => Convert(checkpoint, out _);

    public static byte[] Convert(byte[] checkpoint, out MlicConversion found)
    {
        var model = new MemoryStream();
        found = MlicModel.Convert(new MemoryStream(checkpoint), model);
        return model.ToArray();
    }
}
