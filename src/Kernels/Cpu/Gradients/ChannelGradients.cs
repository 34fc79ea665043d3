using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.Pooling;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>The gradients of the operators that treat each channel alike, or have one weight for each.</summary>
internal static unsafe class ChannelGradients<T>
    where T : unmanaged, ILanes<T>
{
    /// <param name="sums">The gradients of the bias and then of the weights, with rows aligned; or null.</param>
    [MethodImpl(Hot)]
    public static void Depthwise(in View input, in View inputGradient, in View outputGradient, int size, int* weights, int* sums)
    {
        int channels = input.Channels,
            pitch = Scratch.Align(channels),
            tapCount = size * size;
        int** taps = stackalloc int*[tapCount];
        int* values = new Scratch(channels).Take(channels);
        for (int n = 0; sums != null && n < outputGradient.Layout.Positions; n++)
        {
            outputGradient.Layout.Locate(n, out int y, out int x);
            input.ReadSquare(y - size / 2, x - size / 2, size, taps);
            for (nint c = 0; c < channels; c += T.Count)
            {
                T gradient = T.Load(outputGradient.At(y, x) + c);
                int* sum = sums + c;
                T.Store(T.AddF(T.Load(sum), gradient), sum);
                for (nint tap = 0; tap < tapCount; tap++)
                {
                    sum += pitch;
                    T.Store(T.MultiplyAddF(gradient, T.Load(taps[tap] + c), T.Load(sum)), sum);
                }
            }
        }

        for (int n = 0; n < inputGradient.Layout.Positions; n++)
        {
            inputGradient.Layout.Locate(n, out int y, out int x);
            outputGradient.ReadSquare(y - size / 2, x - size / 2, size, taps);
            for (nint c = 0; c < channels; c += T.Count)
            {
                T sum = default;
                for (nint tap = 0; tap < tapCount; tap++)
                    sum = T.MultiplyAddF(T.Load(taps[tap] + c), T.Load(weights + (tapCount - 1 - tap) * channels + c), sum);
                T.Store(sum, values + c);
            }
            Vectors<T, FloatVectors<T>>.Emit(values, inputGradient.At(y, x), inputGradient.At(y, x), channels);
        }
    }

    [MethodImpl(Hot)]
    public static void Pooling(in View inputGradient, in View outputGradient)
    {
        (int channels, int height, int width) = (inputGradient.Channels, inputGradient.Layout.Height, inputGradient.Layout.Width);
        int* share = new Scratch(channels).Take(channels);
        for (int part = 0; height > 0 && part < Parts; part++)
        {
            (int top, int bottom) = (Start(part / Side, height), End(part / Side, height));
            (int left, int right) = (Start(part % Side, width), End(part % Side, width));
            T factor = FloatVectors<T>.Of(1f / ((bottom - top) * (right - left)));
            for (nint c = 0; c < channels; c += T.Count)
                T.Store(T.MultiplyF(T.Load(outputGradient.At(0, 0) + part * channels + c), factor), share + c);
            for (int y = top; y < bottom; y++)
            {
                for (int x = left; x < right; x++)
                    Vectors<T, FloatVectors<T>>.Emit(share, inputGradient.At(y, x), inputGradient.At(y, x), channels);
            }
        }
    }

    /// <param name="parameters">The bias, then the gain.</param>
    /// <param name="sums">Their gradients, with rows aligned; or null.</param>
    [MethodImpl(Hot)]
    public static void LayerNorm(in View input, in View inputGradient, in View outputGradient, int* parameters, int* sums)
    {
        int channels = input.Channels,
            pitch = Scratch.Align(channels);
        var scratch = new Scratch(2 * (channels + 32));
        int* normal = scratch.Take(channels + T.Count),
            scaled = scratch.Take(channels + T.Count);
        for (int n = 0; n < outputGradient.Layout.Positions; n++)
        {
            outputGradient.Layout.Locate(n, out int y, out int x);
            int* source = input.Read(y, x),
                gradient = outputGradient.At(y, x);
            for (nint c = 0; c < channels; c += T.Count)
            {
                T.Store(T.Load(source + c), normal + c);
                T.Store(T.MultiplyF(T.Load(gradient + c), T.Load(parameters + channels + c)), scaled + c);
            }
            T.Store(default, normal + channels);
            T.Store(default, scaled + channels);
            T factor = FloatVectors<T>.Of(LayerNormKernel<T, FloatVectors<T>>.NormalizeFloat(normal, channels)),
                total = default,
                along = default;
            for (nint c = 0; c < channels; c += T.Count)
            {
                total = T.AddF(total, T.Load(scaled + c));
                along = T.MultiplyAddF(T.Load(scaled + c), T.Load(normal + c), along);
                if (sums == null)
                    continue;
                T.Store(T.AddF(T.Load(gradient + c), T.Load(sums + c)), sums + c);
                T.Store(T.MultiplyAddF(T.Load(gradient + c), T.Load(normal + c), T.Load(sums + pitch + c)), sums + pitch + c);
            }

            if (!inputGradient.Layout.Has(y, x))
                continue;
            (total, along) = (FloatVectors<T>.Of(T.SumF(total) / channels), FloatVectors<T>.Of(T.SumF(along) / channels));
            for (nint c = 0; c < channels; c += T.Count)
                T.Store(T.MultiplyF(T.SubtractF(T.Load(scaled + c), T.MultiplyAddF(T.Load(normal + c), along, total)), factor), scaled + c);
            Vectors<T, FloatVectors<T>>.Emit(scaled, inputGradient.At(y, x), inputGradient.At(y, x), channels);
        }
    }
}
