using System.Text;
using Mlic.Native.Format;
using Mlic.Native.Pictures.Metadata;
using NetVips;
using static NetVips.Enums;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads an AVIF. libvips decodes its planes; what the file says about them is applied here.</summary>
internal static class AvifReader
{
    /// <summary>In the order in which they apply: a crop, a turn and a mirror.</summary>
    private static readonly string[] Transforms = ["clap", "irot", "imir"];

    private static readonly MlicCicp Srgb = new(Primaries: 1, Transfer: 13);

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        if (PictureFormat.HasBrand(file, "avis"u8))
            throw PictureReader.Refusal("it is an animated AVIF, and .mlic holds one still picture; extract a frame first");
        byte[] plain = [.. file];
        var items = new HeifItems(plain);
        Av1Sequence colours = Survey(items, reading);
        WarnOfLosses(file, items, reading);

        // libvips would turn the colours and leave alpha, if only the colours ask for it.
        foreach (long item in items.All)
            items.Detach(item, Transforms);
        var stated = new MlicCicp(Known(colours.Primaries, Srgb.Primaries), Known(colours.Transfer, Srgb.Transfer));
        var metadata = new MlicMetadata { Cicp = stated == Srgb ? null : stated };
        Image Load()
        {
            Image image = Image.HeifloadBuffer(plain, unlimited: true, access: Access.Sequential, failOn: FailOn.Error);
            byte[]? Blob(string name) => image.Contains(name) ? image.Get(name) as byte[] : null;
            metadata = metadata with
            {
                Icc = Blob("icc-profile-data"),
                Exif = ExifData.Unlabelled(Blob("exif-data")),
                Xmp = Blob("xmp-data"),
            };
            using (image)
            {
                return image.Contains("n-pages") && image.Get("n-pages") is int pages and > 1
                    ? throw PictureReader.Refusal($"it is an AVIF of {pages} pictures, and .mlic holds one; extract one first")
                    : Levelled(
                        image,
                        colours,
                        isPremultiplied: items.References.Exists(each => (each.Type, each.From) == ("prem", items.Primary))
                    );
            }
        }
        MlicPicture picture = Vips.Read(Load, reading).Picture;
        if (colours.IsGray && IccProfiles.IsOf(metadata.Icc.Span, "GRAY"u8))
            picture = Channels.Convert(picture, gray: true);
        foreach (Box box in items.Properties(items.Primary).Where(box => Transforms.Contains(box.Type)))
            picture = Vips.Apply(picture, image => Transformed(image, box));

