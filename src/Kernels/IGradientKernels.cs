using Mlic.Native.Kernels.Execution;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels;

/// <summary>One application of an operator, as its gradient needs it.</summary>
/// <param name="Saved">What the forward pass kept beside its output, if anything.</param>
internal sealed record TapeEntry(
    Operator Op,
    Tensor[] Inputs,
    Activation Activation,
    Tensor Residual,
    Step Step,
    Tensor Output,
    Tensor Saved
);

/// <summary>What a gradient kernel may ask of the tape that calls it.</summary>
internal interface IGradientContext
{
    /// <summary>Launches forward kernels, and lends memory.</summary>
    Executor Executor { get; }

    /// <summary>The gradient of the loss with respect to a tensor, laid out as it is. It does not exist for a constant.</summary>
    Tensor Gradient(in Tensor tensor);

    /// <summary>Where an operator's parameter gradients add up, in a layout of the kernel's own; null if the weights are frozen.</summary>
    Storage? Accumulator(Operator op, long words);
}

/// <summary>A float back end that also has every operator's gradient.</summary>
internal interface IGradientKernels : IKernels
{
    /// <summary>Computes an operator's output, and returns what else its gradient will need.</summary>
    Tensor Forward(Executor executor, Operator op, in Call call, in Tensor output);

    /// <summary>Adds to the gradients of an entry's inputs and parameters. It may overwrite the gradient of the output.</summary>
    void Backward(IGradientContext context, TapeEntry entry);

    /// <summary>
    /// Sums the accumulators of several tapes into one gradient for each of <see cref="Operator.Parameters"/>, and clears them.
    /// </summary>
    void Collect(Operator op, ReadOnlySpan<Storage> accumulators, float[][] gradients);

    /// <summary>Reads an operator's parameters again, after they have changed.</summary>
    void Refresh(Operator op);

    /// <summary><c>destination += source</c>, at the positions that the destination stores.</summary>
    void Accumulate(in Tensor source, in Tensor destination);

    void Clear(in Tensor tensor);
}
