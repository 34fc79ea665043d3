using System.Runtime.InteropServices;
using BitMiracle.LibTiff.Classic;
using Mlic.Native.Imaging;

namespace Mlic.Native.Pictures.Formats;

/// <summary>
/// The kinds of TIFF that libvips cannot read, through LibTiff.NET. That trusts every count, so a file must have been checked.
/// </summary>
internal static class RareTiff
{
    static RareTiff() => Tiff.SetErrorHandler(new Silence());

    /// <summary>Plain, or in the JPEG compression of TIFF 6.0, which scanners still write.</summary>
    public static MlicPicture ReadYCbCr(byte[] file) =>
        Open(
            file,
            (tiff, width, height) =>
            {
                var rgba = new int[width * height];
                return tiff.ReadRGBAImageOriented(width, height, rgba, Orientation.TOPLEFT, stopOnError: true)
                    ? Channels.ToRgb8(new(MemoryMarshal.AsBytes(rgba.AsSpan()).ToArray(), new(width, height, PixelFormat.Rgba8), new()))
                    : throw Undecodable();
            }
        );

    /// <summary>Grey or RGB in any depth, such as 12 bits, and in any layout, such as tiles of separate planes.</summary>
    /// <param name="format">The first channels, as they are to come out.</param>
    public static MlicPicture ReadSamples(byte[] file, PixelFormat format) =>
        Open(
            file,
            (tiff, width, height) =>
            {
                (bool isTiled, bool isPlanar) = (tiff.IsTiled(), Number(tiff, TiffTag.PLANARCONFIG) == (int)PlanarConfig.SEPARATE);
                (int across, int down) = isTiled
                    ? (Number(tiff, TiffTag.TILEWIDTH), Number(tiff, TiffTag.TILELENGTH))
                    : (width, (int)Math.Min((uint)Number(tiff, TiffTag.ROWSPERSTRIP), height));
                (int bits, int stored) = (Number(tiff, TiffTag.BITSPERSAMPLE), isPlanar ? 1 : Number(tiff, TiffTag.SAMPLESPERPIXEL));
                bool isNegative = Number(tiff, TiffTag.PHOTOMETRIC) == (int)Photometric.MINISWHITE;
                if (across < 1 || down < 1)
                    throw Undecodable();
                var layout = new PixelLayout(width, height, format);
                (byte[] pixels, int rowBytes, long peak) = (
                    Limits.Allocate(layout),
                    (int)(((long)across * stored * bits + 7) / 8),
                    (1L << bits) - 1
                );
                var block = new byte[checked(rowBytes * down)];
                for (int c = 0; c < (isPlanar ? format.Samples() : 1); c++)
                {
                    for (int top = 0; top < height; top += down)
                    {
                        for (int left = 0; left < width; left += across)
                            ReadBlock(left, top, c);
                    }
                }
                return new MlicPicture(pixels, layout, new());

                void ReadBlock(int left, int top, int plane)
                {
                    int rows = Math.Min(down, height - top),
                        read = isTiled
                            ? tiff.ReadTile(block, 0, left, top, 0, (short)plane)
                            : tiff.ReadEncodedStrip(tiff.ComputeStrip(top, (short)plane), block, 0, rows * rowBytes);
                    if (read < rows * rowBytes)
                        throw Undecodable();
                    for (int y = 0, columns = Math.Min(across, width - left), kept = isPlanar ? 1 : format.Samples(); y < rows; y++)
                    {
                        for (int i = 0; i < columns * kept; i++)
                        {
                            (int x, int channel) = (i / kept, plane + i % kept);
                            long level = Sample(block.AsSpan(y * rowBytes), x * stored + i % kept, bits);
                            level = ((isNegative && channel == 0 ? peak - level : level) * format.Peak() + peak / 2) / peak;
                            Samples.Write(pixels, ((top + y) * width + left + x) * format.Samples() + channel, format.IsDeep(), (int)level);
                        }
                    }
                }
            }
        );

    /// <summary>The library has put samples of whole bytes in little-endian order. Others are packed from the highest bit on.</summary>
    private static long Sample(ReadOnlySpan<byte> row, int index, int bits)
    {
        (long first, long end, long value) = ((long)index * bits, (index + 1L) * bits, 0);
        for (int at = (int)(first / 8), n = 0; at < (end + 7) / 8; at++, n++)
            value = bits % 8 == 0 ? value | (long)row[at] << 8 * n : value << 8 | row[at];
        return value >> (int)(-end & 7) & (1L << bits) - 1;
    }

    private static int Number(Tiff tiff, TiffTag tag) => tiff.GetFieldDefaulted(tag)[0].ToInt();

    private static InvalidDataException Undecodable(Exception? cause = null) => new("its pixels cannot be decoded", cause);

    private static MlicPicture Open(byte[] file, Func<Tiff, int, int, MlicPicture> read)
    {
        try
        {
            using Tiff? tiff = Tiff.ClientOpen("", "r", new MemoryStream(file, writable: false), new TiffStream());
            if (tiff is null)
                throw Undecodable();
            (int width, int height) = (Number(tiff, TiffTag.IMAGEWIDTH), Number(tiff, TiffTag.IMAGELENGTH));
            return read(tiff, width, height);
        }
        catch (Exception error)
            when (error is not (MlicException or InvalidDataException or OutOfMemoryException))
        {
            // It answers a crafted file with any exception at all.
            throw Undecodable(error);
        }
    }

    private sealed class Silence : TiffErrorHandler
    {
        public override void ErrorHandler(Tiff tif, string method, string format, params object[] args) { }

        public override void WarningHandler(Tiff tif, string method, string format, params object[] args) { }
    }
}
