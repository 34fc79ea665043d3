using System.Numerics;
using System.Text;
using static Mlic.Native.Format.IccProfiles;

namespace Mlic.Native.Pictures.Metadata;

/// <summary>
/// A PNG's gamma and primaries as an ICC profile, which every format and viewer understands. The profile keeps the two chunks in
/// a private tag, so a PNG gets them back as they were.
/// </summary>
internal static class GammaProfile
{
    private const int UsualGamma = 45455;

    private static readonly int[] SrgbPrimaries = [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000];
    private static readonly Vector3 D50 = new(0.9642f, 1, 0.8249f);

    /// <summary>From XYZ, as a row vector, to cone responses.</summary>
    private static readonly Matrix4x4 Bradford = Rows(
        new(0.8951f, -0.7502f, 0.0389f),
        new(0.2664f, 1.7135f, -0.0685f),
        new(-0.1614f, 0.0367f, 1.0296f)
    );

    /// <summary>Empty if the chunks are absent, or say no more than that the picture is sRGB.</summary>
    public static byte[] From(ReadOnlySpan<byte> gammaChunk, ReadOnlySpan<byte> primariesChunk, bool gray)
    {
        int gamma = gammaChunk.Length == 4 && BigEndian.Word(gammaChunk) is > 400 and int stated ? stated : UsualGamma;
        byte[] kept = primariesChunk.Length == 32 ? primariesChunk.ToArray() : [];
        int[] primaries = kept.Length > 0 ? [.. kept.Chunk(4).Select(bytes => BigEndian.Word(bytes))] : SrgbPrimaries;
        if (
            Math.Abs(gamma - UsualGamma) <= 100
            && primaries.Zip(SrgbPrimaries).All(pair => Math.Abs((long)pair.First - pair.Second) <= 100)
        )
            return [];

        byte[] curve = [.. "curv"u8, .. BigEndian.Words(0, 1, (int)Math.Round(256e5 / gamma) << 16)];
        Matrix4x4 colorants = Colorants(primaries);
        List<(string Name, byte[] Content)> tags =
        [
            ("mlic", [.. "data"u8, .. BigEndian.Words(0, 1, gamma), .. kept]),
            ("desc", [.. "desc"u8, .. BigEndian.Words(0, 12), .. "PNG's gamma\0"u8, .. new byte[80]]),
            ("cprt", [.. "text"u8, .. BigEndian.Words(0), .. "CC0\0"u8]),
            ("wtpt", Xyz(D50)),
        ];
        tags.AddRange(
            gray
                ? [("kTRC", curve)]
                : Enumerable
                    .Range(0, 3)
                    .SelectMany(c => new[] { ($"{"rgb"[c]}XYZ", Xyz(colorants.GetRow(c).AsVector3())), ($"{"rgb"[c]}TRC", curve) })
        );

        int offset = HeaderBytes + 4 + 12 * tags.Count;
        byte[] table =
        [
            .. tags.SelectMany(tag =>
                (byte[])
                    [
                        .. Encoding.ASCII.GetBytes(tag.Name),
                        .. BigEndian.Words((offset += tag.Content.Length) - tag.Content.Length, tag.Content.Length),
                    ]
            ),
        ];
        byte[] header =
        [
            .. BigEndian.Words(offset, 0, 0x02100000),
            .. "mntr"u8,
            .. gray ? "GRAY"u8 : "RGB "u8,
            .. "XYZ "u8,
            .. BigEndian.Words(0x07D00001, 0x00010000, 0),
            .. "acsp"u8,
            .. new byte[28],
            .. Xyz(D50)[8..],
        ];
        return
        [
            .. header,
            .. new byte[HeaderBytes - header.Length],
            .. BigEndian.Words(tags.Count),
            .. table,
            .. tags.SelectMany(tag => tag.Content),
        ];
    }

    /// <summary>The chunks that a profile was made from, if it is one of these.</summary>
    public static (byte[] Gamma, byte[] Primaries)? ToChunks(ReadOnlySpan<byte> profile, bool gray)
    {
        if (profile.Length < HeaderBytes + 16 || !profile[(HeaderBytes + 4)..].StartsWith("mlic"u8))
            return null;
        int start = BigEndian.Word(profile[(HeaderBytes + 8)..]),
            length = BigEndian.Word(profile[(HeaderBytes + 12)..]);
        if (length is not (16 or 48) || start < 0 || start > profile.Length - length)
            return null;
        (byte[] gamma, byte[] primaries) = (profile.Slice(start + 12, 4).ToArray(), profile.Slice(start + 16, length - 16).ToArray());
        return From(gamma, primaries, gray).Length == profile.Length ? (gamma, primaries) : null;
    }

    /// <summary>The XYZ of red, green and blue as rows, adapted to D50. Impossible primaries count as sRGB's.</summary>
    private static Matrix4x4 Colorants(int[] primaries)
    {
        Vector3 Point(int n) => new Vector3(primaries[2 * n], primaries[2 * n + 1], 1e5f - primaries[2 * n] - primaries[2 * n + 1]) / 1e5f;
        Matrix4x4 chromaticities = Rows(Point(1), Point(2), Point(3));
        if (primaries[1] <= 0 || !Matrix4x4.Invert(chromaticities, out Matrix4x4 inverse))
            return Colorants(SrgbPrimaries);
        Vector3 white = Point(0) / Point(0).Y;
        Matrix4x4.Invert(Bradford, out Matrix4x4 fromCones);
        Matrix4x4 adaptation =
            Bradford * Matrix4x4.CreateScale(Vector3.Transform(D50, Bradford) / Vector3.Transform(white, Bradford)) * fromCones;
        return Matrix4x4.CreateScale(Vector3.Transform(white, inverse)) * chromaticities * adaptation;
    }

    private static Matrix4x4 Rows(Vector3 a, Vector3 b, Vector3 c) => new(a.X, a.Y, a.Z, 0, b.X, b.Y, b.Z, 0, c.X, c.Y, c.Z, 0, 0, 0, 0, 1);

    private static byte[] Xyz(Vector3 value) =>
        [
            .. "XYZ "u8,
            .. BigEndian.Words(0, (int)Math.Round(value.X * 65536), (int)Math.Round(value.Y * 65536), (int)Math.Round(value.Z * 65536)),
        ];
}
