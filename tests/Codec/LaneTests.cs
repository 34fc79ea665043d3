using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Codec;

/// <summary>The latent's entropy coder, on the host and in its kernels.</summary>
public class LaneTests
{
    private static readonly WorkerTeam Team = WorkerTeam.Join(3);

    public static TheoryData<int, bool> Plans =>
        new()
        {
            { 1, true },
            { 1, false },
            { 7, true },
            { 8, false },
            { 32, true },
            { 33, false },
            { 107, true },
            { Rans.MostLanes, true },
        };

    [Theory]
    [MemberData(nameof(Plans))]
    public void Any_symbols_come_back_through_any_number_of_lanes(int lanes, bool hasTrellis)
    {
        var region = new Region(lanes, hasTrellis, [7, 0, 30_000, 1, 2999], wildness: 3.1);
        LaneDecoder decoder = region.Open(region.Bytes.Length);
        Assert.Equal(region.Symbols, region.Bins.Select(bins => Decode(decoder, bins, hasTrellis)));
        Assert.All(decoder.States.ToArray(), state => Assert.Equal(Rans.Floor, state));
        Assert.False(decoder.RanOut);
    }

    [Theory]
    [MemberData(nameof(Plans))]
    public void The_kernels_give_the_hosts_symbols_for_a_file_and_for_its_start(int lanes, bool hasTrellis)
    {
        var region = new Region(Math.Min(lanes, 200), hasTrellis, [7, 2100, 300], wildness: 3.1);
        using GpuKernels gpu = new PtxDevice(backwards: hasTrellis).Kernels();
        using var ops = new Executor(gpu);
        foreach (int length in (int[])[region.Bytes.Length, region.Bytes.Length * 2 / 3])
        {
            LaneDecoder host = region.Open(length),
                first = region.Open(length);
            var words = new int[RansLauncher.CoderWords(first.Bytes.Lanes, first.Bytes.All.Length)];
            RansLauncher.Describe(first.States, first.Positions, first.Bytes.Starts, first.Bytes.All, words);
            Tensor Upload(int[] values, int channels = 1) =>
                ops.Upload(new(1, values.Length / channels, channels, NumberFormat.Integer), values);
            Tensor coder = Upload(words);
            foreach (int[] bins in region.Bins)
            {
                Tensor symbols = Upload([.. bins.Select(_ => -1)]);
                gpu.Lanes.Decode(coder, first.Bytes.Lanes, hasTrellis, Upload(bins), symbols);
                if (first.Outliers.Next(bins.Length) is { IsEmpty: false } outliers)
                    gpu.Lanes.AddOutliers(Upload(MemoryMarshal.Cast<Outlier, int>(outliers).ToArray(), 2), symbols);
                Assert.Equal(Decode(host, bins, hasTrellis), symbols.Words());
            }
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(90)]
    public void Each_slice_lies_within_the_bytes_that_the_writer_names_and_needs_the_last_of_them(int lanes)
    {
        var region = new Region(lanes, true, [900, 5000, 20, 4000], wildness: 1);
        for (int slice = 0; slice < region.Bins.Length; slice++)
        {
            foreach (int missing in (int[])[0, 1])
            {
                LaneDecoder decoder = region.Open(region.SliceEnds[slice] - missing);
                int[][] decoded = [.. region.Bins[..(slice + 1)].Select(bins => Decode(decoder, bins, true))];
                Assert.Equal(missing > 0, decoder.RanOut);
                if (missing == 0)
                    Assert.Equal(region.Symbols[..(slice + 1)], decoded);
            }
        }
    }

    [Fact]
    public void A_lane_costs_under_four_bytes_beyond_its_symbols_information()
    {
        var region = new Region(40, true, [200_000], wildness: 0.7);
        double bits = region.Bins[0].Zip(region.Symbols[0], (bin, symbol) => LaneEncoder.Cost(bin, symbol & 1, symbol >> 1)).Sum();
        Assert.InRange((region.Bytes.Length - bits / 8) / 40, 3, 4);
    }

    [Fact]
    public void The_tables_lose_little_to_their_sixteen_bits()
    {
        foreach (int bin in (int[])[Rans.FirstBin, 16, Trellis.FirstBin - 1])
        {
            double Mass(int n) => PortableMath.NormalTail(Math.Abs(Math.Abs(n) - 0.5) / ScaleBins.Centre(bin)) - Tail(n);
            double Tail(int n) => PortableMath.NormalTail((Math.Abs(n) + 0.5) / ScaleBins.Centre(bin));
            double loss = Enumerable
                .Range(-2, 5)
                .Select(n => (Mass: n == 0 ? 1 - 2 * Tail(0) : Mass(n), Bits: LaneEncoder.Cost(bin, 0, n)))
                .Sum(slot => slot.Mass > 0 ? slot.Mass * (slot.Bits + Math.Log2(slot.Mass)) : 0);
            Assert.InRange(loss, 0, 2e-4);
        }
    }

    [Fact]
    public void The_tables_have_the_checksum_that_the_format_gives()
    {
        var crc = new Crc32();
        var word = new byte[sizeof(int)];
        for (int table = 2 * Rans.FirstBin; table < 2 * ScaleBins.Count; table++)
        {
            for (int slot = 0; (table % 2 == 0 || table / 2 >= Trellis.FirstBin) && slot <= 2 * RansTables.Radius(table / 2); slot++)
            {
                BinaryPrimitives.WriteInt32LittleEndian(
                    word,
                    (ushort)RansTables.Interval(table / 2, table % 2, FrequencyTable.Unzigzag((uint)slot))
                );
                crc.Append(word);
            }
        }
        Assert.Contains($"`{crc.GetCurrentHashAsUInt32():x8}`", File.ReadAllText(Path.Join(Places.Repository, "docs", "latent.md")));
    }

    [Fact]
    public void A_value_with_no_symbol_is_dropped_within_a_step_of_its_mean_and_kept_beyond()
    {
        int[] values = [60_000, -60_000, 70_000, -400_000];
        new TrellisQuantiser(2).Choose([0, 7, 0, 7], values, price: 0, Team);
        Assert.Equal([0, 0, 2, -12], values);
    }

    private static int[] Decode(LaneDecoder decoder, int[] bins, bool hasTrellis)
    {
        var symbols = new int[bins.Length];
        decoder.Decode(bins, symbols, hasTrellis, Team);
        return symbols;
    }

    /// <summary>Seeded halves of some lengths, each a slice of its own.</summary>
    private sealed class Region
    {
        private readonly byte[] outliers;

        /// <param name="wildness">Values are their scales times the tangent of up to half of this.</param>
        public Region(int lanes, bool hasTrellis, int[] lengths, double wildness)
        {
            var random = new Random(lanes);
            (LaneEncoder encoder, TrellisQuantiser quantiser, RangeEncoder side) = (new(), new(lanes), new());
            Bins = [.. lengths.Select(length => random.GetItems<int>([.. Enumerable.Range(0, ScaleBins.Count), .. new int[50]], length))];
            double Value(int bin) => ScaleBins.Centre(bin) * Math.Clamp(Math.Tan(wildness * (random.NextDouble() - 0.5)), -30, 30);
            Symbols = [.. Bins.Select(bins => Array.ConvertAll(bins, bin => (int)((hasTrellis ? 65536 : 1) * Value(bin))))];
            for (int n = 0; n < Bins.Length; n++)
            {
                int[] wanted = [.. Symbols[n]];
                if (hasTrellis)
                {
                    quantiser.Choose(Bins[n], Symbols[n], price: 0, Team);
                    Assert.InRange(
                        wanted.Zip(Symbols[n], (value, k) => Math.Abs(value / 65536.0 - k / 2.0)).DefaultIfEmpty().Max(),
                        0,
                        1.001
                    );
                }
                encoder.Add(n, Bins[n], Symbols[n], hasTrellis);
            }
            using var writer = new BinaryWriter(new MemoryStream());
            SliceEnds = LaneBytes.Write(writer, lanes, encoder.Finish(lanes, Team));
            Bytes = writer.Written().ToArray();
            encoder.Outliers.Write(side);
            outliers = side.Finish().ToArray();
        }

        public int[][] Bins { get; }

        public int[][] Symbols { get; }

        public byte[] Bytes { get; }

        public int[] SliceEnds { get; }

        public LaneDecoder Open(int length)
        {
            (LaneDecoder decoder, RangeDecoder side) = (new(), new());
            decoder.Reset(Bytes.AsSpan(0, length), Bytes.Length);
            side.Reset(outliers);
            decoder.Outliers.Read(side, Bins.Sum(bins => bins.Length));
            return decoder;
        }
    }
}
