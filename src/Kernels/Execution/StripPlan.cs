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
    /// <summary>If a strip has no more rows than this, each is worth a launch.</summary>
    private const int FewRows = 8;

    /// <summary>A narrower row does not repay launches of its own.</summary>
    private const int NarrowestChain = 48;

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

        // An observer wants to see each operator's map.
        if (executor is { Kernels: IChainKernels, Observer: null })
            FindChains(last);

        // A dry run finds how many rows each ring must hold.
        while (last.Done < rows)
            Advance(last, last.Done + 1, null, source);
        foreach (Node node in nodes.Where(node => node.ChainEnd is null))
        {
            int slots = (int)BitOperations.RoundUpToPowerOf2((uint)node.RowsHeld);
            Tensor ring = executor.Allocate(node.Shape with { Height = Math.Min(slots, node.Shape.Height) });
            (node.Ring, node.Done) = (ring with { RowMask = slots - 1 }, 0);
        }
        foreach (IGrouping<Node?, Node> chain in nodes.Where(node => node.ChainEnd is not null).GroupBy(node => node.ChainEnd))
            LayOut(chain, chain.Key!);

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

    private static void LayOut(IEnumerable<Node> passedOn, Node end)
    {
        long words = 0;
        foreach (Node node in passedOn)
        {
            node.Ring = new Tensor(node, words, node.Shape);
            words += node.Shape.Channels * Link.MostPositions;
        }
        end.Chain = [.. passedOn.Append(end).Select(node => node.ToLink())];
    }

    private void FindChains(Node last)
    {
        foreach (Node node in Enumerable.Reverse(nodes))
        {
            bool canPassOn = node != last && node is { CanBeChained: true, Shape.Width: >= NarrowestChain, ResidualReaders: [] };
            if (canPassOn && node.Readers is [{ CanBeChained: true } reader])
                node.ChainEnd = reader.ChainEnd ?? reader;
        }
    }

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
            // Stopping at the goal keeps a writer just ahead of its reader rather than a strip ahead.
            int top = node.Done,
                end = goal - top < 2 * strip ? Math.Max(goal, top + (strip > FewRows ? strip : 1)) : top + strip;
            end = Math.Min(node.Shape.Height, (end + alignment - 1) / alignment * alignment);
            AdvanceInputs(node, top, end, executor, source);

            node.RowsHeld = Math.Max(node.RowsHeld, end - node.FirstRowNeeded());
            if (executor is not null && node.Op is not null)
                Launch(node, node.Op, node.Ring.Rows(top, end), executor);
            else if (executor is not null)
                source.Fill(node.Ring.Rows(top, end));
            node.Done = end;
        }
    }

    private void AdvanceInputs<TSource>(Node node, int top, int end, Executor? executor, TSource source)
        where TSource : IRowSource, allows ref struct
    {
        for (int i = 0; i < node.Inputs.Length; i++)
        {
            if (node.Inputs[i].Node.ChainEnd is not null)
                AdvanceInputs(node.Inputs[i].Node, top, end, executor, source);
            else
                Advance(node.Inputs[i].Node, node.Op!.IsGlobal(i) ? 1 : node.Op.InputRows(top, end).End, executor, source);
        }
        if (node.Residual is not null)
            Advance(node.Residual, end, executor, source);
    }

    private void Launch(Node node, Operator op, Tensor output, Executor executor)
    {
        if (node.Chain is not null)
        {
            executor.Cancellation.ThrowIfCancellationRequested();
            ((IChainKernels)executor.Kernels).Run(node.Chain, output.Top, output.Top + output.Height);
            return;
        }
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
}
