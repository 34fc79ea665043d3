using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>The gradients of window and linear attention. Both compute their probabilities again rather than store them.</summary>
internal static unsafe class AttentionGradients<T>
    where T : unmanaged, ILanes<T>
{
    private const int Pitch = AttentionWindow<T>.Pitch;

    /// <summary>The position bias's gradient adds up as (head, key, query).</summary>
    public const int WindowWords = Heads * Pitch * Pitch;

    [MethodImpl(Hot)]
    public static void Window(in View input, in View inputGradient, in View outputGradient, int* positionBias, int* sums)
    {
        const int Row = 3 * Channels,
            Own = AttentionWindow<T>.Words,
            Extra = (3 + 3) * Pitch * Pitch + 2 * Pitch;
        var scratch = new Scratch(Own + Extra);
        var window = new AttentionWindow<T>(scratch.Take(Own), positionBias);
        int* upstream = scratch.Take(Pitch * Pitch + Pitch),
            planes = scratch.Take(Pitch * Pitch),
            logits = scratch.Take(Pitch * Pitch);
        int* taps = scratch.Take(Pitch * Row + Pitch);
        new Span<int>(upstream, Extra).Clear();

        for (int n = 0; n < outputGradient.Layout.Positions; n++)
        {
            outputGradient.Layout.Locate(n, out int y, out int x);
            window.Load(input, y, x);
            Vectors<T, FloatVectors<T>>.Emit(outputGradient.At(y, x), null, upstream, Taps * Channels);
            Transpose.Words(upstream, Channels, planes, Pitch, 28, Channels);
            for (int head = 0; head < Heads; head++)
            {
                int q = head * HeadChannels,
                    k = q + Channels,
                    v = k + Channels;
                window.Attend(head);
                Multiply(window.Vectors + v, Row, 1, planes + q * Pitch, Pitch, logits, Pitch, Taps, Taps, HeadChannels);
                SoftmaxColumns(window.Probabilities, logits, Pitch, Taps, Taps);
                for (nint i = 0; sums != null && i < Taps * Pitch; i += T.Count)
                    T.Store(T.AddF(T.Load(logits + i), T.Load(sums + head * Pitch * Pitch + i)), sums + head * Pitch * Pitch + i);

                Multiply(logits, 1, Pitch, window.Vectors + k, Row, taps, Row, Taps, HeadChannels, Taps);
                Multiply(logits, Pitch, 1, window.Vectors + q, Row, taps + Channels, Row, Taps, HeadChannels, Taps);
                Multiply(window.Probabilities, Pitch, 1, upstream + q, Channels, taps + 2 * Channels, Row, Taps, HeadChannels, Taps);
                Scatter(taps, inputGradient, y, x, q);
            }
        }
    }

    /// <summary>Sums accumulators of <see cref="Window"/> by offset.</summary>
    public static void CollectWindow(ReadOnlySpan<float> sums, float[] gradient)
    {
        Array.Clear(gradient);
        for (int i = 0; i < Heads * Taps * Taps; i++)
        {
            (int head, int key, int query) = (i / (Taps * Taps), i / Taps % Taps, i % Taps);
            gradient[Offset(query, key) * Heads + head] += sums[(head * Pitch + key) * Pitch + query];
        }
    }

    /// <param name="inputs">Queries, keys and values.</param>
    /// <param name="gradients">Theirs.</param>
    [MethodImpl(Hot)]
    public static void Linear(ReadOnlySpan<View> inputs, ReadOnlySpan<View> gradients, in View outputGradient, int size)
    {
        const int Wide = 32;
        Layout asked = outputGradient.Layout,
            known = inputs[1].Layout;
        int rows = Scratch.Align(Math.Max(asked.Positions, known.Positions) + 2 * Wide),
            words = rows * Wide;
        var scratch = new Scratch(6L * words + 4 * 36 * Wide);
        int* keys = scratch.Take(words),
            values = scratch.Take(words),
            upstream = scratch.Take(words),
            queries = scratch.Take(words);
        int* first = scratch.Take(words),
            second = scratch.Take(words);
        int* summary = scratch.Take(36 * Wide),
            summaryGradient = scratch.Take(36 * Wide),
            transposed = scratch.Take(36 * Wide);
        new Span<int>(keys, 6 * words + 3 * 36 * Wide).Clear();

        for (int head = 0; head < asked.Channels; head += size)
        {
            // Keys and values are (position, channel); queries are (channel, position), so that both softmaxes run down columns.
            Collect(inputs[1], known, head, size, keys);
            Softmax<T, FloatVectors<T>>.Columns(keys, Wide, known.Positions, size);
            Collect(inputs[2], known, head, size, values);
            Multiply(keys, 1, Wide, values, Wide, summary, Wide, size, size, known.Positions);
            Collect(inputs[0], asked, head, size, first);
            Transpose.Words(first, Wide, queries, rows, asked.Positions, size);
            Softmax<T, FloatVectors<T>>.Columns(queries, rows, size, asked.Positions);
            Collect(outputGradient, asked, head, size, upstream);

            // A register tile reads up to five rows past the queries, which land in the matrix after them.
            Multiply(queries, rows, 1, upstream, Wide, summaryGradient, Wide, size, size, asked.Positions);
            Transpose.Words(summary, Wide, transposed, Wide, size, size);
            Multiply(upstream, Wide, 1, transposed, Wide, first, Wide, asked.Positions, size, size);
            Transpose.Words(first, Wide, second, rows, asked.Positions, size);
            SoftmaxColumns(queries, second, rows, size, asked.Positions);
            Transpose.Words(second, rows, first, Wide, size, asked.Positions);
            Distribute(first, gradients[0], asked, head, size);

            Multiply(keys, Wide, 1, summaryGradient, Wide, first, Wide, known.Positions, size, size);
            Distribute(first, gradients[2], known, head, size);
            Transpose.Words(summaryGradient, Wide, transposed, Wide, size, size);
            Multiply(values, Wide, 1, transposed, Wide, first, Wide, known.Positions, size, size);
            SoftmaxColumns(keys, first, Wide, known.Positions, size);
            Distribute(first, gradients[1], known, head, size);
        }

        static void Collect(in View source, in Layout positions, int channel, int count, int* matrix)
        {
            for (int n = 0; n < positions.Positions; n++)
            {
                positions.Locate(n, out int y, out int x);
                Vectors<T, FloatVectors<T>>.Emit(source.Read(y, x) + channel, null, matrix + n * Wide, count);
            }
        }

        static void Distribute(int* matrix, in View gradient, in Layout positions, int channel, int count)
        {
            for (int n = 0; n < positions.Positions; n++)
            {
                positions.Locate(n, out int y, out int x);
                if (gradient.Layout.Has(y, x))
                    Vectors<T, FloatVectors<T>>.Emit(matrix + n * Wide, gradient.At(y, x) + channel, gradient.At(y, x) + channel, count);
            }
        }
    }

    /// <summary>Adds one head's query, key and value gradients to the taps' positions.</summary>
    [MethodImpl(Hot)]
    private static void Scatter(int* taps, in View gradient, int y, int x, int channel)
    {
        for (int tap = 0; tap < Taps; tap++, taps += 3 * Channels)
        {
            int* to = gradient.Find(y + tap / Size - Size / 2, x + tap % Size - Size / 2);
            for (nint part = 0; to != null && part < 3; part++)
            {
                T factor = FloatVectors<T>.Of(part < 2 ? 1f / (1 << ScaleShift) : 1);
                for (nint c = part * Channels; c < part * Channels + HeadChannels; c += T.Count)
                    T.Store(T.MultiplyAddF(T.Load(taps + c), factor, T.Load(to + channel + c)), to + channel + c);
            }
        }
    }

    /// <summary>Turns the gradients of each column's probabilities into those of its logits.</summary>
    [MethodImpl(Hot)]
    public static void SoftmaxColumns(int* probabilities, int* gradients, nint pitch, int rows, int columns)
    {
        for (nint column = 0; column < columns; column += T.Count)
        {
            T mean = default;
            for (nint i = column; i < rows * pitch; i += pitch)
                mean = T.MultiplyAddF(T.Load(probabilities + i), T.Load(gradients + i), mean);
            for (nint i = column; i < rows * pitch; i += pitch)
                T.Store(T.MultiplyF(T.Load(probabilities + i), T.SubtractF(T.Load(gradients + i), mean)), gradients + i);
        }
    }

    /// <summary>A product in padded scratch memory: rows and columns are rounded up to whole register tiles.</summary>
    [MethodImpl(Inline)]
    public static void Multiply(int* a, nint aRow, nint aStep, int* b, nint bStep, int* c, nint cRow, int rows, int columns, int depth)
    {
        for (int column = 0; column < columns; column += 2 * T.Count)
            MatrixTile.Multiply<T, FloatVectors<T>>(a, aRow, aStep, b + column, bStep, c + column, cRow, rows, depth);
    }
}
