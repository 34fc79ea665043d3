using System.IO.Hashing;
using CsCheck;
using Mlic.Native.Entropy;
using Mlic.Native.Legacy;

namespace Mlic.Native.Tests.Codec;

public class HyperCoderTests
{
    private const int Channels = 3;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Any_map_survives_at_the_cost_that_it_claims(bool usesNeighbours)
    {
        const int Limit = NeighbourPrior.Limit;
        Gen<int> symbol = Gen.OneOf(Gen.Int[-2, 2], Gen.Int[-Limit, Limit], Gen.Const(-Limit), Gen.Const(Limit));
        HyperCoder coder = Coder(usesNeighbours);
        Gen.Select(Gen.Int[1, 7], Gen.Int[1, 7])
            .SelectMany((width, height) => symbol.Array[width * height * Channels].Select(symbols => (width, symbols)))
            .Sample(
                map =>
                {
                    byte[] stream = Encode(coder, map.symbols, map.width);
                    Assert.Equal(map.symbols, Decode(coder, stream, map.symbols.Length, map.width));
                    Assert.InRange(stream.Length - coder.Costs(map.symbols, map.width).Sum() / 8, 0, 2);
                },
                seed: "0000mlicseed",
                iter: 200,
                threads: 1
            );
    }

    [Fact]
    public void Any_bytes_decode_to_symbols_within_the_limit()
    {
        int[] symbols = Decode(Coder(usesNeighbours: true), [.. Enumerable.Repeat((byte)255, 4000)], 100 * Channels, 10);
        Assert.Equal(NeighbourPrior.Limit, symbols.Max(Math.Abs));
    }

    [Fact]
    public void The_map_of_a_flat_picture_of_24_megapixels_takes_a_few_dozen_bytes() =>
        Assert.InRange(Encode(Coder(usesNeighbours: true), [.. Enumerable.Repeat(37, 94 * 63 * Channels)], 94).Length, 1, 80);

    /// <summary>The conformance streams are too small for the running mean to reach its full memory.</summary>
    [Fact]
    public void A_smooth_map_keeps_its_bytes_and_is_far_smaller_than_by_tables()
    {
        int[] symbols = [.. Enumerable.Range(0, 20 * 15 * Channels).Select(i => i / Channels % 20 * (i % Channels) + i * i % 7 / 2 - 9)];
        byte[] stream = Encode(Coder(usesNeighbours: true), symbols, 20);
        Assert.InRange(stream.Length, 1, 0.7 * Encode(Coder(usesNeighbours: false), symbols, 20).Length);
        Assert.Equal(600032614u, Crc32.HashToUInt32(stream));
    }

    private static HyperCoder Coder(bool usesNeighbours) => new([.. Enumerable.Repeat(GaussianTables.For(110), Channels)], usesNeighbours);

    private static byte[] Encode(HyperCoder coder, int[] symbols, int width)
    {
        var encoder = new RangeEncoder();
        coder.Encode(encoder, symbols, width);
        return encoder.Finish().ToArray();
    }

    private static int[] Decode(HyperCoder coder, byte[] stream, int count, int width)
    {
        (var decoder, var symbols) = (new RangeDecoder(), new int[count]);
        decoder.Reset(stream);
        coder.Decode(decoder, symbols, width, RangeEncoder.WindowBytes - 1);
        return symbols;
    }
}
