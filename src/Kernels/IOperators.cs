using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels;

/// <summary>
/// All that a layer knows of the machine. An implementation may run each operator at once, record it to run in strips, or
/// tape it for gradients. The number format follows the inputs.
/// </summary>
internal interface IOperators
{
    /// <summary>A mark that <see cref="Release"/> can go back to.</summary>
    int Mark { get; }

    Tensor Apply(Operator op, in Call call);

    /// <summary>Says that tensors made since <paramref name="mark"/> are finished with, all but <paramref name="kept"/>.</summary>
    void Release(int mark, params ReadOnlySpan<Tensor> kept);

    /// <summary>Says that a tensor, with any that it is a view of, is finished with before its scope ends.</summary>
    void Discard(in Tensor tensor) { }
}

/// <summary>Bounds the life of a layer's temporaries: <c>var scope = new Scope(ops); ... return scope.Keep(result);</c></summary>
internal readonly ref struct Scope(IOperators ops)
{
    private readonly int mark = ops.Mark;

    /// <summary>Ends the scope, and hands one tensor on to the enclosing one.</summary>
    public Tensor Keep(in Tensor result)
    {
        ops.Release(mark, result);
        return result;
    }

    /// <summary>Frees all but some tensors. Those stay in the scope, which may be ended again later.</summary>
    public void KeepAll(params ReadOnlySpan<Tensor> kept) => ops.Release(mark, kept);

    /// <summary>Ends the scope.</summary>
    public void End() => ops.Release(mark);
}