        // The file's own boxes have turned the picture, and its EXIF only repeats what they say.
        return picture.With(Orientation.Reset(metadata, reading));
    }

    private static byte Known(int point, byte usual) => point is Av1Sequence.Unspecified or > byte.MaxValue ? usual : (byte)point;

    /// <summary>
    /// Checks every coded picture against the limit, and returns the primary one's header, as its colour box corrects it.
    /// </summary>
    private static Av1Sequence Survey(HeifItems items, Reading reading)
    {
        Dictionary<long, Av1Sequence> coded = items
            .All.Where(item =>
                !items.Property(item, "av1C").IsEmpty && !items.References.Exists(each => (each.Type, each.From) == ("dimg", item))
            )
            .ToDictionary(item => item, item => Av1Sequence.Read(items.Data(item)));
        long first = items
            .References.Where(each => (each.Type, each.From) == ("dimg", items.Primary))
            .Select(each => each.To)
            .FirstOrDefault(items.Primary);
        Av1Sequence sequence = coded.GetValueOrDefault(first) ?? throw new InvalidDataException("it has no AV1 picture");
        if (items.Property(items.Primary, "ispe") is { Length: >= 12 } size)
            reading.Admit(BigEndian.Word(size.Span[4..]), BigEndian.Word(size.Span[8..]));
        if (coded.Values.Any(each => !reading.Allows(each.Width, each.Height)))
            throw new InvalidDataException("it holds a picture that is larger than the limit on pixels");

        IEnumerable<Box> boxes = items.Properties(items.Primary).Concat(items.Properties(first));
        return
            boxes
                .FirstOrDefault(box => box is { Type: "colr", Content.Length: >= 11 } && box.Content.Span.StartsWith("nclx"u8))
                .Content.Span
                is { IsEmpty: false } points
            ? sequence with
            {
                Primaries = BigEndian.Short(points[4..]),
                Transfer = BigEndian.Short(points[6..]),
                IsFullRange = points[10] >= 0x80,
            }
            : sequence;
    }

    private static void WarnOfLosses(byte[] file, HeifItems items, Reading reading)
    {
        if (PictureFormat.HasBrand(file, "tmap"u8))
            reading.Warn(Attachments.GainMap, Loss.Attachment);
        if (HeifItems.Boxes(file).Skip(1).Any(box => box.Type is "mpvd" or "ftyp" or "moov"))
            reading.Warn(Attachments.Video, Loss.Attachment);
        foreach (string kind in items.All.Select(item => Encoding.Latin1.GetString(items.Property(item, "auxC").Span)))
        {
            if (kind.Contains("gainmap", StringComparison.OrdinalIgnoreCase) || kind.Contains("21496", StringComparison.Ordinal))
                reading.Warn(Attachments.GainMap, Loss.Attachment);
            else if (
                kind.Length > 0
                && !kind.Contains(":alpha", StringComparison.Ordinal)
                && !kind.Contains("auxid:1", StringComparison.Ordinal)
            )
                reading.Warn("dropped its depth map or other auxiliary picture, which has no place in a .mlic file");
        }
        foreach ((string type, Memory<byte> content) in items.Properties(items.Primary))
        {
            if (type is "clli" or "mdcv" or "cclv" or "amve")
                reading.Drop($"HDR light levels ({type})");
            else if (type == "pasp" && content.Length == 8 && BigEndian.Word(content.Span) != BigEndian.Word(content.Span[4..]))
                reading.Drop("pixel aspect ratio");
        }
    }

    /// <summary>
    /// Straight colours that fill their range. libvips shifts 10 and 12 bits up to 16, which would leave white grey and solid alpha
    /// translucent, and it leaves grey in its limited range.
    /// </summary>
    private static Image Levelled(Image image, Av1Sequence colours, bool isPremultiplied)
    {
        (bool isDeep, bool isLimited) = (image.Format == BandFormat.Ushort, colours is { IsGray: true, IsFullRange: false });
        if (!isDeep && !isLimited && !isPremultiplied)
            return image.Copy();
        (double peak, double level) = isDeep ? (ushort.MaxValue, 256) : (byte.MaxValue, 1);
        double white = isDeep ? 65536 - (65536 >> (int)image.Get("bits-per-sample")) : peak;
        (double Black, double White)[] ranges =
        [
            .. Enumerable.Range(0, image.Bands).Select(band => isLimited && band < 3 ? (16 * level, 235 * level) : (0, white)),
        ];
        using Image full = image.Linear(
            [.. ranges.Select(range => peak / (range.White - range.Black))],
            [.. ranges.Select(range => -range.Black * peak / (range.White - range.Black))]
        );
        using Image straight = isPremultiplied && image.Bands == 4 ? full.Unpremultiply(maxAlpha: peak) : full.Copy(),
            rounded = straight + 0.5;
        return rounded.Cast(image.Format);
    }

    private static Image Transformed(Image image, Box box)
    {
        if (box.Content.Length < (box.Type == "clap" ? 32 : 1))
            throw new InvalidDataException($"its {box.Type} box is cut short");
        int value = box.Content.Span[0];
        if (box.Type != "clap")
            return box.Type == "irot"
                ? image.Rot((Angle)(-value & 3))
                : image.Flip(value % 2 == 0 ? Direction.Vertical : Direction.Horizontal);

        // The size that is kept, and how far its centre lies from the picture's.
        double Ratio(int index) =>
            (double)BigEndian.Word(box.Content.Span[(8 * index)..]) / BigEndian.Word(box.Content.Span[(8 * index + 4)..]);
        (double width, double height) = (Math.Round(Ratio(0)), Math.Round(Ratio(1)));
        (double left, double top) = (Math.Floor(Ratio(2) + (image.Width - width) / 2), Math.Floor(Ratio(3) + (image.Height - height) / 2));
        return width >= 1 && height >= 1 && left >= 0 && top >= 0 && left + width <= image.Width && top + height <= image.Height
            ? image.Crop((int)left, (int)top, (int)width, (int)height)
            : throw new InvalidDataException("its crop lies outside its picture");
    }
}
