using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;

namespace Mlic.Native.Latent;

/// <summary>Turns a decoded latent into pixels, in the latent's number format.</summary>
internal sealed record Synthesis(Session Session, Step Step, TileChoice Tiles)
{
    /// <summary>If there is one, it gives a reduced picture in place of the model's synthesis.</summary>
    public Preview? Preview { get; init; }

    /// <summary>Whether the file is grey, and so comes back grey in any pixel format.</summary>
    public bool IsGray { get; init; }

    public ProgressRange Progress { get; init; }

    /// <summary>In pixels: how far beyond an area the latent has a part in it, if both are in whole units of an index.</summary>
    public int Margin()
    {
        const int Side = 1 << 10,
            Positions = FileIndex.Unit / BlockGrid.Side;
        int channels = Preview?.Inputs ?? Session.Networks.Analysis.Outputs;
        var plan = new StripPlan(new Shape(Side, Positions, channels, NumberFormat.Fixed), 1);
        Tensor output = Network(plan);
        int ratio = output.Height / Side;
        return plan.Reach(output, Side / 2 * ratio, (Side / 2 + Positions) * ratio) is var (top, end)
            ? Limits.Padded(BlockGrid.Side * Math.Max(Side / 2 - top, end - Side / 2 - Positions))
            : Limits.LongestSide;
    }

    public void Run(Tensor latent, Raster picture) => Run(latent.Shape, new WholeTensor(Session.Executor, latent), picture);

    /// <summary>Fills a picture with the top left of what the latent gives. Alpha samples are left for later.</summary>
    public void Run<TSource>(Shape latent, TSource source, Raster picture)
        where TSource : IRowSource
    {
        if (Session.Executor.Kernels is not GpuKernels)
        {
            Run(latent, source, picture.Layout.Height, new PixelSink(Session, picture, IsGray));
            return;
        }
        var scope = new Scope(Session.Executor);
        var pixels = DevicePixels.Like(Session, picture, IsGray);
        Run(latent, source, picture.Layout.Height, pixels);
        pixels.Download(picture);
        scope.End();
    }

    /// <summary>Gives the first rows of the picture to a sink.</summary>
    public void Run<TSource, TSink>(Shape latent, TSource source, int rows, TSink sink)
        where TSource : IRowSource
        where TSink : IRowSink =>
        new Transform(Session.Executor, latent, BlockGrid.Side, Network).Run(rows, source, new Reporting<TSink>(sink, Progress, rows));

    private Tensor Network(StripPlan plan) =>
        Preview?.Forward(plan, plan.Input, Step)
        ?? Session.Networks.Synthesis.Forward(TileChoice.Apply(plan, Tiles.Synthesis), plan.Input, Step);

    private readonly struct Reporting<TSink>(TSink sink, ProgressRange progress, int height) : IRowSink
        where TSink : IRowSink
    {
        public void Accept(Tensor rows)
        {
            sink.Accept(rows);
            progress.Report(rows.Top + rows.Height, height);
        }
    }
}
