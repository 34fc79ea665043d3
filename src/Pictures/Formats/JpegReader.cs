using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads a JPEG, and tells one that lacks only its end marker from one that lacks some of its picture.</summary>
internal static class JpegReader
{
    /// <summary>Encoders write a dozen. Each costs a pass over the picture, however few bytes it has.</summary>
    private const int MostScans = 500;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        (bool hasEnd, bool hasAllScans) = Survey(file);
        if (!hasEnd && !hasAllScans)
            throw CutShort();
        MlicMetadata metadata = JpegMetadata.Read(file, reading);
        byte[] ended = hasEnd ? file : [.. file, 0xFF, (byte)JpegMarker.EndOfImage];
        Image Load() => Image.JpegloadBuffer(ended, access: Enums.Access.Sequential, failOn: Enums.FailOn.Truncated);
        MlicPicture picture = Vips.Read(Load, reading, metadata.Icc, out bool warned);
        if (warned && !hasEnd)
            throw CutShort();
        if (warned)
            reading.Warn("its compressed data has faults, so part of the picture may be damaged");
        else if (!hasAllScans)
            reading.Warn("it lacks some of its scans, so the picture may be coarser than it was made");
        return picture.With(metadata);
    }

    private static InvalidDataException CutShort() => new("it is cut short");

    /// <summary>All scans are there once each component has had the last bit of each of its 64 coefficients.</summary>
    private static (bool HasEnd, bool HasAllScans) Survey(byte[] file)
    {
        (int components, int scans, bool isProgressive, bool hasEnd) = (0, 0, false, false);
        var finished = new ulong[256];
        foreach ((JpegMarker marker, _, ReadOnlyMemory<byte> content) in JpegSegments.Read(file))
        {
            hasEnd = marker == JpegMarker.EndOfImage;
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
        return (hasEnd, scans > 0 && components <= 0);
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
}
