using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Reference;

internal class ArrayStorage(int[] words) : Storage
{
    public int[] Words { get; } = words;

    public override void Write(long offset, ReadOnlySpan<int> words) => words.CopyTo(Words.AsSpan((int)offset));

    public override void Read(long offset, Span<int> words) => Words.AsSpan((int)offset, words.Length).CopyTo(words);

    public override void Dispose() { }
}

/// <summary>A tensor by coordinates. Where it stores nothing, it reads as zero and ignores writes.</summary>
internal sealed class View(Tensor tensor)
{
    private readonly int[] words = (tensor.Storage as ArrayStorage)?.Words ?? [];

    public Layout Layout { get; } = tensor.Layout;

    public int Channels => tensor.Channels;

    public NumberFormat Format => tensor.Format;

    public int this[int y, int x, int channel]
    {
        get => Layout.Has(y, x) ? words[tensor.Offset + Layout.Index(y, x) + channel] : 0;
        set
        {
            Debug.Assert(Format != NumberFormat.Fixed || Math.Abs(value) <= FixedPoint.Limit, "Every fixed-point result is saturated.");
            if (Layout.Has(y, x))
                words[tensor.Offset + Layout.Index(y, x) + channel] = value;
        }
    }

    public static IEnumerable<(int Y, int X)> PositionsOf(Layout layout)
    {
        for (int n = 0; n < layout.Positions; n++)
        {
            layout.Locate(n, out int y, out int x);
            yield return (y, x);
        }
    }

    public IEnumerable<(int Y, int X)> Positions() => PositionsOf(Layout);

    public int[] Vector(int y, int x) => Vector(y, x, 0, Channels);

    public int[] Vector(int y, int x, int first, int count) =>
        Layout.Has(y, x) ? words.AsSpan((int)(tensor.Offset + Layout.Index(y, x)) + first, count).ToArray() : new int[count];
}
