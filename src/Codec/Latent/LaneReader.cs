using System.Buffers;
using System.Runtime.InteropServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Kernels.Gpu;

namespace Mlic.Native.Latent;

/// <summary>Reads what <see cref="RegionWriter"/> wrote.</summary>
internal sealed class LaneReader(Session session, Step step, TileChoice tiles) : LatentReader(session, step, tiles)
{
    /// <summary>
    /// A lane takes a GPU as long in a small region as in a large one. So the host is faster, unless there are many lanes or many
    /// positions.
    /// </summary>
    private const int ManyLanes = 64,
        ManyPositions = 2048;

    private readonly byte[] checkBytes = new byte[session.Model.Slices];
    private uint checksum;

    /// <summary>If it exists, a GPU decodes the lanes, and none of the latent comes to the host.</summary>
    private Tensor deviceCoder;

    /// <summary>The zeros that stand in for a cut file's bytes are not to be trusted. In a sound file, the checksums decide.</summary>
    protected override bool RanOut => Salvages && Session.LaneDecoder.RanOut;

    protected override uint Checksum => checksum;

    protected override void Open(ReadOnlySpan<byte> bytes, int length, Span<int> hyperSymbols, int width)
    {
        const int PositionsPerHyperPosition = 16;
        var reader = new ByteReader(bytes, isVerified: true);
        RangeDecoder side = Session.Decoder;
        LaneDecoder lanes = Session.LaneDecoder;
        side.Reset(reader.Counted());
        lanes.Reset(bytes[reader.Position..], length - reader.Position);

        HyperCoder hyper = Session.Model.HyperCoder;
        long positions = (long)hyperSymbols.Length / hyper.Channels * PositionsPerHyperPosition;
        hyper.Decode(side, hyperSymbols, width, RangeEncoder.WindowBytes - 1);
        lanes.Outliers.Read(side, positions * Session.Networks.Analysis.Outputs);
        foreach (ref byte check in checkBytes.AsSpan())
            check = (byte)side.DecodeBits(8);
        checksum = (uint)checkBytes[^1] << 24 | side.DecodeBits(24);
        if (side.Overrun != RangeEncoder.WindowBytes - 1)
            throw FileHeader.Damaged();
        bool suitsDevice = lanes.Bytes.Lanes >= ManyLanes || positions >= ManyPositions;
        bool fitsDevice = positions * Session.Networks.EntropyModel.SliceWidths.Max() <= RansKernel.MostValues;
        deviceCoder = Ops.Kernels is GpuKernels && suitsDevice && fitsDevice && !Salvages && Observer is null ? Upload(lanes) : default;
    }

    protected override Tensor Decode(Prediction prediction, Step coded)
    {
        if (deviceCoder.Exists && prediction.Components == 1)
            return DecodeOnDevice(prediction, coded);
        Distributions half = Load(prediction, coded);
        Session.LaneDecoder.Decode(half, Session.Team);
        return Values(half, prediction.Means, coded);
    }

    protected override byte CheckByte(int slice) => checkBytes[slice];

    private Tensor Upload(LaneDecoder lanes)
    {
        int length = RansLauncher.CoderWords(lanes.Bytes.Lanes, lanes.Bytes.All.Length);
        int[] words = ArrayPool<int>.Shared.Rent(length);
        RansLauncher.Describe(lanes.States, lanes.Positions, lanes.Bytes.Starts, lanes.Bytes.All, words);
        Tensor coder = Ops.Upload(new Shape(1, 1, length, NumberFormat.Integer), words.AsSpan(0, length));
        ArrayPool<int>.Shared.Return(words);
        return coder;
    }

    private Tensor DecodeOnDevice(Prediction prediction, Step coded)
    {
        var scope = new Scope(Ops);
        RansLauncher device = ((GpuKernels)Ops.Kernels).Lanes;
        Tensor bins = Ops.ScaleIndices(prediction.Scales, coded),
            symbols = Ops.Allocate(bins.Shape);
        device.Decode(deviceCoder, Session.LaneDecoder.Bytes.Lanes, Session.Networks.HasTrellis, bins, symbols);
        if (Session.LaneDecoder.Outliers.Next((int)bins.Shape.Size) is { IsEmpty: false } outliers)
            device.AddOutliers(
                Ops.Upload(new(1, outliers.Length, 2, NumberFormat.Integer), MemoryMarshal.Cast<Outlier, int>(outliers)),
                symbols
            );
        return scope.Keep(Ops.Dequantize(symbols, prediction.Means, Session.Networks.SymbolUnit(coded)));
    }
}
