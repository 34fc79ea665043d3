namespace Mlic.Native.Kernels;

/// <summary>
/// A named array of weights. It is read piece by piece, so that a back end can pack a model straight from its file.
/// </summary>
internal abstract class Parameter(string name, int[] dimensions)
{
    /// <summary>Every value's magnitude is below this, which the fixed-point bounds rely on.</summary>
    public const float MagnitudeLimit = 8192;

    public string Name { get; } = name;

    /// <summary>What an error message calls it: for an imported tensor, the checkpoint's own key.</summary>
    public string Label { get; init; } = name;

    public int[] Dimensions { get; } = dimensions;

    public int Count { get; } = CountOf(dimensions);

    /// <summary>A loop, since LINQ over integers would have to be compiled at every start.</summary>
    public static int CountOf(ReadOnlySpan<int> dimensions)
    {
        int count = 1;
        foreach (int length in dimensions)
            count = checked(count * length);
        return count;
    }

    public abstract void Read(int start, Span<float> values);

    /// <summary>For a convolution's weight: a bit for each tap, modulo 64, at which a filter may ever be other than zero.</summary>
    public virtual ulong UsedTaps(int filter) => ulong.MaxValue;

    public float[] ToArray()
    {
        var values = new float[Count];
        Read(0, values);
        return values;
    }
}

/// <summary>A parameter held in memory.</summary>
internal sealed class ArrayParameter(string name, int[] dimensions, float[] values) : Parameter(name, dimensions)
{
    public float[] Values { get; } = values;

    public override void Read(int start, Span<float> values) => Values.AsSpan(start, values.Length).CopyTo(values);
}
