using CsCheck;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Layers.Quantisation;

namespace Mlic.Native.Tests.Codec;

public class TrellisTests
{
    [Fact]
    public void The_search_finds_the_path_that_trying_every_path_finds() =>
        Gen.Select(Gen.Int[0, Trellis.States - 1], Gen.Int[-3000, 3000].Select(n => n / 997f).Array[0, 13])
            .Sample(
                (state, residuals) =>
                {
                    var halfSteps = new int[residuals.Length];
                    Trellis end = TrellisSearch.Quantise(new(state), residuals, halfSteps);
                    Assert.Equal(end, Follow(new(state), halfSteps));
                    Assert.Equal(LeastError(new(state), residuals), Error(residuals, halfSteps), residuals.Length / 1024.0);
                },
                seed: "0000mlicseed",
                iter: 200,
                threads: 1
            );

    [Fact]
    public void A_long_path_has_over_a_quarter_less_error_than_rounding()
    {
        var random = new Random(1);
        float[] residuals = [.. Enumerable.Range(0, 10 * TrellisSearch.Longest + 5).Select(_ => 16000 * (random.NextSingle() - 0.5f))];
        var halfSteps = new int[residuals.Length];
        Assert.Equal(TrellisSearch.Quantise(default, residuals, halfSteps), Follow(default, halfSteps));
        Assert.InRange(10 * Math.Log10(residuals.Length / 12.0 / Error(residuals, halfSteps)), 1.32, 1.40);
    }

    [Fact]
    public void Values_that_are_not_finite_still_give_a_path()
    {
        float[] residuals = [float.NaN, 1, float.PositiveInfinity, -3e38f, 0.3f];
        var halfSteps = new int[residuals.Length];
        Assert.Equal(TrellisSearch.Quantise(default, residuals, halfSteps), Follow(default, halfSteps));
    }

    [Fact]
    public void A_price_drops_a_narrow_value_that_is_not_worth_its_bits()
    {
        int[] values = [34_000, -34_000, 64_000];
        using var team = WorkerTeam.Join(1);
        new TrellisQuantiser(1).Choose([20, 20, 20], values, price: 12, team);
        Assert.Equal([0, 0, 2], values);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void A_value_and_its_negative_cost_the_same(int parity)
    {
        for (int bin = 40; bin < ScaleBins.Count; bin++)
            Assert.Equal(LaneEncoder.Cost(bin, parity, 1), LaneEncoder.Cost(bin, parity, -1 - parity), 0.03);
    }

    [Fact]
    public void Only_a_gated_model_may_have_a_trellis()
    {
        Assert.True(ModelFamilies.Build(GatedDesign.Name, GatedDesign.Tiny.Create().Parameters, ModelTraits.All).HasTrellis);
        IReadOnlyList<Parameter> other = MlicPlusPlusDesign.Tiny.Create().Parameters;
        Assert.Contains(
            "trait 8",
            Assert.Throws<InvalidDataException>(() => ModelFamilies.Build(MlicPlusPlusDesign.Name, other, ModelTraits.All)).Message
        );
    }

    private static Trellis Follow(Trellis trellis, int[] halfSteps)
    {
        foreach (int value in halfSteps)
        {
            Assert.Equal(trellis.Parity, value & 1);
            trellis = trellis.After(value);
        }
        return trellis;
    }

    private static double Error(float[] residuals, int[] halfSteps) => residuals.Zip(halfSteps, (r, n) => Math.Pow(r - n / 2.0, 2)).Sum();

    /// <summary>Only the two allowed values around a residual can be best.</summary>
    private static double LeastError(Trellis trellis, ReadOnlySpan<float> residuals)
    {
        if (residuals.IsEmpty)
            return 0;
        int below = 2 * (int)Math.Floor(residuals[0] - trellis.Parity / 2.0) + trellis.Parity;
        double least = double.MaxValue;
        foreach (int value in (ReadOnlySpan<int>)[below, below + 2])
            least = Math.Min(least, Math.Pow(residuals[0] - value / 2.0, 2) + LeastError(trellis.After(value), residuals[1..]));
        return least;
    }
}
