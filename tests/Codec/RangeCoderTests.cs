using CsCheck;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Legacy;

namespace Mlic.Native.Tests.Codec;

public class RangeCoderTests
{
    [Fact]
    public void Any_value_survives_under_any_table()
    {
        Gen<int> value = Gen.OneOf(Gen.Int[-3, 3], Gen.Int[-2000, 2000], Gen.Int, Gen.Const(int.MinValue), Gen.Const(int.MaxValue));
        Gen.Select(value, Gen.Int[0, ScaleBins.Count - 1])
            .Array[0, 300]
            .Sample(
                symbols => Assert.Equal(symbols.Select(s => s.Item1), RoundTrip(symbols, out _)),
                seed: "0000mlicseed",
                iter: 500,
                threads: 1
            );
    }

    [Fact]
    public void A_long_stream_is_within_two_bytes_of_its_information()
    {
        var random = new Random(6);
        (int Value, int Table)[] symbols =
        [
            .. Enumerable
                .Range(0, 300_000)
                .Select(_ => random.Next(ScaleBins.Count))
                .Select(table => ((int)Math.Round(ScaleBins.Centre(table) * 3 * (random.NextDouble() - random.NextDouble())), table)),
        ];
        Assert.Equal(symbols.Select(s => s.Value), RoundTrip(symbols, out int bytes));
        Assert.InRange(bytes - symbols.Sum(s => GaussianTables.For(s.Table).Cost(s.Value)) / 8, 0, 2);
    }

    [Theory]
    [InlineData(FrequencyTable.Total)]
    [InlineData(FrequencyTable.Total, 0)]
    [InlineData(FrequencyTable.Total, 1)]
    [InlineData(int.MaxValue, int.MaxValue, FrequencyTable.Total + 2)]
    public void Frequencies_that_are_not_a_distribution_are_refused(params int[] frequencies) =>
        Assert.Throws<InvalidDataException>(() => new FrequencyTable(frequencies));

    private static int[] RoundTrip((int Value, int Table)[] symbols, out int bytes)
    {
        var encoder = new RangeEncoder();
        foreach ((int value, int table) in symbols)
            encoder.Encode(value, GaussianTables.For(table));
        ReadOnlySpan<byte> stream = encoder.Finish();
        bytes = stream.Length;
        var decoder = new RangeDecoder();
        decoder.Reset(stream);
        int[] values = Array.ConvertAll(symbols, symbol => decoder.Decode(GaussianTables.For(symbol.Table)));
        Assert.Equal(RangeEncoder.WindowBytes - 1, decoder.Overrun);
        return values;
    }
}
