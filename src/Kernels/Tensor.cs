namespace Mlic.Native.Kernels;

/// <summary>A run of 32-bit words that belongs to one back end.</summary>
internal abstract class Storage : IDisposable
{
    public abstract void Write(long offset, ReadOnlySpan<int> words);

    public abstract void Read(long offset, Span<int> words);

    /// <summary>Reads without waiting. The words are there after the back end's next <see cref="IKernels.Synchronize"/>.</summary>
    public virtual void BeginRead(long offset, Memory<int> words) => Read(offset, words.Span);

    public abstract void Dispose();
}

/// <summary>Stands in for the storage of a tensor that is only recorded, and has no values.</summary>
internal abstract class PlannedStorage : Storage
{
    public override void Write(long offset, ReadOnlySpan<int> words) => throw new NotSupportedException("The tensor is only planned.");

    public override void Read(long offset, Span<int> words) => throw new NotSupportedException("The tensor is only planned.");

    public override void Dispose() { }
}

/// <summary>A view of a feature map. <c>default</c> stands for no tensor.</summary>
internal readonly record struct Tensor(Storage Storage, long Offset, Shape Shape)
{
    /// <inheritdoc cref="Layout.Stride"/>
    public int Stride { get; init; } = Shape.Channels;

    /// <inheritdoc cref="Layout.Top"/>
    public int Top { get; init; }

    /// <inheritdoc cref="Layout.RowMask"/>
    public int RowMask { get; init; } = -1;

    public bool Exists => Storage is not null;

    public int Height => Shape.Height;

    public int Width => Shape.Width;

    public int Channels => Shape.Channels;

    public NumberFormat Format => Shape.Format;

    public Lattice Lattice => Shape.Lattice;

    public Layout Layout =>
        new()
        {
            Top = Top,
            Height = Height,
            Width = Width,
            Channels = Channels,
            Stride = Stride,
            Halved = Lattice == Lattice.All ? 0 : 1,
            Parity = Lattice == Lattice.Anchors ? 1 : 0,
            RowMask = RowMask,
        };

    /// <summary>Some of the channels, without a copy.</summary>
    public Tensor Slice(int first, int count)
    {
        Debug.Assert(first >= 0 && count >= 0 && first + count <= Channels, "A slice lies within its tensor's channels.");
        return this with { Offset = Offset + first, Shape = Shape with { Channels = count } };
    }

    /// <summary>The rows from <paramref name="top"/> up to <paramref name="end"/>, without a copy.</summary>
    public Tensor Rows(int top, int end)
    {
        Debug.Assert(top >= 0 && top <= end && (RowMask == -1 || end - top <= RowMask + 1), "A ring holds all the rows of a view.");
        return this with { Top = top, Shape = Shape with { Height = end - top } };
    }

    /// <summary>Those rows of a whole map as a map of their own, which starts at row 0. No tensor stays none.</summary>
    public Tensor Band(int top, int end)
    {
        Debug.Assert(!Exists || (Top == 0 && RowMask == -1 && top % 2 == 0 && end <= Height), "A band keeps its checkerboard's colours.");
        return Exists ? this with { Offset = Offset + Layout.Index(top, 0), Shape = Shape with { Height = end - top } } : this;
    }

    /// <summary>A single position's vector, repeated over a whole map without a copy.</summary>
    public Tensor Broadcast(int height, int width) => this with { Stride = 0, Shape = Shape with { Height = height, Width = width } };

    /// <summary>Sets every stored value, in raster order with channels last.</summary>
    public void Write(ReadOnlySpan<int> words)
    {
        for (int done = 0, run; done < Checked(words.Length); done += run)
            Storage.Write(OffsetOf(done, out run), words.Slice(done, run));
    }

    /// <summary>Gets every stored value, in raster order with channels last.</summary>
    public void Read(Span<int> words)
    {
        for (int done = 0, run; done < Checked(words.Length); done += run)
            Storage.Read(OffsetOf(done, out run), words.Slice(done, run));
    }

    /// <inheritdoc cref="Storage.BeginRead"/>
    public void BeginRead(Memory<int> words)
    {
        for (int done = 0, run; done < Checked(words.Length); done += run)
            Storage.BeginRead(OffsetOf(done, out run), words.Slice(done, run));
    }

    private int Checked(int length)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(length, Shape.Size);
        return length;
    }

    /// <param name="run">The words that are contiguous from there: to the end of the position, the ring or the map.</param>
    private long OffsetOf(int word, out int run)
    {
        Layout layout = Layout;
        layout.Locate(word / Channels, out int y, out int x);
        int end = RowMask == -1 ? Top + Height : Math.Min(Top + Height, (y | RowMask) + 1);
        run = Stride != Channels ? Channels : (end - y) * Shape.Columns * Channels;
        return Offset + layout.Index(y, x);
    }
}
