using System.Drawing;
using Mlic.Native.Entropy;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Models;

namespace Mlic.Native.Latent;

/// <summary>All the memory of one call, kept for the next. A codec has one for each call that runs at the same time.</summary>
internal sealed class Session(Model model, IKernels kernels, int threads = 1) : IDisposable
{
    private readonly List<Distributions> distributions = [];
    private int[] words = [];
    private WorkerTeam? team;

    /// <summary>The model of the call at hand.</summary>
    public Model Model { get; set; } = model;

    public CodecModel Networks => Model.Networks;

    public Executor Executor { get; } = new(kernels.OpenQueue());

    public RangeEncoder Encoder { get; } = new();

    public RangeDecoder Decoder { get; } = new();

    public LaneEncoder LaneEncoder { get; } = new();

    public LaneDecoder LaneDecoder { get; } = new();

    /// <summary>Room for a region's bytes.</summary>
    public BinaryWriter Bytes { get; } = new(new MemoryStream());

    /// <summary>Shares the host's work between launches. On the CPU it is the kernels' own team.</summary>
    public WorkerTeam Team => team ??= WorkerTeam.Join(threads);

    private int StripPositions => Executor.Kernels.Granularity.StripPositions;

    /// <summary>Room for the predictions of several passes, so that an encoder need not wait for each.</summary>
    public Distributions Distributions(int pass = 0)
    {
        while (distributions.Count <= pass)
            distributions.Add(new Distributions(Executor));
        return distributions[pass];
    }

    /// <summary>Host memory for what crosses to or from the back end. Each call reuses the last one's.</summary>
    public Span<int> Words(int count) => Memory(count).Span;

    /// <inheritdoc cref="Words"/>
    public Memory<int> Memory(int count)
    {
        if (words.Length < count)
            words = GC.AllocateUninitializedArray<int>(count);
        return words.AsMemory(0, count);
    }

    /// <summary>The positions of a picture's latent, those of its padding included.</summary>
    public static BlockGrid LatentGrid(Size pixels) => BlockGrid.Of(new(Limits.Padded(pixels.Width), Limits.Padded(pixels.Height)));

    /// <summary>The latent of a picture, as a float tensor.</summary>
    /// <param name="tileLevel">
    /// If not zero, the analysis runs in fixed point, with the large tiles of this <see cref="TileChoice"/> level.
    /// </param>
    public Tensor Analyse(PixelView picture, Step step, ProgressRange progress = default, int tileLevel = 0)
    {
        var shape = new Shape(Limits.Padded(picture.Layout.Height), Limits.Padded(picture.Layout.Width), 3, NumberFormat.Float);
        Tensor Network(StripPlan plan)
        {
            Tensor input = plan.Convert(plan.Input, tileLevel > 0 ? NumberFormat.Fixed : NumberFormat.Float);
            return plan.Convert(Networks.Analysis.Forward(TileChoice.Apply(plan, tileLevel), input, step), NumberFormat.Float);
        }
        return new Transform(Executor, shape, 1, Network).Run(new PixelSource(this, picture, progress));
    }

    /// <summary>The hyper-latent of a float latent.</summary>
    public Tensor HyperAnalyse(Tensor latent, Step step)
    {
        if (latent.Shape.Positions <= StripPositions)
            return new Scope(Executor).Keep(Networks.HyperAnalysis.Forward(Executor, Networks.ToCodedUnits(Executor, latent, step)));
        Tensor Network(StripPlan plan) => Networks.HyperAnalysis.Forward(plan, Networks.ToCodedUnits(plan, plan.Input, step));
        return new Transform(Executor, latent.Shape, BlockGrid.Side, Network).Run(new WholeTensor(Executor, latent));
    }

    public void Dispose()
    {
        Bytes.Dispose();
        team?.Dispose();
        Executor.Dispose();
        if (Executor.Kernels != kernels)
            Executor.Kernels.Dispose();
    }
}
