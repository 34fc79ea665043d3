using System.Numerics;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Execution;

/// <summary>Supplies a transform's input, from the top down.</summary>
internal interface IRowSource
{
    void Fill(Tensor rows);
}

/// <summary>Takes a transform's output, from the top down. The rows are valid only during the call.</summary>
internal interface IRowSink
{
    void Accept(Tensor rows);
}

/// <summary>A whole tensor at either end of a <see cref="StripPlan"/>.</summary>
internal readonly struct WholeTensor(Executor executor, Tensor tensor) : IRowSource, IRowSink
{
    public void Fill(Tensor rows) => executor.Copy(tensor, rows);

    public void Accept(Tensor rows) => executor.Copy(rows, tensor.Rows(rows.Top, rows.Top + rows.Height));
}

/// <summary>
/// Records a transform, then runs it strip by strip. Each intermediate map lives in a ring of just the rows that its readers
/// still need, so memory follows the picture's width, no row is computed twice, and the bits are those of a whole pass.
/// Only a map that is pooled, or that waits for the result of pooling, is held whole.
/// </summary>
internal sealed class StripPlan : IOperators
{
    private readonly List<Node> nodes = [];
    private readonly int stripPositions;

    /// <summary>Room for the inputs of one launch.</summary>
    private Tensor[] windows = [];

    /// <summary>Starts recording a transform of an input with the given shape.</summary>
    public StripPlan(Shape input, int stripPositions)
    {
        this.stripPositions = stripPositions;
        Input = Add(new Node(input, null, [], null, default));
    }

    /// <summary>The placeholder to pass to the transform.</summary>
    public Tensor Input { get; }

    public int Mark => 0;

    public Tensor Apply(Operator op, in Call call)
    {
        var inputs = new Source[call.Inputs.Length];
        windows = windows.Length < inputs.Length ? new Tensor[inputs.Length] : windows;
        for (int i = 0; i < inputs.Length; i++)
        {
            Tensor input = call.Inputs[i];
            inputs[i] = new(NodeOf(input with { Shape = input.Shape with { Channels = input.Stride } }), (int)input.Offset, input.Channels);
        }
        Node? residual = call.Residual.Exists ? NodeOf(call.Residual) : null;
        var node = new Node(op.OutputShape(call), op, inputs, residual, call.Activation) { Step = call.Step };
        foreach (Source input in inputs)
            input.Node.Readers.Add(node);
        residual?.ResidualReaders.Add(node);
        return Add(node);
    }

    public void Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    /// <summary>Computes the first <paramref name="rows"/> rows of <paramref name="output"/>.</summary>
    public void Run<TSource, TSink>(Executor executor, Tensor output, int rows, TSource source, TSink sink)
        where TSource : IRowSource, allows ref struct
        where TSink : IRowSink, allows ref struct
    {
        var scope = new Scope(executor);
        Node last = NodeOf(output);

        // A dry run finds how many rows each ring must hold.
        while (last.Done < rows)
            Advance(last, last.Done + 1, null, source);
        foreach (Node node in nodes)
        {
            int slots = (int)BitOperations.RoundUpToPowerOf2((uint)node.RowsHeld);
            Tensor ring = executor.Allocate(node.Shape with { Height = Math.Min(slots, node.Shape.Height) });
            (node.Ring, node.Done) = (ring with { RowMask = slots - 1 }, 0);
        }

        for (int top = 0; top < rows; top = last.Done)
        {
            Advance(last, top + 1, executor, source);
            sink.Accept(last.Ring.Rows(top, Math.Min(last.Done, rows)));
        }
        scope.End();
    }

    /// <summary>
    /// The rows of the input that some rows of the output depend on, to the last bit. They may lie beyond its edges. Every operator treats
    /// columns as it treats rows. Null if the output depends on all of the input.
    /// </summary>
    public (int Top, int End)? Reach(Tensor output, int top, int end)
    {
        var needed = new Dictionary<Node, (int Top, int End)> { [NodeOf(output)] = (top, end) };
        void Need(Node node, (int Top, int End) rows) =>
            needed[node] = needed.TryGetValue(node, out var more) ? (Math.Min(rows.Top, more.Top), Math.Max(rows.End, more.End)) : rows;
        foreach (Node node in Enumerable.Reverse(nodes))
        {
            if (node.Op is not { } op || !needed.TryGetValue(node, out (int Top, int End) rows))
                continue;

            // A Winograd tile is rounded as a whole.
            int tile = op.RowAlignment(node.Shape.Format);
            (int Top, int End) read = op.InputRows(Math.Max(0, rows.Top) / tile * tile, (rows.End + tile - 1) / tile * tile);
            if (read.End == int.MaxValue)
                return null;
            foreach (Source input in node.Inputs)
                Need(input.Node, read);
            if (node.Residual is not null)
                Need(node.Residual, rows);
        }
        return needed[nodes[0]];
    }

