using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Commands;

/// <summary>Encodes or decodes files, with the options of one command line.</summary>
internal interface ICoder
{
    Direction Direction { get; }

    bool WritesStreams { get; }

    MlicCodec Open();

    /// <summary>Refuses the name of an output that cannot be written.</summary>
    void CheckOutput(string path);

    /// <summary>A quick look at whether an earlier output has been cut since.</summary>
    bool IsWhole(string output);

    /// <param name="admit">Told the picture's pixels before they are allocated.</param>
    FileResult Code(MlicCodec codec, Job job, OutputFile file, Action<long>? admit, IProgress<double>? progress);
}
