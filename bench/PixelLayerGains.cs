using Mlic.Native.Imaging;
using Mlic.Native.Pictures;

namespace Mlic.Native.Bench;

/// <summary>The pixel layer against other codecs, which run as their own programs.</summary>
internal static class PixelLayerGains
{
    /// <summary>Beyond this PSNR a picture is no better to look at, so AVIF need not go further.</summary>
    private const double MostPsnr = 50;

    /// <summary>Sizes against the lossless peers, and our speed.</summary>
    public static int Lossless(string[] files, int threads)
    {
        using var codec = new MlicCodec(new() { Threads = threads, Device = MlicDevice.Cpu });
        var options = new EncodeOptions { Lossless = true };
        codec.Decode(codec.Encode(Read(files[0]).Pixels, Read(files[0]).Layout, options));
        var rows = new List<(double Bits, double OfJxl, double OfBetter, double Encoding, double Decoding)>();
        Console.WriteLine($"{"",-16} {"bytes",9} {"cjxl",9} {"cwebp",9} {"encode, Mpx/s",14} {"decode, Mpx/s",14}");
        foreach (string file in files)
        {
            (MlicPicture picture, byte[] stream, MlicPicture? decoded) = (Read(file), [], null);
            double megapixels = picture.Layout.PixelCount / 1e6,
                encoding = megapixels / Timing.Seconds(() => stream = codec.Encode(picture.Pixels, picture.Layout, options)),
                decoding = megapixels / Timing.Seconds(() => decoded = codec.Decode(stream));
            if (!decoded!.Pixels.SequenceEqual(picture.Pixels))
                throw new InvalidOperationException($"{file} did not come back exactly.");
            (double jxl, double webp) = (PeerProgram.JpegXl.Encode(picture, 0).Length, PeerProgram.LosslessWebP.Encode(picture, 0).Length);
            rows.Add((8e-6 * stream.Length / megapixels, stream.Length / jxl, stream.Length / Math.Min(jxl, webp), encoding, decoding));
            Console.WriteLine($"{Path.GetFileName(file),-16} {stream.Length,9} {jxl,9} {webp,9} {encoding,14:F2} {decoding,14:F2}");
        }
        Console.WriteLine($"bits a pixel, mean:     {rows.Average(row => row.Bits):F3}");
        Summarise("bytes, of cjxl's", rows.Select(row => row.OfJxl));
        Summarise("of the better peer's", rows.Select(row => row.OfBetter));
        Summarise("encode, Mpx/s", rows.Select(row => row.Encoding));
        Summarise("decode, Mpx/s", rows.Select(row => row.Decoding));
        return 0;
    }

    /// <summary>Files at the default quality against an AVIF of the same PSNR, and against our lossless file.</summary>
    public static int Screens(string[] files, int threads)
    {
        using var codec = new MlicCodec(new() { Threads = threads, Device = MlicDevice.Cpu });
        var rows = new List<(double OfAvif, double OfLossless)>();
        Console.WriteLine($"{"",-16} {"bytes",9} {"PSNR",7} {"AVIF",9} {"lossless",9} {"encode, s",10}");
        foreach (string file in files)
        {
            (MlicPicture picture, byte[] stream) = (Channels.ToRgb8(Read(file)), []);
            double seconds = Timing.Seconds(() => stream = codec.Encode(picture.Pixels, picture.Layout)),
                psnr = Fidelity.Psnr(picture, codec.Decode(stream)),
                avif = AvifBytes(picture, Math.Min(psnr, MostPsnr)),
                lossless = codec.Encode(picture.Pixels, picture.Layout, new() { Lossless = true }).Length;
            rows.Add((stream.Length / avif, stream.Length / lossless));
            Console.WriteLine($"{Path.GetFileName(file),-16} {stream.Length,9} {psnr,7:F1} {avif,9:F0} {lossless,9} {seconds,10:F1}");
        }
        Summarise("bytes, of AVIF's", rows.Select(row => row.OfAvif));
        Summarise("of our lossless file's", rows.Select(row => row.OfLossless));
        return 0;
    }

    private static MlicPicture Read(string file) => PictureReader.Read(file, new());

    private static void Summarise(string name, IEnumerable<double> values) =>
        Console.WriteLine(
            $"{name + ":",-24}{Math.Exp(values.Average(Math.Log)):F3} (geometric mean), from {values.Min():F3} to {values.Max():F3}"
        );

    /// <summary>Interpolates between the quantisers on both sides of a PSNR. Beyond AVIF's range, its nearest file counts.</summary>
    private static double AvifBytes(MlicPicture picture, double psnr)
    {
        (double Bytes, double Psnr) At(int level)
        {
            byte[] file = PeerProgram.Avif.Encode(picture, level);
            return (file.Length, Fidelity.Psnr(picture, Channels.ToRgb8(PeerProgram.Avif.Decode(file))));
        }
        (int level, (double Bytes, double Psnr) near) = (20, At(20));
        int stride = near.Psnr > psnr ? 10 : -10;
        for (level += stride; level is >= 0 and <= 60; level += stride)
        {
            (double Bytes, double Psnr) far = At(level);
            if (far.Psnr > psnr != near.Psnr > psnr)
                return near.Bytes * Math.Pow(far.Bytes / near.Bytes, (psnr - near.Psnr) / (far.Psnr - near.Psnr));
            near = far;
        }
        return near.Bytes;
    }
}
