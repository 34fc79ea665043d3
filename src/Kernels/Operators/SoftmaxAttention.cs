namespace Mlic.Native.Kernels.Operators;

/// <summary>
/// <c>softmax(queries keys^T / 4 + bias) values</c> for each head. The inputs are the queries, then the keys and the values of
/// each source, oldest first. A query attends to every position that a source stores in its window. Sources lie all on
/// checkerboards or all on whole maps, and the result lies on the queries' lattice.
/// </summary>
/// <param name="headChannels">16 or 32.</param>
/// <param name="positionBias">
/// [ages * 15 * 15, heads], by a source's age and the query's offset from the key. With it, windows are 8x8. Without it, the
/// whole map is one window, and the work grows with the square of the positions.
/// </param>
/// <param name="isShifted">Whether the windows lie half a window up and to the left.</param>
internal sealed class SoftmaxAttention(string name, int headChannels, Parameter? positionBias = null, bool isShifted = false)
    : Operator(name)
{
    public const int WindowSide = 8;

    /// <summary>The offsets along one axis of a window.</summary>
    public const int Span = 2 * WindowSide - 1;

    public const int MaxHeadChannels = 32;

    /// <summary>Logits are scaled by 2^-2.</summary>
    public const int ScaleShift = 2;

    public int HeadChannels { get; } = headChannels;

    public Parameter? PositionBias { get; } = positionBias;

    public override Parameter[] Parameters => PositionBias is null ? [] : [PositionBias];

    /// <summary>The row of <see cref="PositionBias"/>. The newest source has age 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int BiasRow(int age, int down, int across) => (age * Span + down + WindowSide - 1) * Span + across + WindowSide - 1;

    public Tensor Forward(IOperators ops, params ReadOnlySpan<Tensor> inputs) =>
        ops.Apply(this, new Call(inputs) { At = inputs[0].Lattice });

    public Windows WindowsOf(in Shape map) =>
        PositionBias is null ? new(map, map.Height, map.Width, 0) : new(map, WindowSide, WindowSide, isShifted ? WindowSide / 2 : 0);

    public override long MultiplyAdds(in Call call, in Shape output) =>
        output.Size * (call.Inputs.Length - 1) * WindowsOf(output).Slots(call.Inputs[1].Layout.Halved);

    public override (int Top, int End) InputRows(int top, int end) => (0, int.MaxValue);

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}

/// <summary>Equal windows that cover a map, and may overhang it. Plain integers only: GPU kernels take it as an argument.</summary>
internal struct Windows(in Shape map, int height, int width, int shift)
{
    public int Height = height,
        Width = width,
        Shift = shift;
    public int Across = (map.Width + shift + width - 1) / width,
        Down = (map.Height + shift + height - 1) / height;

    public readonly int Count => Across * Down;

    /// <summary>The positions of a lattice in a window, those outside the map included.</summary>
    public readonly int Slots(int halved) => Height * (Width >> halved);

    /// <summary>The coordinates of a slot, in raster order. False if it lies outside the map or past the window's end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Locate(int window, int slot, Layout map, out int y, out int x)
    {
        int columns = Width >> map.Halved,
            row = slot / columns,
            down = window / Across;
        y = down * Height - Shift + row;
        x = (window - down * Across) * Width - Shift + ((slot - row * columns) << map.Halved) + ((y + map.Parity) & map.Halved);
        return row < Height & map.Has(y, x);
    }
}
