using System.IO.Hashing;
using Mlic.Native.Format;
using Mlic.Native.Models;

namespace Mlic.Native.Tests.Codec;

public class DamagedStreamTests
{
    private static readonly MlicCodec Codec = Fixtures.TinyCodec();
    private static readonly byte[] Whole = Codec.Encode(
        Fixtures.Photo(20, 20),
        new()
        {
            Step = 4,
            Metadata = new() { Xmp = new byte[] { 1, 2, 3 } },
        }
    );

    [Fact]
    public void Every_cut_is_called_a_cut()
    {
        for (int length = 1; length < Whole.Length; length++)
        {
            Assert.Contains("cut short", Fixtures.Refused(MlicError.Truncated, () => Codec.Decode(Whole.AsSpan(0, length))).Message);
            Fixtures.Refused(MlicError.Truncated, () => Codec.DecodeFrom(new MemoryStream(Whole, 0, length)));
        }
    }

    [Fact]
    public void No_flipped_bit_gives_a_picture()
    {
        for (int bit = 0; bit < 8 * Whole.Length; bit++)
        {
            byte[] altered = [.. Whole];
            altered[bit / 8] ^= (byte)(1 << bit % 8);
            MlicError expected =
                bit < 32 ? MlicError.NotMlic
                : bit is > 33 and < 40 ? MlicError.NewerVersion
                : MlicError.Damaged;
            Fixtures.Refused(expected, () => Codec.Decode(altered));
        }
        Fixtures.Refused(MlicError.Damaged, () => Codec.Decode([.. Whole, 0]));
    }

    [Fact]
    public void A_payload_altered_behind_a_repaired_checksum_is_caught_by_the_latent()
    {
        var header = FileHeader.Read(Whole, int.MaxValue);
        byte[] payload = Whole[header.Length..];
        Assert.Equal(Whole, header.Write(payload));

        // The bytes before the lanes end with the latent's checksum.
        byte[] other = [.. payload];
        other[payload[0] - 1] ^= 1;
        Assert.Contains("latent", Fixtures.Refused(MlicError.Damaged, () => Codec.Decode(header.Write(other))).Message);
        payload[payload.Length / 2] ^= 0x10;
        Assert.Contains("latent", Fixtures.Refused(MlicError.Damaged, () => Codec.Decode(header.Write(payload))).Message);
    }

    [Fact]
    public void The_wrong_model_names_the_one_that_is_needed()
    {
        Assert.Contains(Codec.ModelId, Fixtures.Refused(MlicError.WrongModel, () => Fixtures.Codec.Decode(Whole)).Message);
        Assert.Contains(
            "built-in",
            Fixtures
                .Refused(MlicError.WrongModel, () => Codec.Decode(Fixtures.Codec.Encode(Fixtures.Photo(1, 1), new() { Step = 1 })))
                .Message
        );
    }

    [Fact]
    public void An_unknown_optional_section_is_skipped_and_an_unknown_required_one_needs_a_newer_release()
    {
        byte[] WithType(byte type)
        {
            byte[] file = [.. Whole];
            int end = FileHeader.Read(Whole, int.MaxValue).Length - 4;
            file[end - 5] = type;
            Crc32.Hash(file.AsSpan(end - 5, 5), file.AsSpan(end));
            return file;
        }
        Assert.Equal(Codec.Decode(Whole).Pixels, Codec.Decode(WithType(0xF0)).Pixels);
        Assert.True(Codec.Decode(WithType(0xF0)).Metadata.Xmp.IsEmpty);
        Fixtures.Refused(MlicError.NewerVersion, () => Codec.Decode(WithType(0x70)));
    }

    [Fact]
    public void Limits_hold_when_encoding_and_when_decoding()
    {
        using var small = new MlicCodec(
            Model.Open(new MemoryStream(Fixtures.TinyModel)),
            Native.Kernels.Cpu.CpuKernels.Create(1),
            new() { MaxPixels = 4096, MaxMetadataBytes = 2 }
        );
        Fixtures.Refused(MlicError.LimitExceeded, () => small.Decode(Whole));
        Fixtures.Refused(MlicError.LimitExceeded, () =>
            small.Encode(Fixtures.Photo(1, 1), new() { Metadata = new() { Exif = new byte[3] } })
        );
        Fixtures.Refused(MlicError.LimitExceeded, () => small.Encode(Fixtures.Photo(65, 1)));
        Fixtures.Refused(MlicError.LimitExceeded, () => small.Decode(Codec.Encode(Fixtures.Photo(65, 1))));
        Assert.Equal(64, small.Decode(small.Encode(Fixtures.Photo(64, 64))).Layout.Width);
    }

    [Theory]
    [InlineData(1_000_000, "over the limit")]
    [InlineData(16_384, "damaged")]
    public void A_header_that_claims_a_gigantic_picture_is_refused_under_a_256_MB_heap(int side, string reason)
    {
        using var folder = new TemporaryFolder();
        var header = new FileHeader
        {
            Layout = new(side, side),
            ModelId = Fixtures.Codec.Model.File.Id,
            Step = Step.One,
            Metadata = new(),
        };
        Runs.SpawnTool("DOTNET_GCHeapHardLimit=0x10000000", "decode", folder.Write("huge.mlic", header.Write([0x99, 2, 3])))
            .Failed(1, "huge.mlic", reason);
        Assert.Equal(["huge.mlic"], folder.Names);
    }
}
