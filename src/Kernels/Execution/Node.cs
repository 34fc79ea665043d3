using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Execution;

/// <summary>Some channels of a node.</summary>
internal readonly record struct Source(Node Node, int First, int Channels);

/// <summary>An operator that a <see cref="StripPlan"/> has recorded. It stands in for the storage of its result.</summary>
internal sealed class Node(Shape shape, Operator? op, Source[] inputs, Node? residual, Activation activation) : PlannedStorage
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

    /// <summary>The first row that it has yet to compute.</summary>
    public int Next => (ChainEnd ?? this).Done;

    public int RowsHeld { get; set; } = 1;

    /// <summary>The launches that end with this one, if others pass their maps on to it.</summary>
    public Link[]? Chain { get; set; }

    /// <summary>The node whose chain this one is a part of, unless that is itself. Then it has no ring.</summary>
    public Node? ChainEnd { get; set; }

    public bool CanBeChained => Op is { IsLocal: true } && Inputs.Length <= Link.MostInputs && Shape.Lattice == Lattice.All;

    public Link ToLink()
    {
        Tensor[] read = [.. Inputs.Select(input => input.Node.Ring.Slice(input.First, input.Channels))];
        return new(Op!, read, Residual?.Ring ?? default, Activation, Step, Ring);
    }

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
            first = Math.Min(first, reader.Op!.InputRows(reader.Next, reader.Next + 1).Top);
        foreach (Node reader in ResidualReaders)
            first = Math.Min(first, reader.Next);
        return Math.Max(first, 0);
    }
}
