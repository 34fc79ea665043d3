using System.Numerics;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>The host's side of the GPU back end: it turns each operator into launches on one queue. One thread uses it at a time.</summary>
internal sealed class GpuKernels : IKernels
{
    /// <summary>64 MiB, which a recent device's L2 cache holds.</summary>
    public const int DefaultBandWords = 16 << 20;

    private const int MostChunks = 64;

    /// <summary>A device has about so many hardware queues, and more pictures would only share them.</summary>
    public const int MostPicturesAtOnce = 8;

    private readonly IGpuDevice device;
    private readonly GpuKernels? parent;
    private readonly ResidentWeights weights;
    private readonly ProductLauncher products;
    private readonly JoinedInputs joined;
    private readonly NarrowCopies narrow;
    private readonly WorkBuffer work,
        copies;
    private readonly int bandWords;

    /// <summary>Takes over a device.</summary>
    /// <param name="threads">CPU threads for packing weights.</param>
    public GpuKernels(IGpuDevice device, int threads, Variant variant = default, int bandWords = DefaultBandWords)
        : this(device, null, new ResidentWeights(device, threads), variant, bandWords) { }

    private GpuKernels(IGpuDevice device, GpuKernels? parent, ResidentWeights weights, Variant variant, int bandWords)
    {
        (this.device, this.parent, this.weights, Variant, this.bandWords) = (device, parent, weights, variant, bandWords);
        (joined, work, copies) = (new(device), new(device), new(device));
        products = new ProductLauncher(device, work, bandWords);
        narrow = new NarrowCopies(device, joined);
        Lanes = new RansLauncher(device, work, joined);
    }

    public string Name => device.Name;
    public Variant Variant { get; set; }
    public GpuTraits Traits => device.Traits;
    public RansLauncher Lanes { get; }

    /// <summary>Strips are as large as memory allows, up to where the launches of one fill any device.</summary>
    public Granularity Granularity =>
        new(
            StripPositions: (int)Math.Clamp(Traits.MemoryBytes >> 16, 1 << 13, 1 << 17),
            SlabWords: Math.Clamp(Traits.MemoryBytes >> 8, Granularity.Cpu.SlabWords, 32 << 20),
            RetainedBytes: Traits.MemoryBytes / 4,
            RunsAhead: true
        );

    /// <summary>How many pictures of a size fit in the memory that was free, by what the full-size model needs.</summary>
    public int PicturesAtOnce(long pixels)
    {
        const long BytesPerPicture = 512 << 20, BytesPerStripPixel = 1000, BytesPerStripPosition = 36 << 10, BytesPerPixel = 32;
        long strips = Math.Min(BytesPerStripPixel * pixels, BytesPerStripPosition * Granularity.StripPositions);
        return (int)Math.Clamp(Traits.MemoryBytes / 4 * 3 / (BytesPerPicture + strips + BytesPerPixel * pixels), 1, MostPicturesAtOnce);
    }

    public IKernels OpenQueue() => new GpuKernels(device.OpenQueue(), this, weights, Variant, bandWords);

    public Storage Allocate(long words) => device.Allocate(words);

    public void Synchronize() => narrow.Synchronize();

    public void BeginReadBytes(in Tensor tensor, Memory<int> words) => narrow.BeginReadBytes(tensor, words);

    public void BeginReadShorts(in Tensor tensor, Memory<int> words) => narrow.BeginReadShorts(tensor, words);

    public void WriteShorts(in Tensor tensor, ReadOnlySpan<int> words) => narrow.WriteShorts(tensor, words);

    public void Prepare(Operator op, NumberFormat format) => weights.BeginUpload(op, format);

    public void Run(Convolution op, in Call call, in Tensor output)
    {
        ProductArguments product = weights.Of(op, output.Format).Product with { Size = op.Size, Stride = op.Stride, Upscale = op.Upscale };
        if (!Describe(call.Inputs, ref product, out Region input))
            Describe([CopyTogether(call.Inputs, op.InputRows(output.Top, output.Top + output.Height))], ref product, out input);
        Multiply(op, product, input, call, output);
    }

    public void Run(Gdn op, in Call call, in Tensor output)
    {
        ProductArguments product = weights.Of(op, output.Format).Product with
        {
            Size = 1,
            Stride = 1,
            Upscale = 1,
            Inverse = op.Inverse ? 1 : 0,
        };
        Multiply(op, product with { Input = call.Inputs[0].Layout, ReadsFours = InFours(call.Inputs) }, call.Inputs[0], call, output);
    }

