using System.IO.Hashing;
using System.Runtime.InteropServices;
using CsCheck;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Tests.Kernels;

public class ArithmeticTests
{
    private const string Seed = "0000mlicseed";

    [Fact]
    public void Portable_functions_agree_with_the_platform_and_with_known_values()
    {
        for (double x = -30; x < 30; x += 0.173)
        {
            Assert.Equal(1, PortableMath.Exp(x) / Math.Exp(x), 1e-13);
            Assert.Equal(Math.Tanh(x), PortableMath.Tanh(x), 1e-14);
            Assert.Equal(Math.Log(1 + Math.Exp(x)), PortableMath.Softplus(x), 1e-13);
        }
        Assert.Equal(0.15865525393145707, PortableMath.NormalTail(1), 1e-15);
        Assert.Equal(2.866515718791939e-7, PortableMath.NormalTail(5), 1e-14);
    }

    [Fact]
    public void Activations_are_within_two_units_of_their_formulas()
    {
        for (int units = -20 * FixedPoint.One; units < 20 * FixedPoint.One; units += 211)
        {
            double x = units / 65536.0,
                gelu = x * (x < 0 ? PortableMath.NormalTail(-x) : 1 - PortableMath.NormalTail(x));
            int word = FloatArithmetic.Word((float)x);
            Assert.Equal(gelu * 65536, FixedArithmetic.Gelu(units, default(FunctionTables)), 2.0);
            Assert.Equal(Math.Tanh(x) * 65536, FixedArithmetic.Tanh(units, default(FunctionTables)), 2.0);
            Assert.Equal(Math.Exp(-Math.Abs(x)), FixedArithmetic.Decay(Math.Abs(units), default(FunctionTables)) / (double)(1 << 24), 4e-5);
            Assert.Equal(gelu, FloatArithmetic.Real(FloatArithmetic.Gelu(word, default(FunctionTables))), 3e-6);
            Assert.Equal(Math.Tanh(x), FloatArithmetic.Real(FloatArithmetic.Tanh(word, default(FunctionTables))), 1e-6);
        }
    }

    [Fact]
    public void The_tables_have_the_checksums_that_the_format_document_gives()
    {
        int[] gaussians = [.. Enumerable.Range(0, ScaleBins.Count).SelectMany(index => Legacy.GaussianTables.For(index).Cumulative)];
        int[] onTrellis =
        [
            .. Enumerable.Range(2 * 24, 2 * (ScaleBins.Count - 24)).SelectMany(n => Legacy.TrellisTables.For(n / 2, n % 2).Cumulative),
        ];
        string document = string.Concat(Directory.GetFiles(Path.Join(Places.Repository, "docs"), "*.md").Select(File.ReadAllText));
        foreach (int[] table in new[] { FunctionTables.Words, gaussians, onTrellis })
            Assert.Contains($"`{Crc32.HashToUInt32(MemoryMarshal.AsBytes(table.AsSpan())):x8}`", document);
    }

    [Fact]
    public void The_integer_square_root_is_the_floor_of_the_real_one() =>
        Gen.Select(Gen.Long[1, (1 << 26) - 1], Gen.Int[-1, 1])
            .Sample(
                (root, offset) => FixedPoint.SquareRoot(root * root + offset) == (offset < 0 ? root - 1 : root),
                seed: Seed,
                iter: 2000,
                threads: 1
            );

    [Fact]
    public void A_vector_is_rescaled_as_a_scalar_is_at_every_exponent()
    {
        int[] sums = [0, 1, 2, 3, 12345, (1 << 15) + (1 << 14), FixedPoint.Limit, (1 << 30) - 1, (1 << 30) + 1, int.MaxValue];
        foreach (int sum in sums.SelectMany(sum => new[] { sum, -sum, ~sum }))
        {
            foreach (int bias in new[] { 0, FixedPoint.Limit, -FixedPoint.Limit })
            {
                for (int exponent = -45; exponent <= 31; exponent++)
                {
                    Lanes128 value = Rescaling<Lanes128>.By(Lanes128.Of(sum), Lanes128.Of(exponent));
                    Assert.Equal(
                        4 * FixedPoint.Saturate(FixedPoint.Rescale(sum, exponent) + bias),
                        Lanes128.Sum(FixedVectors<Lanes128>.Add(value, Lanes128.Of(bias)))
                    );
                }
            }
        }
    }

    /// <summary>Lanes past the last channel may hold what a float tensor left there.</summary>
    [Fact]
    public void A_leftover_minus_zero_reads_the_end_of_a_table_and_nothing_outside_it()
    {
        Lanes128 leftover = Lanes128.Of(FloatArithmetic.Word(-0f)),
            largest = Lanes128.Of(-int.MaxValue);
        Assert.Equal(FixedVectors<Lanes128>.Gelu(largest).Vector, FixedVectors<Lanes128>.Gelu(leftover).Vector);
        Assert.Equal(FixedVectors<Lanes128>.Tanh(largest).Vector, FixedVectors<Lanes128>.Tanh(leftover).Vector);
        Assert.Equal(FixedVectors<Lanes128>.Magnitude(largest).Vector, FixedVectors<Lanes128>.Magnitude(leftover).Vector);
        Assert.Equal(default, FixedVectors<Lanes128>.Decay(leftover).Vector);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(Convolution.MaxInputs)]
    [InlineData(Convolution.MaxDepth)]
    public void A_block_of_equal_values_has_a_norm_whose_square_fits_32_bits(int length)
    {
        long largest = length <= Convolution.MaxInputs ? 4L * FixedPoint.Limit : FixedPoint.Limit;
        for (double value = 1; value <= largest; value *= 1.003)
        {
            int shift = FixedPoint.BlockShift(length * FixedPoint.Energy((int)value));
            Assert.InRange(length * Math.Pow(FixedPoint.Mantissa((int)value, shift), 2), 0, int.MaxValue);
        }
    }

    [Fact]
    public void A_scale_falls_in_the_bin_whose_centre_is_within_four_percent()
    {
        for (double scale = ScaleBins.Floor; scale < 255; scale *= 1.01)
            Assert.InRange(ScaleBins.Centre(ScaleBins.Index((int)(scale * 65536))) / scale, 0.96, 1.04);
        Assert.Equal((0, ScaleBins.Count - 1), (ScaleBins.Index(-5), ScaleBins.Index(FixedPoint.Limit)));
    }
}
