using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads a JPEG, and tells one that lacks only its end marker from one that lacks some of its picture.</summary>
internal static class JpegReader
{
    /// <summary>Encoders write a dozen. Each costs a pass over the picture, however few bytes it has.</summary>
    private const int MostScans = 500;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        (int? end, bool hasAllScans) = Survey(file);
        bool hasEnd = end is not null;
        if (!hasEnd && !hasAllScans)
            throw CutShort();
        MlicMetadata metadata = JpegMetadata.Read(file, reading);
        byte[] ended = hasEnd ? file : [.. file, 0xFF, (byte)JpegMarker.EndOfImage];
        using var source = new Watched(ended, end ?? ended.Length);
        Image Load()
        {
            source.Position = 0;
            return Image.JpegloadStream(source, access: Enums.Access.Sequential, failOn: Enums.FailOn.Truncated);
        }
        (MlicPicture picture, string[] complaints) = Vips.Read(Load, reading, metadata.Icc);
        if (complaints.Length > 0 && !hasEnd)
            throw CutShort();
        if (complaints.Length > 0 || (hasEnd && !source.WasUsedUp))
            reading.Warn("its compressed data has faults, so part of the picture may be damaged");
        else if (!hasAllScans)
            reading.Warn("it lacks some of its scans, so the picture may be coarser than it was made");
        return picture.With(metadata);
    }

    private static InvalidDataException CutShort() => new("it is cut short");

    /// <summary>All scans are there once each component has had the last bit of each of its 64 coefficients.</summary>
    private static (int? End, bool HasAllScans) Survey(byte[] file)
    {
        (int components, int scans, bool isProgressive, int? end) = (0, 0, false, null);
        var finished = new ulong[256];
        foreach ((JpegMarker marker, int start, ReadOnlyMemory<byte> content) in JpegSegments.Read(file))
        {
            end = marker == JpegMarker.EndOfImage ? start : null;
            if (
                marker
                    is < JpegMarker.FirstRestart
                        and not (JpegMarker.HuffmanTables or JpegMarker.Extension or JpegMarker.ArithmeticTables)
                && content.Span is [byte precision, _, _, _, _, byte count, ..]
            )
            {
                CheckFrame(marker, precision);
                (components, isProgressive) = (count, marker == JpegMarker.ProgressiveFrame);
            }
            else if (marker == JpegMarker.StartOfScan && content.Span is [_, .. var members, byte first, byte last, byte bits])
            {
                if (++scans > MostScans)
                    throw new InvalidDataException($"it has more than {MostScans} scans");
                ulong band =
                    !isProgressive ? ulong.MaxValue
                    : (bits & 15) == 0 ? ulong.MaxValue << first & ulong.MaxValue >> 63 - last
                    : 0;

                // Some encoders give all components one number, which leaves only their order to go by.
                for (int i = 0; i < members.Length; i += 2)
                    finished[members.Length == 2 * components && !isProgressive ? i / 2 : members[i]] |= band;
            }
        }
        foreach (ulong bands in finished)
            components -= bands == ulong.MaxValue ? 1 : 0;
        return (end, scans > 0 && components <= 0);
    }

    private static void CheckFrame(JpegMarker marker, int precision)
    {
        string? kind =
            precision != 8 ? $"a {precision}-bit"
            : marker > JpegMarker.Extension ? "an arithmetic-coded"
            : marker > JpegMarker.ProgressiveFrame ? "a lossless or hierarchical"
            : null;
        if (kind is not null)
            throw PictureReader.Refusal($"it is {kind} JPEG, which is not supported; convert it to PNG first");
    }

    /// <summary>
    /// Hands over the end of the picture's data only when asked for it. A damaged scan often decodes with no complaint, and leaves data
    /// over.
    /// </summary>
    private sealed class Watched(byte[] file, int end) : MemoryStream(file, writable: false)
    {
        /// <summary>Sound files have a few spare bytes, or any padding, before their end marker.</summary>
        private const int Spare = 16;

        private readonly int mark = file.AsSpan(0, end - 2).TrimEnd<byte>([0, 0xFF]).Length - Spare;

        public bool WasUsedUp => Position > mark;

        public override int Read(byte[] buffer, int offset, int count) =>
            base.Read(buffer, offset, Position < mark ? (int)Math.Min(count, mark - Position) : count);
    }
}
