using Mlic.Native.Models;
using Mlic.Native.Pictures;

namespace Mlic.Native.Bench;

/// <summary>Times the built-in models on one picture, at their default qualities.</summary>
internal static class BuiltIn
{
    /// <summary>Warm calls of each model, the oldest first.</summary>
    public static int Compare(string file, int threads, int rounds)
    {
        MlicPicture picture = PictureReader.Read(file, new());
        using MlicCodec codec = Open(threads);
        string[] models = [.. BuiltInModels.Ids.Reverse()];
        byte[] Encode(string model) => codec.Encode(picture.Pixels, picture.Layout, new() { ModelId = model });

        var streams = models.ToDictionary(model => model, Encode);
        Turns.Report("encode", rounds, [.. models.Select(model => new Side(model, () => Encode(model)))]);
        Turns.Report("decode", rounds, [.. models.Select(model => new Side(model, () => codec.Decode(streams[model])))]);
        return 0;
    }

    /// <summary>How much longer a whole process of the tool takes, from a file to a PNG, than a warm decode.</summary>
    public static int StartUp(string file, string tool, int threads, int rounds)
    {
        MlicPicture picture = PictureReader.Read(file, new());
        using MlicCodec codec = Open(threads);
        byte[] stream = codec.Encode(picture.Pixels, picture.Layout);
        DirectoryInfo folder = Directory.CreateTempSubdirectory("mlic-");
        try
        {
            string input = Path.Join(folder.FullName, "a.mlic");
            File.WriteAllBytes(input, stream);
            string[] command = [tool, "decode", input, Path.ChangeExtension(input, "png"), "-f", "-j", $"{threads}"];
            Side[] sides = [new("warm", () => codec.Decode(stream)), new("whole process", () => Outside.Run(command))];
            double[][] times = Turns.Report("decode", rounds, sides);
            Console.WriteLine($"start-up {times.Select(round => round[1] - round[0]).Median():F3} s");
            return 0;
        }
        catch (IOException error)
        {
            Console.Error.WriteLine(error.Message);
            return 1;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static MlicCodec Open(int threads) => new(new() { Threads = threads, Device = MlicDevice.Cpu });
}
