using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Packing;

/// <summary>How a convolution becomes matrix products. The value is the side of the output tile.</summary>
internal enum Tiling
{
    /// <summary>One product, of whole patches.</summary>
    Direct = 1,

    /// <summary>Winograd F(2x2, 3x3): 16 products.</summary>
    Winograd2 = 2,

    /// <summary>Winograd F(4x4, 3x3): 36 products. In fixed point, a <see cref="LargeTile"/>.</summary>
    Winograd4 = 4,
}

/// <summary>A weight tensor as the right-hand matrices of its products: words ordered (panel, component, depth, filter).</summary>
internal sealed unsafe class PackedWeights : IDisposable
{
    private readonly Parameter weight;
    private readonly HostStorage storage;

    /// <summary>Reserves the memory; <see cref="Fill"/> fills it.</summary>
    /// <param name="panelWidth">Filters side by side.</param>
    public PackedWeights(Parameter weight, NumberFormat format, Tiling tiling, int panelWidth)
    {
        (this.weight, Tiling, PanelWidth, IsFixed) = (weight, tiling, panelWidth, format == NumberFormat.Fixed);
        Filters = weight.Dimensions[0];
        Components = tiling == Tiling.Direct ? 1 : ((int)tiling + 2) * ((int)tiling + 2);
        Length = weight.Count / Filters / (tiling == Tiling.Direct ? 1 : 9);
        Debug.Assert(!IsFixed || Length <= Convolution.MaxDepth, "The overflow bounds cover this product.");
        Depth = IsFixed ? (Length + 1) / 2 : Length;
        Panels = (Filters + panelWidth - 1) / panelWidth;
        storage = new HostStorage(MatrixWords + (IsFixed ? (Components + 1) * PaddedFilters : 0));
        UsedTaps = new ulong[Panels];
        for (int filter = 0; filter < Filters; filter++)
            UsedTaps[filter / panelWidth] |= weight.UsedTaps(filter);
    }

    public Tiling Tiling { get; }

    public bool IsFixed { get; }

    public int Filters { get; }

    public int Components { get; }

    /// <summary>Values in one dot product.</summary>
    public int Length { get; }

    /// <summary>Words in one dot product.</summary>
    public int Depth { get; }

    public int PanelWidth { get; }

    public int Panels { get; }

    /// <summary>For each panel, the <see cref="Parameter.UsedTaps"/> of all its filters.</summary>
    public ulong[] UsedTaps { get; }

    public int PaddedFilters => Panels * PanelWidth;

    public int MatrixWords => checked(PaddedFilters * Components * Depth);

    public int* Matrices => storage.Words;

    /// <summary>
    /// In fixed point, the fraction bits of each (component, filter)'s mantissas, and then each filter's fewest. They follow the matrices.
    /// </summary>
    public int* FractionBits => storage.Words + MatrixWords;

    public int FewestFractionBits { get; private set; }

    public ReadOnlySpan<int> Words => storage.Span(0, (int)storage.Length);

    /// <summary>One component's matrix, in the panel that starts at a filter.</summary>
    [MethodImpl(Inline)]
    public int* Panel(int firstFilter, int component) => Matrices + ((nint)firstFilter * Components + component * PanelWidth) * Depth;

    /// <summary>Reads the parameter's current values.</summary>
    public void Fill<T>(WorkerTeam team)
        where T : unmanaged, ILanes<T>
    {
        team.Run(new Packer<T>(this), Panels);
        FewestFractionBits = int.MaxValue;
        foreach (int bits in Words[MatrixWords..])
            FewestFractionBits = Math.Min(FewestFractionBits, bits);
    }