    private static Node NodeOf(in Tensor tensor) =>
        tensor.Storage is Node node && node.Shape == tensor.Shape
            ? node
            : throw new ArgumentException("A strip plan takes only whole tensors of its own.", nameof(tensor));

    private Tensor Add(Node node)
    {
        nodes.Add(node);
        return new Tensor(node, 0, node.Shape);
    }

    /// <summary>Computes a node down to row <paramref name="goal"/> at least, after the rows that it reads.</summary>
    private void Advance<TSource>(Node node, int goal, Executor? executor, TSource source)
        where TSource : IRowSource, allows ref struct
    {
        goal = Math.Min(goal, node.Shape.Height);
        int alignment = node.Op?.RowAlignment(node.Shape.Format) ?? 1;
        int upscale = (node.Op as Convolution)?.Upscale ?? 1;
        int strip = Math.Max(1, stripPositions * upscale * upscale / node.Shape.Width);
        while (node.Done < goal)
        {
            // Running a little past one strip, to the goal, keeps a writer just ahead of its reader rather than a strip ahead.
            int top = node.Done,
                end = goal - top < 2 * strip ? Math.Max(goal, top + strip) : top + strip;
            end = Math.Min(node.Shape.Height, (end + alignment - 1) / alignment * alignment);
            for (int i = 0; i < node.Inputs.Length; i++)
                Advance(node.Inputs[i].Node, node.Op!.IsGlobal(i) ? 1 : node.Op.InputRows(top, end).End, executor, source);
            if (node.Residual is not null)
                Advance(node.Residual, end, executor, source);

            node.RowsHeld = Math.Max(node.RowsHeld, end - node.FirstRowNeeded());
            if (executor is not null && node.Op is not null)
                Launch(node, node.Op, node.Ring.Rows(top, end), executor);
            else if (executor is not null)
                source.Fill(node.Ring.Rows(top, end));
            node.Done = end;
        }
    }

    private void Launch(Node node, Operator op, Tensor output, Executor executor)
    {
        (int top, int end) = op.InputRows(output.Top, output.Top + output.Height);
        for (int i = 0; i < node.Inputs.Length; i++)
        {
            (Node input, int first, int channels) = node.Inputs[i];
            Tensor rows = op.IsGlobal(i) ? input.Ring : input.Read(Math.Max(top, 0), Math.Min(end, input.Shape.Height));
            windows[i] = rows.Slice(first, channels);
        }
        Tensor residual = node.Residual?.Read(output.Top, output.Top + output.Height) ?? default;
        var call = new Call(windows.AsSpan(0, node.Inputs.Length)) { Activation = node.Activation, Residual = residual, Step = node.Step };
        executor.Launch(op, call, output);
    }

    /// <summary>Some channels of a node.</summary>
    private readonly record struct Source(Node Node, int First, int Channels);

    /// <summary>A recorded operator. It stands in for the storage of the tensor that it will compute.</summary>
    private sealed class Node(Shape shape, Operator? op, Source[] inputs, Node? residual, Activation activation) : PlannedStorage
    {
        public Shape Shape { get; } = shape;

        public Operator? Op { get; } = op;

        public Source[] Inputs { get; } = inputs;

        public Node? Residual { get; } = residual;

        public Activation Activation { get; } = activation;

        public Step Step { get; init; }

        public List<Node> Readers { get; } = [];

        public List<Node> ResidualReaders { get; } = [];

        public Tensor Ring { get; set; }

        /// <summary>Rows computed so far.</summary>
        public int Done { get; set; }

        public int RowsHeld { get; set; } = 1;

        public Tensor Read(int top, int end)
        {
            Debug.Assert(
                end <= Done && Done - top <= Ring.RowMask + 1,
                "Rows are read after they are computed, and before they are reused."
            );
            return Ring.Rows(top, end);
        }

        public int FirstRowNeeded()
        {
            int first = Done;
            foreach (Node reader in Readers)
                first = Math.Min(first, reader.Op!.InputRows(reader.Done, reader.Done + 1).Top);
            foreach (Node reader in ResidualReaders)
                first = Math.Min(first, reader.Done);
            return Math.Max(first, 0);
        }
    }
}
