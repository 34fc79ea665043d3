using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Pipeline;
using Mlic.Native.WeightLoader;
using Mlic.Native.WeightLoader.Checkpoints;
using Mlic.Native.WeightLoader.Import;

namespace Mlic.Native.Conversion;

/// <summary>From a research checkpoint to a model file.</summary>
internal static class CheckpointConverter
{
    /// <summary>The output depends on the weights alone: not on the container, the file's name, the time or the machine.</summary>
    public static void Convert(Stream checkpoint, Stream output)
    {
        try
        {
            var description = new ModelDescription
            {
                Family = MlicPlusPlusDesign.Name,
                Provenance = new Dictionary<string, string> { ["source"] = "converted checkpoint" },
            };
            Model.Save(output, description, MlicPlusPlusKeys.Import(Checkpoint.Read(checkpoint)));
        }
        catch (InvalidDataException error)
        {
            throw Model.Invalid(error);
        }
    }
}