    /// <summary>
    /// A copy ordered (component, step, filter, word), whose depth is padded with zeros to whole steps; then the fraction bits.
    /// </summary>
    public HostStorage InSteps(int stepWords)
    {
        int steps = (Depth + stepWords - 1) / stepWords,
            words = checked(Components * steps * PaddedFilters * stepWords);
        var copy = new HostStorage(words + storage.Length - MatrixWords);
        copy.Span(0, words).Clear();
        copy.Write(words, Words[MatrixWords..]);
        for (int matrix = 0; matrix < Components * steps; matrix++)
        {
            for (int filter = 0, first = matrix % steps * stepWords; filter < PaddedFilters; filter += PanelWidth)
            {
                int* from = Panel(filter, matrix / steps) + first * PanelWidth,
                    to = copy.Words + (matrix * PaddedFilters + filter) * stepWords;
                Transpose.Words(from, PanelWidth, to, stepWords, Math.Min(stepWords, Depth - first), PanelWidth);
            }
        }
        return copy;
    }

    public void Dispose() => storage.Dispose();

    private readonly struct Packer<T>(PackedWeights packed) : IJob
        where T : unmanaged, ILanes<T>
    {
        [MethodImpl(Hot)]
        public void Run(int panel)
        {
            int components = packed.Components,
                width = packed.PanelWidth,
                depth = packed.Depth;
            int filterLength = packed.weight.Count / packed.Filters,
                first = panel * width;
            int pitch = Blocks<T>.Pitch(packed.Length),
                rowPitch = packed.IsFixed ? Scratch.Align(depth) : pitch;
            var scratch = new Scratch((long)(filterLength + 16) * (width + 1) + (long)components * pitch * (width + 1));
            int* filters = scratch.Take(filterLength * width),
                integers = scratch.Take(filterLength + T.Count);
            int* transformed = scratch.Take(components * pitch),
                rows = scratch.Take(width * components * rowPitch),
                shifts = scratch.Take(components + T.Count);

            var values = new Span<float>(filters, filterLength * width);
            int present = Math.Min(width, packed.Filters - first) * filterLength;
            packed.weight.Read(first * filterLength, values[..present]);
            values[present..].Clear();

            for (int f = 0; f < width; f++)
            {
                int* filter = filters + f * filterLength,
                    row = rows + f * components * rowPitch;
                if (!packed.IsFixed)
                {
                    FilterTransform.Apply<T, FloatVectors<T>>(packed.Tiling, filter, packed.Length, row, pitch);
                    continue;
                }

                int exponent = ToIntegers(filter, filterLength, integers) + FilterTransform.FractionBits(packed.Tiling), largest = 0;
                FilterTransform.Apply<T, FixedVectors<T>>(packed.Tiling, integers, packed.Length, transformed, pitch);
                Blocks<T>.Pack(transformed, packed.Length, components, row, rowPitch, shifts);
                for (int component = 0; component < components; component++)
                {
                    packed.FractionBits[component * packed.PaddedFilters + first + f] = exponent - shifts[component];
                    largest = Math.Max(largest, shifts[component]);
                }
                packed.FractionBits[components * packed.PaddedFilters + first + f] = exponent - largest;
            }

            for (int component = 0; component < components; component++)
                Transpose.Words(rows + component * rowPitch, components * rowPitch, packed.Panel(first, component), width, width, depth);
        }

        /// <summary>Scales a filter to integers, and returns the power of two.</summary>
        [MethodImpl(Hot)]
        private static int ToIntegers(int* filter, int length, int* integers)
        {
            // Magnitudes order as their bits do.
            T peaks = default;
            int i = 0,
                peak = 0;
            for (; i + T.Count <= length; i += T.Count)
                peaks = T.Max(peaks, FloatVectors<T>.Abs(T.Load(filter + i)));
            for (; i < length; i++)
                peak = Math.Max(peak, filter[i] & int.MaxValue);
            T.Store(peaks, integers);
            for (i = 0; i < T.Count; i++)
                peak = Math.Max(peak, integers[i]);

            int exponent = FixedPoint.WeightExponent(peak);
            T scale = FloatVectors<T>.Of(1 << exponent);
            for (i = 0; i < length; i += T.Count)
                T.Store(T.RoundF(T.MultiplyF(T.Load(filter + i), scale)), integers + i);
            return exponent;
        }
    }
}
