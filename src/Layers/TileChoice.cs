namespace Mlic.Native.Layers;

/// <summary>
/// Which of a decoder's 3x3 convolutions use large Winograd tiles. A narrow layer pays for their transforms and saves little, so each
/// network has a level: at 0 none of its layers does, at 1 all do, and each further level asks for <see cref="Rung"/> more of width.
/// </summary>
/// <param name="Context">The entropy model's level. The hyperprior's maps have too few tiles to repay reading more weights.</param>
internal readonly record struct TileChoice(int Context, int Synthesis)
{
    /// <summary>A layer's width is the product of its inputs and its filters, over their sum.</summary>
    private const int Rung = 8;

    public static TileChoice All => new(1, 1);

    public byte Byte => (byte)(Context | Synthesis << 4);

    public static TileChoice Of(byte packed) => new(packed & 15, packed >> 4);

    public int LevelOf(Part part) =>
        part switch
        {
            Part.Context or Part.EntropyParameters or Part.LatentResidual => Context,
            Part.Synthesis => Synthesis,
            _ => 0,
        };

    /// <summary>Runs a network's layers as a level says.</summary>
    public static IOperators Apply(IOperators ops, int level) => level == 0 ? ops : new Tiled(ops, level);

    /// <summary>The operator that runs in a layer's place.</summary>
    public static Operator Apply(Operator op, int level) => Takes(op, level) ? ((Convolution)op).WithLargeTiles() : op;

    public static bool Takes(Operator op, int level) =>
        level > 0
        && op is Convolution { IsWinograd: true } layer
        && (long)layer.Inputs * layer.Filters >= Rung * (level - 1L) * (layer.Inputs + layer.Filters);

    private sealed class Tiled(IOperators ops, int level) : IOperators
    {
        public int Mark => ops.Mark;

        public Tensor Apply(Operator op, in Call call) => ops.Apply(TileChoice.Apply(op, level), call);

        public void Release(int mark, params ReadOnlySpan<Tensor> kept) => ops.Release(mark, kept);

        public void Discard(in Tensor tensor) => ops.Discard(tensor);
    }
}
