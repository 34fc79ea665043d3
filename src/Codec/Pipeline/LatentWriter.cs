using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;

namespace Mlic.Native.Pipeline;

/// <summary>The running checksum of a latent's slices. Its top byte follows each slice in the stream.</summary>
internal struct LatentChecksum
{
    public uint Value { get; private set; }

    public readonly uint TopByte => Value >> 24;

    public void Add(IKernels kernels, Tensor slice) => Value = (Value + kernels.Checksum(slice)) * 0x9E3779B1u;
}

/// <summary>A latent as the range coder's bytes, which last until the session codes again, and as the decoder will see it.</summary>
internal readonly ref struct CodedLatent(ReadOnlySpan<byte> payload, uint checksum, Tensor decoded)
{
    public ReadOnlySpan<byte> Payload { get; } = payload;

    public uint Checksum { get; } = checksum;

    public Tensor Decoded { get; } = decoded;
}

/// <summary>The encoder's side of the walk: symbols come from rounding the latent.</summary>
internal sealed class LatentWriter(Session session) : ILatentCoder
{
    private readonly Executor ops = session.Executor;
    private Tensor target;
    private LatentChecksum checksum;

    public ProgressRange Progress { get; init; }

    /// <summary>
    /// If not zero, a symbol moves one nearer to zero where that saves more than this many bits for each squared step of error.
    /// </summary>
    public float BitsPerSquaredStep { get; init; }

    /// <summary>Codes a float latent.</summary>
    /// <param name="hyperLatent">In float. By default, the hyper analysis of the latent.</param>
    public CodedLatent Write(Tensor latent, Step step, Tensor hyperLatent = default)
    {
        var scope = new Scope(ops);
        session.Encoder.Reset();
        checksum = default;
        Tensor scaled = session.Networks.ToCodedUnits(ops, latent, step);
        Tensor quantized = WriteHyperLatent(hyperLatent.Exists ? hyperLatent : session.Networks.HyperAnalysis.Forward(ops, scaled));
        target = ops.Convert(scaled, NumberFormat.Fixed);
        Tensor decoded = session.Networks.DecodeLatent(ops, quantized, step, this);
        return new CodedLatent(session.Encoder.Finish(), checksum.Value, scope.Keep(decoded));
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        Tensor means = prediction.Means,
            wanted = target.Slice(firstChannel, means.Channels),
            symbols = ops.Quantize(wanted, means, step);
        Span<int> values = session.Words((int)means.Shape.Size);
        symbols.Read(values);
        session.Distributions.Load(prediction, step);
        if (BitsPerSquaredStep > 0)
        {
            Reconsider(ops.Mask(wanted, means.Lattice), ops.Mask(means, means.Lattice), step, values);
            symbols.Write(values);
        }
        session.Distributions.Encode(session.Encoder, values);
        return ops.Dequantize(symbols, means, step);
    }

    public void FinishSlice(int index, Tensor slice)
    {
        checksum.Add(ops.Kernels, slice);
        session.Encoder.EncodeBits(checksum.TopByte, 8);
        Progress.Report(index + 1, session.Model.Slices);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reconsider(Tensor values, Tensor means, Step step, Span<int> symbols)
    {
        int[] wanted = ArrayPool<int>.Shared.Rent(symbols.Length),
            predicted = ArrayPool<int>.Shared.Rent(symbols.Length);
        values.Read(wanted.AsSpan(0, symbols.Length));
        means.Read(predicted.AsSpan(0, symbols.Length));
        for (int i = 0; i < symbols.Length; i++)
        {
            if (symbols[i] == 0)
                continue;
            int nearer = symbols[i] - Math.Sign(symbols[i]);
            double addedError = 2 * Math.Abs((double)(wanted[i] - predicted[i]) / step.Units - nearer) - 1;
            if (session.Distributions.Cost(i, symbols[i]) - session.Distributions.Cost(i, nearer) > BitsPerSquaredStep * addedError)
                symbols[i] = nearer;
        }
        ArrayPool<int>.Shared.Return(wanted);
        ArrayPool<int>.Shared.Return(predicted);
    }

    private Tensor WriteHyperLatent(Tensor hyperLatent)
    {
        Tensor medians = session.Model.Medians(ops, hyperLatent.Height, hyperLatent.Width, NumberFormat.Fixed);
        Tensor symbols = ops.Quantize(ops.Convert(hyperLatent, NumberFormat.Fixed), medians, Step.One);
        Span<int> values = session.Words((int)symbols.Shape.Size);
        symbols.Read(values);
        FrequencyTable[] tables = session.Model.HyperTables;
        for (int i = 0; i < values.Length; i++)
            session.Encoder.Encode(values[i], tables[i % tables.Length]);
        return ops.Dequantize(symbols, medians, Step.One);
    }
}
