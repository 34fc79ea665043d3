using System.Text;
using Mlic.Native.Format;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats;
using SixLabors.ImageSharp.Formats.Png;
using SixLabors.ImageSharp.Metadata;
using SixLabors.ImageSharp.Metadata.Profiles.Exif;
using SixLabors.ImageSharp.Metadata.Profiles.Icc;
using SixLabors.ImageSharp.Metadata.Profiles.Iptc;
using SixLabors.ImageSharp.Metadata.Profiles.Xmp;

namespace Mlic.Native.ImageSharp;

/// <summary>Between ImageSharp's metadata and the codec's.</summary>
internal static class MetadataConversion
{
    private static readonly ExtrasKey Key = new();

    /// <summary>ImageSharp keeps nothing that follows a picture in its file, so the XMP that points there is left out.</summary>
    public static MlicMetadata Read(Image image, PixelFormat format)
    {
        // A TIFF's profiles belong to its frame.
        (ImageMetadata whole, ImageFrameMetadata frame) = (image.Metadata, image.Frames.RootFrame.Metadata);
        byte[]? icc = (whole.IccProfile ?? frame.IccProfile)?.ToByteArray();
        IptcProfile? iptc = (whole.IptcProfile ?? frame.IptcProfile)?.DeepClone();
        iptc?.UpdateData();
        Extras extras = whole.GetFormatMetadata(Key);
        return new()
        {
            Icc = IccProfiles.Describes(icc, format) ? icc : null,
            Cicp = extras.Cicp,
            Exif = whole.ExifProfile?.ToByteArray(),
            Xmp = XmpPacket.WithoutPointers((whole.XmpProfile ?? frame.XmpProfile)?.ToByteArray()),
            Iptc = iptc?.Data,
            Resolution = ResolutionOf(whole),
            Texts =
            [
                .. whole
                    .GetPngMetadata()
                    .TextData.Select(text => new MlicText(text.Keyword, text.Value)
                    {
                        Language = text.LanguageTag,
                        TranslatedKeyword = text.TranslatedKeyword,
                    }),
            ],
            Comments = [.. extras.Comments, .. whole.GetGifMetadata().Comments.Select(comment => Encoding.UTF8.GetBytes(comment))],
        };
    }

    public static void Write(MlicMetadata metadata, ImageMetadata target)
    {
        target.IccProfile = metadata.Icc.IsEmpty ? null : new IccProfile(metadata.Icc.ToArray());
        target.ExifProfile = metadata.Exif.IsEmpty ? null : new ExifProfile(metadata.Exif.ToArray());
        target.XmpProfile = metadata.Xmp.IsEmpty ? null : new XmpProfile(metadata.Xmp.ToArray());
        target.IptcProfile = metadata.Iptc.IsEmpty ? null : new IptcProfile(metadata.Iptc.ToArray());
        if (metadata.Resolution is { } resolution)
        {
            (target.HorizontalResolution, target.VerticalResolution) = (resolution.X, resolution.Y);
            target.ResolutionUnits = resolution.Unit switch
            {
                MlicResolutionUnit.Inch => PixelResolutionUnit.PixelsPerInch,
                MlicResolutionUnit.Centimetre => PixelResolutionUnit.PixelsPerCentimeter,
                _ => PixelResolutionUnit.AspectRatio,
            };
        }
        foreach (MlicText text in metadata.Texts.Where(text => !string.IsNullOrWhiteSpace(text.Keyword)))
            target.GetPngMetadata().TextData.Add(new PngTextData(text.Keyword, text.Text, text.Language, text.TranslatedKeyword));
        Extras extras = target.GetFormatMetadata(Key);
        (extras.Cicp, extras.Comments) = (metadata.Cicp, metadata.Comments);
    }

    /// <summary>An image that states no resolution has ImageSharp's default, and gets that back when it is decoded.</summary>
    private static MlicResolution? ResolutionOf(ImageMetadata metadata)
    {
        (double x, double y) = (metadata.HorizontalResolution, metadata.VerticalResolution);
        MlicResolution? stated = metadata.ResolutionUnits switch
        {
            PixelResolutionUnit.PixelsPerInch
                when (x, y) is (ImageMetadata.DefaultHorizontalResolution, ImageMetadata.DefaultVerticalResolution) => null,
            PixelResolutionUnit.PixelsPerInch => new(x, y),
            PixelResolutionUnit.PixelsPerCentimeter => new(x, y, MlicResolutionUnit.Centimetre),
            PixelResolutionUnit.PixelsPerMeter => new(x / 100, y / 100, MlicResolutionUnit.Centimetre),
            _ => x == y ? null : new(x, y, MlicResolutionUnit.None),
        };
        return stated is { IsValid: true } ? stated : null;
    }

    /// <summary>What ImageSharp has no place for. It stays with an image and its clones, until that is saved as .mlic again.</summary>
    private sealed class Extras : IDeepCloneable
    {
        public MlicCicp? Cicp { get; set; }

        public IReadOnlyList<ReadOnlyMemory<byte>> Comments { get; set; } = [];

        public IDeepCloneable DeepClone() => (Extras)MemberwiseClone();
    }

    private sealed class ExtrasKey : IImageFormat<Extras>
    {
        public string Name => MlicFormat.Instance.Name;

        public string DefaultMimeType => MlicFormat.Instance.DefaultMimeType;

        public IEnumerable<string> MimeTypes => MlicFormat.Instance.MimeTypes;

        public IEnumerable<string> FileExtensions => MlicFormat.Instance.FileExtensions;

        public Extras CreateDefaultFormatMetadata() => new();
    }
}
