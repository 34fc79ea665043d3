using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Each task takes a piece of a row through a whole chain. The team is busy then, so each kernel runs on that thread.</summary>
internal readonly struct ChainJob(IKernels kernels, Link[] chain, int top) : IJob
{
    [ThreadStatic]
    private static HostStorage? buffer;

    private readonly int width = chain[^1].Output.Width;

    public int PiecesInRow => (width + Link.MostPositions - 1) / Link.MostPositions;

    [MethodImpl(Jit.Hot)]
    public void Run(int task)
    {
        Tensor last = chain[^2].Output;
        long words = last.Offset + last.Channels * Link.MostPositions;
        if (buffer is null || buffer.Length < words)
        {
            buffer?.Dispose();
            buffer = new HostStorage(words);
        }

        (int row, int piece) = Math.DivRem(task, PiecesInRow);
        int left = piece * Link.MostPositions;
        var place = new Place(buffer, top + row, left, Math.Min(Link.MostPositions, width - left));
        var room = default(Inputs);
        foreach (Link link in chain)
        {
            Span<Tensor> inputs = room[..link.Inputs.Length];
            for (int i = 0; i < inputs.Length; i++)
                inputs[i] = place.Of(link.Inputs[i]);
            var call = new Call(inputs) { Activation = link.Activation, Residual = place.Of(link.Residual), Step = link.Step };
            link.Op.Dispatch(kernels, call, place.Of(link.Output));
        }
    }

    private readonly record struct Place(HostStorage Buffer, int Y, int X, int Length)
    {
        /// <summary>These positions of a map, as a map of one row.</summary>
        [MethodImpl(Jit.Hot)]
        public Tensor Of(in Tensor map) =>
            !map.Exists ? map
            : map.Storage is PlannedStorage ? map with { Storage = Buffer, Shape = map.Shape with { Height = 1, Width = Length } }
            : map with
            {
                Offset = map.Offset + map.Layout.Index(Y, X),
                Shape = map.Shape with { Height = 1, Width = Length },
                RowMask = -1,
            };
    }

    [InlineArray(Link.MostInputs)]
    private struct Inputs
    {
        private Tensor first;
    }
}
