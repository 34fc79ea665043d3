// A user's small program, which .ci/embedding builds on the packed library: plain, trimmed and by AOT.
// usage: light PHOTO.ppm [HASH FILE.mlic]...
using Mlic.Native;

using var codec = new MlicCodec();
var layout = new PixelLayout(256, 192);
byte[] photo = File.ReadAllBytes(args[0])[^(int)layout.ByteCount..];
double psnr = codec.Decode(codec.Encode(photo, layout)).ComputePsnr(photo);
Console.WriteLine(psnr > 35 ? $"a photo codes with {codec.ModelId}" : throw new InvalidDataException($"a photo has {psnr} dB"));

foreach (string[] pair in args.Skip(1).Chunk(2))
{
    try
    {
        if (codec.Decode(File.ReadAllBytes(pair[1])).ComputeHash() != pair[0])
            throw new InvalidDataException($"{pair[1]} has other pixels");
    }
    catch (MlicException error) when (error.Error == MlicError.WrongModel)
    {
        Console.WriteLine($"refused: {error.Message}");
    }
}
if (MlicDevices.Verify(MlicDevice.Cpu).Any(result => result.Fault is not null))
    throw new InvalidDataException("the conformance set fails");
foreach (MlicDeviceStatus device in MlicDevices.List())
    Console.WriteLine($"{device.Name}: {device.Status}");
