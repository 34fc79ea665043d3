using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Commands;

/// <summary>Encodes or decodes files, with the options of one command line.</summary>
internal interface ICoder
{
    Direction Direction { get; }

    /// <summary>Whether a picture is never replaced, even by force.</summary>
    bool SparesPictures { get; }

    MlicCodec Open();

    byte[] Read(string input);

    /// <summary>Refuses the name of an output that cannot be written.</summary>
    void CheckOutput(string path);

    /// <summary>All that decides an output, beside its input's bytes.</summary>
    string Settings(MlicCodec codec, Job job);

    /// <summary>Whether a file shows by itself that the tool wrote it.</summary>
    bool IsSurelyOurs(string output);

    /// <param name="admit">Told the picture's pixels before they are allocated.</param>
    FileResult Code(MlicCodec codec, Job job, Source source, OutputFile file, Action<long>? admit, IProgress<double>? progress);
}