    public void Run(Concatenation op, in Call call, in Tensor output)
    {
        var copy = new ProductArguments { Output = output.Layout };
        if (Describe(call.Inputs, ref copy, out Region input))
            device.Launch(KernelSet.Join, Groups.Count(output.Shape.Size, KernelSet.Join.Threads), Bind(input, default, output), copy);
        else
            Concatenation.CopyEach(this, call, output);
    }

    public void Run(DepthwiseConvolution op, in Call call, in Tensor output) =>
        MapFours(KernelSet.For(output.Format).Depthwise, op, call, output, new() { Size = op.Size });

    public void Run(DynamicDepthwise op, in Call call, in Tensor output) =>
        Map(KernelSet.For(output.Format).DynamicDepthwise, output.Shape.Size, op, call, output, new() { Size = op.Size });

    public void Run(Pooling op, in Call call, in Tensor output)
    {
        int groups = Pooling.Parts * Groups.Count(call.Channels, Groups.Lanes);
        Map(KernelSet.For(output.Format).Pooling, groups * PoolingKernel.Threads, op, call, output, default);
    }

    public void Run(LayerNorm op, in Call call, in Tensor output) =>
        Map(KernelSet.For(output.Format).LayerNorm, (long)output.Shape.Positions * Groups.Lanes, op, call, output, default);

    public void Run(WindowAttention op, in Call call, in Tensor output) =>
        Map(
            KernelSet.For(output.Format).WindowAttention,
            (long)output.Shape.Positions * WindowAttentionKernel.Threads,
            op,
            call,
            output,
            default
        );

    public void Run(Pointwise op, in Call call, in Tensor output)
    {
        NumberFormat format = call.Inputs[0].Format;
        MapFours(KernelSet.For(format).Pointwise, op, call, output, new() { Kind = op.Kind, Step = StepWords.Of(call.Step, format) });
    }

    public void Run(LinearAttention op, in Call call, in Tensor output)
    {
        (Tensor queries, Tensor keys, Tensor values, int channels) = (call.Inputs[0], call.Inputs[1], call.Inputs[2], output.Channels);
        int chunkPositions = Math.Max(64, Groups.Count(keys.Shape.Positions, MostChunks)),
            chunks = Groups.Count(keys.Shape.Positions, chunkPositions);
        var attention = new AttentionArguments
        {
            Input = keys.Layout,
            Other = values.Layout,
            Output = output.Layout,
            HeadChannels = op.HeadChannels,
            Chunks = chunks,
            ChunkPositions = chunkPositions,
            Totals = chunks * channels,
            Sums = 2 * chunks * channels,
            Summaries = (2 + op.HeadChannels) * chunks * channels,
        };
        KernelSet kernels = KernelSet.For(output.Format);
        int bands = channels / Groups.Lanes;
        Bindings bindings = Bind(keys, values, output) with { Work = work.Reserve(2L * attention.Summaries + op.HeadChannels * channels) };
        foreach (GpuKernel<AttentionArguments> reduction in kernels.KeyReductions)
            device.Launch(reduction, chunks * bands, bindings, attention);
        device.Launch(kernels.Summarize, Groups.Count(op.HeadChannels * channels, kernels.Summarize.Threads), bindings, attention);
        int groups = Groups.Count(output.Shape.Positions, kernels.Answer.Threads / Groups.Lanes) * bands;
        device.Launch(kernels.Answer, groups, bindings with { Input = queries }, attention with { Input = queries.Layout });
    }

    public void Run(SoftmaxAttention op, in Call call, in Tensor output)
    {
        Tensor queries = call.Inputs[0];
        var attention = new SoftmaxArguments
        {
            Queries = queries.Layout,
            Output = output.Layout,
            Windows = op.WindowsOf(queries.Shape),
            Sources = call.Inputs.Length / 2,
            HeadChannels = op.HeadChannels,
            HasBias = op.PositionBias is null ? 0 : 1,
            Halved = call.Inputs[1].Layout.Halved,
        };
        for (int source = 0; source < attention.Sources; source++)
            attention.Parities |= call.Inputs[1 + 2 * source].Layout.Parity << source;
        int groups = attention.Windows.Count * attention.GroupsPerWindow * (queries.Channels / op.HeadChannels);
        Tensor sources = CopyTogether(call.Inputs[1..], (0, queries.Height));
        Bindings bindings = Bind(queries, sources, output) with { Parameters = weights.Of(op, output.Format).Parameters };
        device.Launch(KernelSet.For(output.Format).SoftmaxAttention, groups, bindings, attention with { Joined = sources.Layout });
    }

