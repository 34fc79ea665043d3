using System.IO.Compression;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;

namespace Mlic.Native.Tests.PictureFormats;

public class PngWriterTests
{
    [Theory]
    [InlineData(1, 1, PixelFormat.Gray8)]
    [InlineData(1024, 256, PixelFormat.Gray8)]
    [InlineData(301, 500, PixelFormat.Rgba16)]
    [InlineData(50_000, 67, PixelFormat.Rgb8)]
    public void Bands_join_up_to_one_sound_stream_whatever_the_threads(int width, int height, PixelFormat format)
    {
        var layout = new PixelLayout(width, height, format);
        var picture = new MlicPicture(new byte[layout.Stride * height], layout, new());
        new Random(1).NextBytes(picture.Pixels.AsSpan(picture.Pixels.Length / 3));
        byte[] Write(int threads)
        {
            var file = new MemoryStream();
            PictureWriter.Write(file, picture, ".png", new(threads));
            return file.ToArray();
        }

        byte[] png = Write(threads: 3);
        Assert.True(png.SequenceEqual(Write(threads: 1)));
        Assert.True(picture.Pixels.SequenceEqual(Reads.Read(png).Pixels));

        // Readers of PNG may stop at the last row, so zlib checks the stream's end against the checksum of a stream of its own.
        var joined = new MemoryStream();
        foreach (PngChunk chunk in PngChunks.Read(png).Where(chunk => chunk.Type == "IDAT"))
            joined.Write(chunk.Content.Span);
        var rows = new MemoryStream();
        using (var zlib = new ZLibStream(new MemoryStream(joined.ToArray()), CompressionMode.Decompress))
            zlib.CopyTo(rows);
        Assert.Equal(PngChunks.Deflate(rows.ToArray())[^4..], joined.ToArray()[^4..]);
    }
}
