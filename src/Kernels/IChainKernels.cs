using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels;

/// <summary>
/// One launch in a chain of operators that each read only their own position. A map that no one else reads is <i>passed on</i>: it has
/// <see cref="PlannedStorage"/>, and its offset is its place in a buffer of <see cref="MostPositions"/> positions for each such map.
/// </summary>
internal sealed record Link(Operator Op, Tensor[] Inputs, Tensor Residual, Activation Activation, Step Step, Tensor Output)
{
    /// <summary>Enough to repay a launch, and few enough that the maps which are passed on stay in a core's own cache.</summary>
    public const int MostPositions = 192;

    public const int MostInputs = 4;
}

/// <summary>A back end that gains by taking a few positions at a time through several operators.</summary>
internal interface IChainKernels
{
    /// <summary>Computes the last link's rows from <paramref name="top"/> up to <paramref name="end"/>.</summary>
    void Run(Link[] chain, int top, int end);
}
