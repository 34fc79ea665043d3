using Mlic.Native.Encoder.Regions;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>
/// The learned transform, alone or with a layer over some blocks. Each of its files is checked where the model might have failed. With a
/// cover, the blocks that did fail join the layer; without one, the file is marked as unfit.
/// </summary>
internal sealed record BaseCandidate(EncodingJob Job, Survey Survey, BaseCoder Coder) : ITransformCandidate
{
    public Cover? Cover { get; init; }

    /// <summary>A base of this coder's that need not be made again.</summary>
    public CodedBase? Known { get; init; }

    public (double Finest, double Coarsest) Range => (Job.Session.Model.FinestStep, Job.Session.Model.CoarsestStep);

    /// <summary>The blocks that the layer has, whatever the base gives.</summary>
    private bool[] Covered => Cover?.Blocks ?? new bool[Job.Grid.Length];

    private Func<Step, Latents>? Source { get; init; }

    public ITransformCandidate From(Func<Step, Latents> source) => this with { Source = source };

    public Draft At(OperatingPoint point, Check check, long mostBytes = long.MaxValue)
    {
        CodedBase coded = Code(point, check);
        if (check == Check.Suspects && Survey.IsBeliedBy(coded, point, Covered))
            coded = Code(point, Check.All);

        bool[] failed = Survey.Failures(coded, point);
        bool[] covered = Cover is null ? Covered : Job.Grid.Map(block => Cover.Blocks[block] || failed[block]);
        CodedLayer? layer = Cover?.Write(covered, point);
        double error = layer?.Errors.Sum() ?? 0;
        for (int block = 0; block < covered.Length; block++)
            error += covered[block] ? 0 : coded.Errors[block];
        return new Draft(this, point, Job.Write(coded, layer), error)
        {
            Checked = coded.Measured.Contains(false) ? Check.Suspects : Check.All,
            HoldsFloor = Cover is not null || !failed.Contains(true),
            Base = coded,
            Layer = layer,
        };
    }

    private CodedBase Code(OperatingPoint point, Check check)
    {
        bool[] wanted = check == Check.All ? Job.Grid.Map(_ => true) : Survey.ToMeasure(point, Covered);
        if (
            Source is null
            && Known?.Step == point.BaseStep
            && !Job.Grid.Map(block => wanted[block] && !Known.Measured[block]).Contains(true)
        )
            return Known;
        return Coder.Code((Source ?? Coder.Analysed)(point.BaseStep), wanted);
    }
}
