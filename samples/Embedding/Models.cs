using Mlic.Native;

namespace Embedding;

/// <summary>Converts a checkpoint, and uses the model from memory.</summary>
internal static class Models
{
    /// <summary>Returns the hash of the pixels of a picture that went through the converted model.</summary>
    public static string Run(Stream checkpoint, MlicPicture photo)
    {
        var converted = new MemoryStream();
        MlicConversion found = MlicModel.Convert(checkpoint, converted);
        foreach (string warning in found.Warnings)
            Console.Error.WriteLine(warning);

        using MlicModel model = MlicModel.Load(converted.ToArray());
        using var codec = new MlicCodec(new() { Models = [model] });
        return codec.Decode(codec.Encode(photo.Pixels, photo.Layout)).ComputeHash();
    }
}
