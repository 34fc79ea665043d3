using Mlic.Native.Format;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats;

namespace Mlic.Native.ImageSharp;

/// <summary>The .mlic format. The package registers it in every C# project that references it.</summary>
public sealed class MlicFormat : IImageFormat
{
    private static readonly Lazy<MlicCodec> Shared = new(() => new MlicCodec());

    private MlicFormat() { }

    /// <summary>The format.</summary>
    public static MlicFormat Instance { get; } = new();

    /// <inheritdoc/>
    public string Name => "MLIC";

    /// <inheritdoc/>
    public string DefaultMimeType => "image/x-mlic";

    /// <inheritdoc/>
    public IEnumerable<string> MimeTypes => [DefaultMimeType];

    /// <inheritdoc/>
    public IEnumerable<string> FileExtensions => ["mlic"];

    /// <summary>The built-in models, each opened at its first use.</summary>
    internal static MlicCodec DefaultCodec => Shared.Value;

    /// <summary>Makes ImageSharp recognise, load and save the format. Doing it again only replaces the codec.</summary>
    /// <param name="configuration">Null is ImageSharp's default configuration.</param>
    /// <param name="codec">Chooses the model, the device and the limits. Null is the built-in models.</param>
    public static void Register(Configuration? configuration = null, MlicCodec? codec = null)
    {
        ImageFormatManager formats = (configuration ?? Configuration.Default).ImageFormatsManager;
        if (formats.FindDecoder(Instance) is null)
            formats.AddImageFormatDetector(new Detector());
        formats.SetDecoder(Instance, new MlicDecoder { Codec = codec });
        formats.SetEncoder(Instance, new MlicEncoder { Codec = codec });
    }

    private sealed class Detector : IImageFormatDetector
    {
        public int HeaderSize => FileHeader.Magic.Length;

        public IImageFormat? DetectFormat(ReadOnlySpan<byte> header) => header.StartsWith(FileHeader.Magic) ? Instance : null;
    }
}
