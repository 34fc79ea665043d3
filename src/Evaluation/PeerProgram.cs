using Mlic.Native.Pictures;
using static System.FormattableString;

namespace Mlic.Native.Evaluation;

/// <summary>Another codec, run as its own programs, which must be on the path.</summary>
/// <param name="Encoder">From a setting: the command, with {in} and {out} for its files.</param>
internal sealed record PeerProgram(string Extension, Func<double, string> Encoder, string Decoder)
{
    /// <summary>libaom at its best for PSNR. The setting is its quantiser, from 0 to 63.</summary>
    public static PeerProgram Avif { get; } = AvifTunedFor("psnr");

    /// <summary>The same at its best for the eye, which it has from version 3.12 on.</summary>
    public static PeerProgram AvifIq { get; } = AvifTunedFor("iq");

    /// <summary>The setting is its distance; 0 is lossless.</summary>
    public static PeerProgram JpegXl { get; } =
        new(".jxl", distance => Invariant($"cjxl -d {distance} -e 7 {{in}} {{out}}"), "djxl {in} {out}");

    /// <summary>It has no setting. It may change colours under alpha 0.</summary>
    public static PeerProgram LosslessWebP { get; } = new(".webp", _ => "cwebp -lossless -z 6 {in} -o {out}", "dwebp {in} -o {out}");

    /// <summary>A command's words, with its files.</summary>
    public static string[] Fill(string command, string input, string output) => Array.ConvertAll(command.Split(' '), word => word switch
            {
                "{in}" => input,
                "{out}" => output,
                _ => word,
            });

    public byte[] Encode(MlicPicture picture, double setting)
    {
        var png = new MemoryStream();
        PictureWriter.Write(png, new MlicPicture(picture.Pixels, picture.Layout, new()), ".png");
        return Run(Encoder(setting), png.ToArray(), ".png", Extension);
    }

    public MlicPicture Decode(byte[] file) => Outside.Read(Run(Decoder, file, Extension, ".png"));

    private static PeerProgram AvifTunedFor(string tune) =>
        new(
            ".avif",
            level =>
                Invariant($"avifenc -y 444 -d 10 -s 4 --min 0 --max 63 -a end-usage=q -a cq-level={level} -a tune={tune} {{in}} {{out}}"),
            "avifdec -d 8 {in} {out}"
        );

    private static byte[] Run(string command, byte[] input, string from, string to)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("mlic-");
        (string source, string result) = (Path.Join(folder.FullName, "in" + from), Path.Join(folder.FullName, "out" + to));
        try
        {
            File.WriteAllBytes(source, input);
            Outside.Run(Fill(command, source, result));
            return File.ReadAllBytes(result);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
