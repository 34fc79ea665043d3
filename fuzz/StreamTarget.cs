using System.Buffers.Binary;
using System.IO.Hashing;
using Mlic.Native.Format;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.PixelLayer;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native.Fuzz;

/// <summary>.mlic files, with their checksums repaired so that a mutation reaches the decoder.</summary>
internal sealed class StreamTarget(string architecture) : FuzzTarget
{
    private MlicCodec Codec { get; } =
        new(ConformanceSet.OpenModel(architecture), CpuKernels.Create(1), new() { MaxPixels = 128 * 128, MaxMetadataBytes = 256 });

    public override IEnumerable<byte[]> Seeds()
    {
        byte[] pixels = ProbePicture.Draw(16, 16).Pixels;
        var metadata = new MlicMetadata
        {
            Icc = pixels.AsMemory(0, 5),
            Exif = pixels.AsMemory(5, 4),
            Xmp = pixels.AsMemory(9, 3),
            Iptc = pixels.AsMemory(12, 2),
            Cicp = new(9, 16),
            Resolution = new(300, 300),
            Texts = [new("a", "b")],
            Comments = [pixels.AsMemory(14, 2)],
        };
        yield return Codec.Encode(pixels, new PixelLayout(9, 7), new() { Step = 8 });
        yield return Codec.Encode(pixels, new PixelLayout(5, 4, PixelFormat.Rgba8), new() { Step = 1, Metadata = metadata });
        yield return Codec.Encode(pixels, new PixelLayout(70, 1, PixelFormat.GrayAlpha16), new() { Step = 64 });

        // Small layers, since every mutation of one is decoded to its end.
        MlicPicture screen = ProbeScreen.Draw(new(20, 9, PixelFormat.Rgba8));
        yield return Codec.Encode(screen.Pixels, screen.Layout, new() { Lossless = true });
        yield return Codec.Encode(pixels, new PixelLayout(6, 5, PixelFormat.Rgb16), new() { MaxError = 300, Step = 64 });
        using Engine.Lease lease = Codec.Rent();
        ConformanceSet.Recipe[] recipes =
        [
            new(new(34, 18, PixelFormat.Gray16), Step: 64) { Layer = new(LayerMode.Partial, new(0, 9), Gain: 4) },
            new(new(70, 9), Step: 16, Spike: 900)
            {
                Region = new(64, 64),
                Lanes = 34,
                Tiles = new(1, 2),
            },
            new(new(66, 5), Step: 64) { Region = new(64, 64), Layer = new(LayerMode.Refinement, new(9, 9)) },
        ];
        foreach (ConformanceSet.Recipe recipe in recipes)
            yield return ConformanceWriter.Write(lease.Session, recipe);

        // Those of the earlier versions.
        foreach (ConformanceStream stream in ConformanceSet.Load().Where(stream => stream.Bytes[4] < 3 && stream.Bytes.Length < 1000))
        {
            var header = FileHeader.Read(stream.Bytes, 0);
            yield return (header with { ModelId = Codec.Model.File.Id }).Write(stream.Bytes.AsSpan(header.Length));
        }
    }

    protected override void Consume(byte[] input)
    {
        byte[] file = Repair([.. input]);

        // Without any slice there is no latent to check, so even nonsense reaches the synthesis.
        Codec.DecodeFrom(new MemoryStream(file), new() { AllowPartial = true, Slices = 0 });
        PixelLayout whole = Codec.Decode(file, new() { AllowPartial = true }).Layout;
        var corner = new DecodeOptions { Downscale = 1 << file.Length % 5, Region = new(whole.Width - 1, whole.Height - 1, 1, 1) };
        Codec.DecodeFrom(new MemoryStream(file), corner);
    }

    private static byte[] Repair(byte[] file)
    {
        var reader = new BinaryReader(new MemoryStream(file));
        try
        {
            reader.ReadBytes(6);
            _ = (reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt(), reader.ReadUInt64());
            (long sections, _, _) = ((uint)reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt(), reader.ReadBytes(file[4] < 3 ? 4 : 1));
            int checksums = (int)reader.BaseStream.Position,
                start = checksums + 8;
            long payload = sections == 0 ? start : start + sections + 4;
            if (payload <= file.Length)
            {
                if (sections > 0)
                    Seal(file, (int)payload - 4, file.AsSpan(start, (int)sections));
                Seal(file, checksums, file.AsSpan((int)payload));
            }
            if (start <= file.Length)
                Seal(file, checksums + 4, file.AsSpan(0, checksums + 4));
        }
        catch (Exception error) when (error is EndOfStreamException or FormatException)
        {
            // Too broken to have checksums; the decoder gets it as it is.
            return file;
        }
        var header = FileHeader.Read(file, 256);
        return header.Index is null ? file : header.Write(file.AsSpan(header.Length));
    }

    private static void Seal(byte[] file, int at, ReadOnlySpan<byte> covered) =>
        BinaryPrimitives.WriteUInt32LittleEndian(file.AsSpan(at), Crc32.HashToUInt32(covered));
}
