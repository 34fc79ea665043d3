using System.IO.Hashing;
using System.Text;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;
using Mlic.Native.Verification;
using static Mlic.Native.Fuzz.PictureFiles;

namespace Mlic.Native.Fuzz;

/// <summary>Picture files of every format. What metadata a reader finds goes on to the writers that parse some of it.</summary>
internal sealed class PictureTarget : FuzzTarget
{
    private static readonly MlicCodecOptions Limits = new() { MaxPixels = 128 * 128, MaxMetadataBytes = 1 << 17 };

    public override IEnumerable<byte[]> Seeds()
    {
        MlicPicture picture = ProbePicture.Draw(8, 6);
        byte[] jpeg = JpegWriter.Encode(picture, 20),
            png = Write(picture, ".png");
        foreach (string extension in (string[])[".png", ".jpg", ".webp", ".avif", ".tif", ".bmp", ".ppm", ".pam"])
            yield return Write(picture.With(Metadata), extension);
        yield return Write(
            picture.With(new() { Exif = Exif(littleEndian: true, orientation: 6, jpeg), Xmp = Xmp(Title + GainMapXmp) }),
            ".jpg"
        );
        yield return WithSecondPicture(jpeg, jpeg, type: 0);
        yield return JpegInTiff(littleEndian: true, compression: 6, jpeg, 8, 6);
        yield return WithChunk(
            WithChunk(png, "gAMA", BigEndian.Words(70_000)),
            "cHRM",
            BigEndian.Words(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
        );
        yield return WithChunk(png, "zTXt", [.. "Title\0\0"u8, .. PngChunks.Deflate("Cup"u8)]);
        yield return Gif([.. "!"u8, 0xFE, 3, .. "Cup\0!"u8, 0xFF, .. "\vICCRGBG1012"u8, 1, 7, 0]);
        yield return Tiff(
            littleEndian: false,
            [1, 2, 3],
            (TiffTag.ImageWidth, [2]),
            (TiffTag.ImageLength, [1]),
            (TiffTag.BitsPerSample, [12]),
            (TiffTag.PhotometricInterpretation, [1])
        );
        yield return
        [
            .. "BM"u8,
            .. ((int[])[0, 0, 58, 40, 4, 2, 8 << 16 | 1, 1, 0, 0, 0, 1, 0, 7]).SelectMany(BitConverter.GetBytes),
            0,
            3,
            0,
            0,
            0,
            0,
            2,
            0,
            0,
            1,
        ];
        yield return "P1 # c\n3 1\n101"u8.ToArray();

        string name = new('A', 32);
        byte[] standard = Xmp($"""<n:HasExtendedXMP xmlns:n="http://ns.adobe.com/xmp/note/">{name}</n:HasExtendedXMP>"""),
            rest = Xmp(Title);
        byte[] piece =
        [
            .. Encoding.ASCII.GetBytes($"http://ns.adobe.com/xmp/extension/\0{name}"),
            .. BigEndian.Words(rest.Length, 0),
            .. rest,
        ];
        yield return WithSegment(Write(picture.With(new() { Xmp = standard }), ".jpg"), JpegMarker.App1, piece);
    }

    protected override void Consume(byte[] input)
    {
        MlicMetadata metadata = PictureReader.Read(Repair([.. input]), Limits).Metadata;
        if (!metadata.IsValid)
            throw new InvalidOperationException("A stream could not hold this metadata.");
        var pixel = new MlicPicture([1, 2, 3], new(1, 1), metadata);
        PictureWriter.Write(Stream.Null, pixel, ".png");
        PictureWriter.Write(Stream.Null, pixel, ".tif");
        JpegMetadata.Write(Stream.Null, metadata, _ => { });
    }

    /// <summary>Mends a PNG's checksums, so that a mutation reaches the chunk's parser.</summary>
    private static byte[] Repair(byte[] file)
    {
        for (
            int at = PngChunks.Signature.Length, length;
            file.AsSpan().StartsWith(PngChunks.Signature) && at <= file.Length - 12;
            at += 12 + length
        )
        {
            length = BigEndian.Word(file.AsSpan(at));
            if (length < 0 || length > file.Length - at - 12)
                break;
            BigEndian.Words((int)Crc32.HashToUInt32(file.AsSpan(at + 4, 4 + length))).CopyTo(file, at + 8 + length);
        }
        return file;
    }
}
