using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Execution;

/// <summary>Stands around every kernel launch, to time or trace it.</summary>
internal interface ILaunchObserver
{
    void Starting();

    void Finished(IKernels kernels, Operator op, in Call call, in Tensor output);
}

/// <summary>Runs each operator at once on a back end, with memory from its own pool. One thread uses it at a time.</summary>
/// <param name="borrowed">Another executor's pool to use instead, so that the two need memory only for what is alive at once.</param>
internal sealed class Executor(IKernels kernels, TensorPool? borrowed = null) : IOperators, IDisposable
{
    private readonly TensorPool pool = borrowed ?? new(kernels);
    private readonly List<TensorPool.Block> live = [];

    public IKernels Kernels { get; } = kernels;

    public ILaunchObserver? Observer { get; set; }

    /// <summary>Checked before every launch.</summary>
    public CancellationToken Cancellation { get; set; }

    public TensorPool Pool => pool;

    public int Mark => live.Count;

    public long PooledBytes => pool.Capacity * sizeof(int);

    /// <summary>An uninitialised tensor that lives until its scope ends.</summary>
    public Tensor Allocate(Shape shape)
    {
        TensorPool.Block block = pool.Rent(shape.Size);
        live.Add(block);
        return new Tensor(block.Storage, block.Offset, shape);
    }

    public Tensor Upload(Shape shape, ReadOnlySpan<int> words)
    {
        Tensor tensor = Allocate(shape);
        tensor.Write(words);
        return tensor;
    }

    /// <summary>Uploads the symbols of a map of this shape.</summary>
    public Tensor UploadSymbols(Shape shape, ReadOnlySpan<int> symbols)
    {
        Tensor tensor = Allocate(shape with { Format = NumberFormat.Integer });
        Kernels.WriteShorts(tensor, symbols);
        return tensor;
    }

    public Tensor Apply(Operator op, in Call call)
    {
        Tensor output = Allocate(op.OutputShape(call));
        Launch(op, call, output);
        return output;
    }

    public void Launch(Operator op, in Call call, in Tensor output)
    {
        Cancellation.ThrowIfCancellationRequested();
        Debug.Assert(AreLive(call.Inputs) && AreLive([call.Residual, output]), "No tensor is used after its scope has ended.");
        Observer?.Starting();
        op.Dispatch(Kernels, call, output);
        Observer?.Finished(Kernels, op, call, output);
    }

    public void Copy(Tensor source, Tensor destination) => Launch(Pointwise.Of(PointwiseKind.Copy), new Call([source]), destination);

    public void Release(int mark, params ReadOnlySpan<Tensor> kept)
    {
        for (int i = live.Count - 1; i >= mark; i--)
        {
            if (live[i].HoldsAny(kept))
                continue;
            if (live[i] != default)
                pool.Return(live[i]);
            live.RemoveAt(i);
        }
    }

    public void Discard(in Tensor tensor)
    {
        for (int i = 0; i < live.Count; i++)
        {
            if (!live[i].HoldsAny([tensor]))
                continue;

            // Its place stays, since marks count places.
            pool.Return(live[i]);
            live[i] = default;
        }
    }

    public void Dispose()
    {
        if (borrowed is null)
            pool.Dispose();
        else
            Release(0);
    }

    private bool AreLive(ReadOnlySpan<Tensor> tensors)
    {
        foreach (ref readonly Tensor tensor in tensors)
        {
            if (pool.IsFree(tensor))
                return false;
        }
        return true;
    }
}
