using System.Numerics;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// The host's side of the GPU back end: it keeps weights on the device and turns each operator into launches. Operators share
/// one work buffer, so threads take turns.
/// </summary>
/// <param name="threads">CPU threads for packing weights.</param>
/// <param name="bandWords">A convolution whose matrices would be larger than this runs in bands of rows.</param>
internal sealed class GpuKernels(IGpuDevice device, int threads, int bandWords = 16 << 20) : IKernels
{
    private const int MostChunks = 64;

    private readonly Dictionary<(Operator, NumberFormat), Resident> residents = [];
    private readonly Region tables = Upload(device, FunctionTables.Words, []);
    private readonly Lock turn = new();
    private Region work,
        joined;

    public string Name => device.Name;

    public Storage Allocate(long words) => device.Allocate(words);

    public void Synchronize() => device.Synchronize();

    public void Prepare(Operator op, NumberFormat format) => ResidentOf(op, format);

    public void Run(Convolution op, in Call call, in Tensor output)
    {
        Resident weights = ResidentOf(op, output.Format);
        int side = op.IsWinograd ? 2 : 1,
            rowsPerLine = op.IsWinograd ? (output.Width / op.Upscale + 1) / 2 : output.Shape.Columns;
        int band = Math.Max(1, bandWords / weights.WordsPerRow / rowsPerLine) * side * op.Upscale;
        for (int top = output.Top; top < output.Top + output.Height; top += band)
        {
            Tensor rows = output.Rows(top, Math.Min(top + band, output.Top + output.Height));
            Layout grid = op.Grid(rows.Layout);
            ProductArguments product = weights.Product with { Size = op.Size, Stride = op.Stride, Upscale = op.Upscale, Grid = grid };
            product.Rows = op.IsWinograd ? (grid.Height + 1) / 2 * rowsPerLine : grid.Positions;
            KernelSet kernels = KernelSet.For(output.Format);
            lock (turn)
            {
                Tensor input = Join(call.Inputs, op.InputRows(top, top + rows.Height));
                if (op.IsWinograd)
                    Multiply(kernels.GatherTiles, kernels.WinogradProduct, kernels.ScatterTiles, product, weights, input, call, rows);
                else
                    Multiply(kernels.GatherPatches, kernels.DirectProduct, null, product, weights, input, call, rows);
            }
        }
    }

    public void Run(Gdn op, in Call call, in Tensor output)
    {
        Resident weights = ResidentOf(op, output.Format);
        KernelSet kernels = KernelSet.For(output.Format);
        int band = Math.Max(1, bandWords / weights.WordsPerRow / output.Shape.Columns);
        for (int top = output.Top; top < output.Top + output.Height; top += band)
        {
            Tensor rows = output.Rows(top, Math.Min(top + band, output.Top + output.Height));
            ProductArguments product = weights.Product with
            {
                Upscale = 1,
                Inverse = op.Inverse ? 1 : 0,
                Grid = rows.Layout,
                Rows = rows.Shape.Positions,
            };
            lock (turn)
                Multiply(kernels.GatherSquares, kernels.GdnProduct, null, product, weights, call.Inputs[0], call, rows);
        }
    }

