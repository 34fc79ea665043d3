using System.Buffers;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Execution;

/// <summary>
/// Runs float operators and remembers them, so that gradients can flow back. A loss is a plain sum, so each of its terms adds
/// its own gradient with <see cref="AddGradient"/> as soon as it is known. One thread uses a tape at a time.
/// </summary>
/// <param name="learnsWeights">Whether parameters get gradients too, or only tensors.</param>
/// <param name="borrowed">A pool of host memory to use, in place of its own.</param>
internal sealed class Tape(IGradientKernels kernels, bool learnsWeights, TensorPool? borrowed = null)
    : IOperators,
        IGradientContext,
        IDisposable
{
    private readonly List<TapeEntry> entries = [];
    private readonly Dictionary<int, Action<Tensor>> hooks = [];

    /// <summary>Each variable, by where it starts.</summary>
    private readonly Dictionary<(Storage, long), Tensor> variables = [];

    /// <summary>A gradient is made at its first use and given back after its last, so that few are alive and those are in cache.</summary>
    private readonly Dictionary<Tensor, TensorPool.Block> gradients = [];
    private readonly TensorPool pool = borrowed ?? new(kernels);
    private readonly HashSet<Tensor> seeded = [];
    private readonly Dictionary<Operator, Storage> accumulators = [];

    public Executor Executor { get; } = new(kernels, borrowed);

    /// <summary>What has run since the last reset, in order.</summary>
    public IReadOnlyList<TapeEntry> Entries => entries;

    public int Mark => 0;

    public Tensor Apply(Operator op, in Call call)
    {
        Tensor output = Track(Executor.Allocate(op.OutputShape(call)));
        Tensor saved = kernels.Forward(Executor, op, call, output);
        entries.Add(new TapeEntry(op, call.Inputs.ToArray(), call.Activation, call.Residual, call.Step, output, saved));
        return output;
    }

    /// <summary>Everything is kept, since the backward pass reads it.</summary>
    public void Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    /// <summary>A tensor that needs no gradient.</summary>
    public Tensor Constant(Shape shape, ReadOnlySpan<float> values) => Executor.Upload(shape, MemoryMarshal.Cast<float, int>(values));

    public Tensor Variable(Shape shape, ReadOnlySpan<float> values) => Track(Constant(shape, values));

    /// <summary>New values whose gradient passes to <paramref name="source"/> unchanged: the straight-through estimator.</summary>
    /// <param name="beforeBackward">Called with the result once its gradient is complete, to change it or pass on more.</param>
    public Tensor Substitute(Tensor source, Shape shape, ReadOnlySpan<float> values, Action<Tensor>? beforeBackward = null)
    {
        Tensor output = Variable(shape, values);
        if (beforeBackward is not null)
            hooks[entries.Count] = beforeBackward;
        entries.Add(new TapeEntry(Pointwise.Of(PointwiseKind.Copy), [source], default, default, default, output, default));
        return output;
    }

    /// <summary>A tensor's values at the positions of a lattice, by default its own.</summary>
    public void Read(Tensor tensor, Span<float> values, Lattice? at = null)
    {
        var scope = new Scope(Executor);
        Executor.Mask(tensor, at ?? tensor.Lattice).Read(MemoryMarshal.Cast<float, int>(values));
        scope.End();
    }

    /// <summary>Adds to a tensor's gradient, at the positions of a lattice, by default its own.</summary>
    public void AddGradient(Tensor tensor, ReadOnlySpan<float> values, Lattice? at = null)
    {
        var scope = new Scope(Executor);
        kernels.Accumulate(Constant(tensor.Shape with { Lattice = at ?? tensor.Lattice }, values), Gradient(tensor));
        scope.End();
        seeded.Add(Locate(tensor).Whole);
    }

    /// <summary>Multiplies the loss, before the backward pass, by a factor that depended on its value.</summary>
    public void Scale(float factor)
    {
        foreach (Tensor gradient in seeded.Select(variable => Gradient(variable)).Where(gradient => gradient.Exists))
        {
            float[] memory = ArrayPool<float>.Shared.Rent((int)gradient.Shape.Size);
            Span<float> values = memory.AsSpan(0, (int)gradient.Shape.Size);
            gradient.Read(MemoryMarshal.Cast<float, int>(values));
            foreach (ref float value in values)
                value *= factor;
            gradient.Write(MemoryMarshal.Cast<float, int>(values));
            ArrayPool<float>.Shared.Return(memory);
        }
    }

    /// <summary>Afterwards, only what <see cref="Variable"/> made still has its gradient.</summary>
    public void Backward()
    {
        for (int i = entries.Count - 1; i >= 0; i--)
        {
            hooks.GetValueOrDefault(i)?.Invoke(entries[i].Output);
            kernels.Backward(this, entries[i]);
            if (gradients.Remove(entries[i].Output, out TensorPool.Block block))
                pool.Return(block);
        }
    }

    /// <summary>Forgets the tensors. Parameter gradients go on adding up until they are collected.</summary>
    public void Reset()
    {
        entries.Clear();
        hooks.Clear();
        seeded.Clear();
        variables.Clear();
        foreach (TensorPool.Block block in gradients.Values)
            pool.Return(block);
        gradients.Clear();
        Executor.Release(0);
    }

    public Tensor Gradient(in Tensor tensor)
    {
        if (Locate(tensor) is not ({ Exists: true } whole, long channel))
            return default;
        if (!gradients.TryGetValue(whole, out TensorPool.Block block))
        {
            block = gradients[whole] = pool.Rent(whole.Shape.Size);
            kernels.Clear(new Tensor(block.Storage, block.Offset, whole.Shape));
        }
        return tensor with { Storage = block.Storage, Offset = block.Offset + channel };
    }

    public Storage? Accumulator(Operator op, long words)
    {
        if (!learnsWeights || accumulators.ContainsKey(op))
            return accumulators.GetValueOrDefault(op);
        Storage sums = accumulators[op] = kernels.Allocate(words);
        kernels.Clear(new Tensor(sums, 0, new Shape(1, 1, (int)words, NumberFormat.Float)));
        return sums;
    }

    /// <summary>Sums several tapes' gradients for each of an operator's parameters, and clears them.</summary>
    public static void Collect(IReadOnlyList<Tape> tapes, Operator op, float[][] gradients)
    {
        Storage[] sums = [.. tapes.Select(tape => tape.accumulators.GetValueOrDefault(op)).OfType<Storage>()];
        if (sums.Length > 0)
            ((IGradientKernels)tapes[0].Executor.Kernels).Collect(op, sums, gradients);
        else
            Array.ForEach(gradients, Array.Clear);
    }

    public void Dispose()
    {
        Reset();
        Executor.Dispose();
        if (borrowed is null)
            pool.Dispose();
        foreach (Storage sums in accumulators.Values)
            sums.Dispose();
    }

    /// <summary>The variable that a tensor is a slice of, and the slice's first channel.</summary>
    private (Tensor Whole, long Channel) Locate(in Tensor tensor)
    {
        // A slice of channels starts within its whole's first position.
        for (long start = tensor.Offset; start > tensor.Offset - Math.Max(1, tensor.Stride); start = (start - 1) & -TensorPool.Alignment)
        {
            if (variables.TryGetValue((tensor.Storage, start), out Tensor whole) && tensor.Offset - start < whole.Channels)
                return (whole, tensor.Offset - start);
        }
        return default;
    }

    private Tensor Track(Tensor tensor) => variables[(tensor.Storage, tensor.Offset)] = tensor;
}
