namespace Mlic.Native.Layers.Gated;

/// <summary>The widths of a new <see cref="GatedBlock"/>.</summary>
/// <param name="State">That of the state, where the block or its level begins one.</param>
/// <param name="Bottleneck">If not zero, the state's 3x3 layer is this narrow, between two 1x1 layers.</param>
internal readonly record struct BlockSize(int Filters, int State, int Bottleneck = 0);

/// <summary>
/// Adds a bank of filters to the signal, each let through by a gate. The filters' magnitudes update the state, and the state sets the
/// gates, so a block can choose its filters by the direction of an edge.
/// </summary>
internal sealed class GatedBlock
{
    private readonly Convolution filter,
        describe,
        gate,
        readout;
    private readonly Convolution? reduce,
        restore;
    private readonly bool hasState;

    /// <param name="hints">The channels of any other maps that update the state.</param>
    public GatedBlock(Weights weights, StreamWidths inputs, BlockSize size, int hints = 0)
    {
        hasState = inputs.State > 0;
        filter = weights["filter"].Convolution(Role.Filter, inputs.Signal, new(size.Filters, 3));
        int seen = filter.Outputs + inputs.State + hints;
        LayerSize state = hasState ? LayerSize.Exact(inputs.State) : new(size.State);
        if (weights["reduce"].HasLayer(inDesign: size.Bottleneck > 0))
        {
            reduce = weights["reduce"].Convolution(Role.Hidden, seen, new(size.Bottleneck));
            describe = weights["describe"].Convolution(Role.Hidden, reduce.Outputs, new(size.Bottleneck, 3));
            restore = weights["restore"].Convolution(Role.Readout, describe.Outputs, state);
        }
        else
        {
            describe = weights["describe"].Convolution(Role.Hidden, seen, state with { Kernel = 3 });
        }
        gate = weights["gate"].Convolution(Role.Gate, (restore ?? describe).Outputs, LayerSize.Exact(filter.Outputs));
        readout = weights["readout"].Convolution(Role.Correction, filter.Outputs, LayerSize.Exact(inputs.Signal));
    }

    public StreamWidths Outputs => new(readout.Outputs, gate.Inputs);

    /// <summary>Discards the state and the hints.</summary>
    public Streams Forward(IOperators ops, Streams x, params ReadOnlySpan<Tensor> hints)
    {
        var scope = new Scope(ops);
        Tensor filtered = filter.Forward(ops, x.Signal),
            state = Update(ops, filtered, x.State, hints);
        foreach (Tensor read in (ReadOnlySpan<Tensor>)[x.State, .. hints])
            ops.Discard(read);
        Tensor gated = ops.Gate(filtered, gate.Forward(ops, state));
        scope.KeepAll(state, gated);
        return new(readout.Forward(ops, gated, residual: x.Signal), state);
    }

    private Tensor Update(IOperators ops, Tensor filtered, Tensor state, ReadOnlySpan<Tensor> hints)
    {
        var scope = new Scope(ops);
        ReadOnlySpan<Tensor> seen = hasState ? [ops.Magnitude(filtered), state, .. hints] : [ops.Magnitude(filtered), .. hints];
        if (reduce is null || restore is null)
            return scope.Keep(describe.Forward(ops, seen, Activation.Gelu, residual: state));
        Tensor narrow = scope.Keep(reduce.Forward(ops, seen, Activation.Gelu));
        narrow = scope.Keep(describe.Forward(ops, narrow, Activation.Gelu));
        return scope.Keep(restore.Forward(ops, narrow, residual: state));
    }
}