    public void Run(DepthwiseConvolution op, in Call call, in Tensor output) =>
        Map(KernelSet.For(output.Format).Depthwise, output.Shape.Size, op, call, output, new() { Size = op.Size });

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
        Map(
            KernelSet.For(format).Pointwise,
            output.Shape.Size,
            op,
            call,
            output,
            new() { Kind = op.Kind, Step = StepWords.Of(call.Step, format) }
        );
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
        lock (turn)
        {
            var bindings = new Bindings(
                keys,
                values,
                output,
                default,
                Reserve(ref work, 2L * attention.Summaries + op.HeadChannels * channels),
                tables
            );
            foreach (GpuKernel<AttentionArguments> reduction in kernels.KeyReductions)
                device.Launch(reduction, chunks * bands, bindings, attention);
            device.Launch(kernels.Summarize, Groups.Count(op.HeadChannels * channels, kernels.Summarize.Threads), bindings, attention);
            int groups = Groups.Count(output.Shape.Positions, kernels.Answer.Threads / Groups.Lanes) * bands;
            device.Launch(kernels.Answer, groups, bindings with { Input = queries }, attention with { Input = queries.Layout });
        }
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
        lock (turn)
        {
            Tensor sources = Join(call.Inputs[1..], (0, queries.Height));
            var bindings = new Bindings(queries, sources, output, ResidentOf(op, output.Format).Parameters, default, tables);
            device.Launch(KernelSet.For(output.Format).SoftmaxAttention, groups, bindings, attention with { Joined = sources.Layout });
        }
    }

    public uint Checksum(in Tensor tensor)
    {
        Span<int> parts = stackalloc int[Math.Min(MostChunks, Groups.Count(tensor.Shape.Size, KernelSet.Checksum.Threads))];
        lock (turn)
        {
            Region sums = Reserve(ref work, parts.Length);
            device.Launch(
                KernelSet.Checksum,
                parts.Length,
                new Bindings(tensor, default, default, default, sums, tables),
                new MapArguments { Output = tensor.Layout }
            );
            sums.Storage!.Read(0, parts);
        }
        uint sum = 0;
        foreach (int part in parts)
            sum += (uint)part;
        return sum;
    }

    public void Dispose()
    {
        foreach (Region region in residents.Values.Select(resident => resident.Parameters).Concat([tables, work, joined]))
            region.Storage?.Dispose();
        device.Dispose();
    }

    private static Region Upload(IGpuDevice device, ReadOnlySpan<int> vectors, ReadOnlySpan<int> matrices)
    {
        int start = Scratch.Align(vectors.Length);
        Storage storage = device.Allocate(start + matrices.Length);
        storage.Write(0, vectors);
        storage.Write(start, matrices);
        return new Region(storage, 0, start + matrices.Length);
    }

    private void Map(GpuKernel<MapArguments> kernel, long threadCount, Operator op, in Call call, in Tensor output, MapArguments map)
    {
        Tensor input = call.Inputs[0],
            other = call.Inputs.Length > 1 ? call.Inputs[1] : default;
        (map.Input, map.Other, map.Output, map.Activation) = (input.Layout, other.Layout, output.Layout, call.Activation);
        Region parameters = ResidentOf(op, output.Format).Parameters;
        device.Launch(
            kernel,
            Groups.Count(threadCount, kernel.Threads),
            new Bindings(input, other, output, parameters, default, tables),
            map
        );
    }

    private void Multiply(
        GpuKernel<ProductArguments> gather,
        GpuKernel<ProductArguments> multiply,
        GpuKernel<ProductArguments>? scatter,
        ProductArguments product,
        Resident weights,
        in Tensor input,
        in Call call,
        in Tensor output
    )
    {
        (product.Input, product.Residual, product.Output, product.Activation) = (
            input.Layout,
            call.Residual.Layout,
            output.Layout,
            call.Activation
        );
        product.Shifts = product.Components * product.Rows * product.Pitch;
        product.Products = Scratch.Align(product.Shifts + product.Components * product.Rows);
        var bindings = new Bindings(
            input,
            call.Residual,
            output,
            weights.Parameters,
            Reserve(ref work, (long)product.Rows * weights.WordsPerRow + 16),
            tables
        );
        device.Launch(
            gather,
            scatter is null ? Groups.Count(product.Rows, gather.Threads / Groups.Lanes) : product.Rows,
            bindings,
            product
        );
        device.Launch(multiply, Groups.Count(product.Rows, MatrixProduct.Rows) * product.Panels * product.Components, bindings, product);
        if (scatter is not null)
            device.Launch(scatter, Groups.Count((long)product.Rows * product.Filters, scatter.Threads), bindings, product);
    }

    /// <summary>Some rows of several inputs as one tensor.</summary>
    private Tensor Join(ReadOnlySpan<Tensor> parts, (int Top, int End) rows)
    {
        if (parts.Length == 1)
            return parts[0];
        (int top, int end) = (Math.Max(rows.Top, parts[0].Top), Math.Min(rows.End, parts[0].Top + parts[0].Height));
        int slots = (int)BitOperations.RoundUpToPowerOf2((uint)(end - top));
        Shape ring = parts[0].Shape with { Height = slots, Channels = new Call(parts).Channels, Lattice = Lattice.All };
        Tensor whole = (new Tensor(Reserve(ref joined, ring.Size).Storage!, 0, ring) with { RowMask = slots - 1 }).Rows(top, end);
        Concatenation.Instance.Dispatch(this, new Call(parts), whole);
        return whole;
    }

    private Region Reserve(ref Region buffer, long words)
    {
        if (buffer.Length < words)
        {
            device.Synchronize();
            buffer.Storage?.Dispose();
            buffer = default;
            buffer = new Region(device.Allocate(words + words / 2), 0, words + words / 2);
        }
        return buffer with { Length = words };
    }

    private Resident ResidentOf(Operator op, NumberFormat format)
    {
        lock (turn)
        {
            if (op.Parameters.Length == 0)
                return default;
            if (residents.TryGetValue((op, format), out Resident resident))
                return resident;
            using var host = PreparedOperator.Create<Lanes128>(op, format, Tiling.Winograd2, MatrixProduct.Columns, WorkerTeam.Of(threads));
            ReadOnlySpan<int> vectors = host.Vectors.Span(0, (int)host.Vectors.Length);
            ProductArguments product = host.Matrices is not { } m
                ? default
                : new()
                {
                    Components = m.Components,
                    Filters = m.Filters,
                    Panels = m.Panels,
                    Length = m.Length,
                    Depth = m.Depth,
                    Pitch = (m.Depth + 7) & ~7,
                    Matrices = Scratch.Align(vectors.Length),
                    FractionBits = Scratch.Align(vectors.Length) + m.MatrixWords,
                };
            return residents[(op, format)] = new Resident(
                Upload(device, vectors, host.Matrices is null ? [] : host.Matrices.Words),
                product
            );
        }
    }

    /// <summary>An operator's weights on the device, and what they decide of its product.</summary>
    private readonly record struct Resident(Region Parameters, ProductArguments Product)
    {
        /// <summary>Of the work buffer.</summary>
        public int WordsPerRow =>
            Product.Components * (Product.Pitch + 1 + (Product.Components > 1 ? Product.Panels * MatrixProduct.Columns : 0));
    }
}