    public void Checksum(in Tensor tensor, in Tensor parts) =>
        device.Launch(KernelSet.Checksum, parts.Channels, Bind(tensor, default, parts), new MapArguments { Output = tensor.Layout });

    /// <inheritdoc cref="IGpuDevice.Borrow"/>
    public Storage Borrow(nint buffer, long words) => device.Borrow(buffer, words);

    public void ReadPixels(Region picture, PixelArguments pixels, in Tensor rows) =>
        MovePixels(KernelSet.ReadPixels, Bind(picture, default, rows), pixels, rows);

    public void WritePixels(Region picture, PixelArguments pixels, in Tensor rows) =>
        MovePixels(KernelSet.WritePixels, Bind(rows, default, picture), pixels, rows);

    public void Dispose()
    {
        foreach (IDisposable memory in (ReadOnlySpan<IDisposable>)[joined, work, copies, narrow, Lanes])
            memory.Dispose();
        if (parent is null)
            weights.Dispose();
        if (device != parent?.device)
            device.Dispose();
    }

    /// <summary>1 if every position of some tensors is whole, aligned fours of channels. An absent tensor's are.</summary>
    private static int InFours(params ReadOnlySpan<Tensor> tensors)
    {
        long bits = 0;
        foreach (ref readonly Tensor tensor in tensors)
            bits |= tensor.Offset | (uint)(tensor.Stride | tensor.Channels);
        return (bits & 3) == 0 ? 1 : 0;
    }

    private Bindings Bind(Region input, Region other, Region output) => new(input, other, output, default, default, joined.Tables);

    private void MovePixels(GpuKernel<PixelArguments> kernel, Bindings bindings, PixelArguments pixels, in Tensor rows)
    {
        (pixels.Rows, pixels.IsFloat) = (rows.Layout, rows.Format == NumberFormat.Float ? 1 : 0);
        device.Launch(kernel, Groups.Count(rows.Shape.Positions, kernel.Threads), bindings, pixels);
    }

    private void Map(GpuKernel<MapArguments> kernel, long threadCount, Operator op, in Call call, in Tensor output, MapArguments map)
    {
        Tensor input = call.Inputs[0],
            other = call.Inputs.Length > 1 ? call.Inputs[1] : default;
        (map.Input, map.Other, map.Output, map.Activation) = (input.Layout, other.Layout, output.Layout, call.Activation);
        Bindings bindings = Bind(input, other, output) with { Parameters = weights.Of(op, output.Format).Parameters };
        device.Launch(kernel, Groups.Count(threadCount, kernel.Threads), bindings, map);
    }

    private void MapFours(GpuKernel<MapArguments> kernel, Operator op, in Call call, in Tensor output, MapArguments map)
    {
        map.ChannelShift = 2 * (InFours(call.Inputs) & InFours(output));
        Map(kernel, output.Shape.Size >> map.ChannelShift, op, call, output, map);
    }

    private void Multiply(Operator op, ProductArguments product, Region input, in Call call, in Tensor output)
    {
        (product.Residual, product.Activation) = (call.Residual.Layout, call.Activation);
        product.WritesFours = InFours(output, call.Residual);
        Bindings bindings = Bind(input, call.Residual, default) with { Parameters = weights.Of(op, output.Format).Parameters };
        products.Run(op, Variant, product, bindings, output);
    }

    /// <summary>Makes some tensors the input of a launch, if it can read them where they lie.</summary>
    private bool Describe(ReadOnlySpan<Tensor> parts, ref ProductArguments launch, out Region input)
    {
        (input, launch.Input) = (parts[0], parts[0].Layout with { Channels = new Call(parts).Channels });
        launch.ReadsFours = InFours(parts);
        return parts.Length == 1 || joined.TryDescribe(parts, out input, out launch.Parts, out launch.PartShift);
    }

    /// <summary>Some rows of several inputs as one tensor.</summary>
    private Tensor CopyTogether(ReadOnlySpan<Tensor> parts, (int Top, int End) rows)
    {
        (int top, int end) = (Math.Max(rows.Top, parts[0].Top), Math.Min(rows.End, parts[0].Top + parts[0].Height));
        int slots = (int)BitOperations.RoundUpToPowerOf2((uint)(end - top));
        Shape ring = parts[0].Shape with { Height = Math.Min(slots, end), Channels = new Call(parts).Channels, Lattice = Lattice.All };
        Tensor whole = (new Tensor(copies.Reserve(ring.Size).Storage!, 0, ring) with { RowMask = slots - 1 }).Rows(top, end);
        Run(Concatenation.Instance, new Call(parts), whole);
        return whole;
    }
}
