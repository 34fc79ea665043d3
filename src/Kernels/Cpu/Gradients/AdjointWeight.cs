using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>
/// The weight of the convolution that carries gradients back through another: flipped, with inputs and filters swapped. A
/// strided convolution's adjoint is a sub-pixel one, so the forward kernels serve for all.
/// </summary>
internal sealed unsafe class AdjointWeight(Convolution forward, int size)
    : Parameter(forward.Name, [forward.Inputs * forward.Stride * forward.Stride, size, size, forward.Filters])
{
    private float[]? copy;

    public static Convolution AdjointOf(Convolution op)
    {
        int size = op.Stride == 1 ? op.Size : 2 * ((op.Size / 2 + 1) / 2) + 1,
            filters = op.Inputs * op.Stride * op.Stride;
        return new Convolution(
            op.Name,
            new AdjointWeight(op, size),
            new ArrayParameter(op.Name, [filters], new float[filters]),
            upscale: op.Stride
        );
    }

    /// <summary>Drops the copy that reading a parameter from a file, or a derived one, leaves.</summary>
    public void Forget() => copy = null;

    public override ulong UsedTaps(int filter)
    {
        (ulong used, int phase) = (0, filter / forward.Inputs);
        for (int tap = 0; tap < size * size; tap++)
        {
            if (ForwardTap(tap, phase) is not null)
                used |= 1UL << tap;
        }
        return used;
    }

    /// <summary>Reads whole filters.</summary>
    public override void Read(int start, Span<float> values)
    {
        float[] source = (forward.Weight as ArrayParameter)?.Values ?? (copy ??= forward.Weight.ToArray());
        int filterLength = size * size * forward.Filters,
            first = start / filterLength,
            count = values.Length / filterLength;
        values.Clear();
        fixed (
            int* from = MemoryMarshal.Cast<float, int>(source.AsSpan()),
                to = MemoryMarshal.Cast<float, int>(values)
        )
        {
            for (int done = 0, run; done < count; done += run)
            {
                (int phase, int channel) = Math.DivRem(first + done, forward.Inputs);
                run = Math.Min(count - done, forward.Inputs - channel);
                for (int tap = 0; tap < size * size; tap++)
                {
                    if (ForwardTap(tap, phase) is { } forwardTap)
                    {
                        Transpose.Words(
                            from + forwardTap * forward.Inputs + channel,
                            forward.Size * forward.Size * forward.Inputs,
                            to + done * filterLength + tap * forward.Filters,
                            filterLength,
                            forward.Filters,
                            run
                        );
                    }
                }
            }
        }
    }

    /// <summary>The forward tap through which the output at this tap saw an input of this sub-pixel phase, if it did.</summary>
    private int? ForwardTap(int tap, int phase)
    {
        int y = phase / 2 - (tap / size - size / 2) * forward.Stride + forward.Size / 2,
            x = phase % 2 - (tap % size - size / 2) * forward.Stride + forward.Size / 2;
        return (uint)y < forward.Size && (uint)x < forward.Size ? y * forward.Size + x : null;
    }
}
