using System.Runtime.InteropServices;

namespace Mlic.Native.Pictures.Metadata;

/// <summary>EXIF data, which has the structure of a TIFF file.</summary>
internal static class ExifData
{
    /// <summary>What precedes it in a JPEG, and by mistake in some other files.</summary>
    public static ReadOnlySpan<byte> Label => "Exif\0\0"u8;

    public static ReadOnlyMemory<byte> Unlabelled(ReadOnlyMemory<byte> exif) => exif.Span.StartsWith(Label) ? exif[Label.Length..] : exif;

    /// <summary>For reading only.</summary>
    public static TiffDirectory? View(ReadOnlyMemory<byte> exif) => TiffDirectory.First(MemoryMarshal.AsMemory(exif));

    public static MlicResolution? ResolutionIn(ReadOnlyMemory<byte> exif) => View(exif) is { } first ? ResolutionIn(first) : null;

    /// <summary>TIFF counts its units from 1, and the inch is its default.</summary>
    public static MlicResolution? ResolutionIn(TiffDirectory directory) =>
        Resolutions.Stated(
            directory.Ratio(TiffTag.XResolution) ?? 0,
            directory.Ratio(TiffTag.YResolution) ?? 0,
            (MlicResolutionUnit)((directory.Value(TiffTag.ResolutionUnit) ?? 2) - 1)
        );

    /// <summary>The descriptive tags of a TIFF file's page, with its EXIF and GPS directories. Empty if they say nothing.</summary>
    public static byte[] Extract(TiffDirectory page, Reading reading)
    {
        var builder = TiffBuilder.Empty(page.IsLittleEndian);
        List<TiffField> fields = Copy(page, page.Fields.Where(field => field.Tag.IsDescriptive()), depth: 0);
        bool isPlain = fields.TrueForAll(field => field.Tag == TiffTag.Orientation) && page.Value(TiffTag.Orientation) is null or 1;
        return isPlain ? [] : builder.Finish(fields);

        List<TiffField> Copy(TiffDirectory directory, IEnumerable<TiffField> chosen, int depth)
        {
            var copied = new List<TiffField>();
            foreach (TiffField field in chosen.DistinctBy(field => field.Tag).Where(field => reading.HasRoom("EXIF", field.Values.Length)))
            {
                if (field.Tag is not (TiffTag.ExifDirectory or TiffTag.GpsDirectory or TiffTag.InteroperabilityDirectory))
                    copied.Add(field);
                else if (depth < 2 && directory.Child(field.Tag) is { } child)
                    copied.Add(builder.Field(field.Tag, TiffType.Long, builder.Add(Copy(child, child.Fields, depth + 1))));
                else
                    reading.Drop("EXIF", "is damaged");
            }
            return copied;
        }
    }
}
