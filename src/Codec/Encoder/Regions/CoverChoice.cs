using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Regions;

/// <summary>
/// Shares a picture between the learned transform and the pixel layer, by what each really cost in the blocks that are in doubt. A block
/// in which the transform has failed goes to the layer at any price.
/// </summary>
internal sealed class CoverChoice(EncodingJob job, Survey survey, OperatingPoint point)
{
    /// <summary>What a border between two blocks is taken to cost either side, in bits. Fitted on screenshots.</summary>
    private const float BorderBits = 50;

    /// <summary>A gain or a loss that no border outweighs.</summary>
    private const float Certain = 1e9f;

    /// <summary>A photo's suspects that hold the floor are not worth a layer's time, unless they have this share of its bits.</summary>
    private const double CostlyShare = 0.4;

    /// <summary>With more than this share of a base's bits in doubt, the rest of it may not be worth its overhead.</summary>
    private const double MostShare = 0.75;

    /// <summary>Below this share of a base's bits, those under the cover are not worth a second base's time.</summary>
    private const double WastedShare = 0.03;

    /// <summary>Probes of more than this share of a picture take about as long as a whole base, which might win as it is.</summary>
    private const double MostProbedShare = 0.5;

    /// <summary>A smaller picture's second pass takes a moment, and choosing between real files is worth more than that.</summary>
    private const int FewestBlocksToProbe = 1024;

    /// <summary>The layer that was last tried, which need not be written again.</summary>
    private Cover? trial;

    /// <summary>Whether so much was in doubt that the layer alone might win.</summary>
    public bool ContestsMost { get; private set; }

    /// <summary>
    /// The transform with the cover that it will need, where that is a small part of a photo. Found ahead, from probes, it spares the
    /// photo a second pass. Otherwise, the transform as it is.
    /// </summary>
    public BaseCandidate Ahead(BaseCandidate plain)
    {
        bool[] likely = survey.LikelyFailures(point),
            doubtful = job.Grid.Map(block => likely[block] || survey.Graphics[block]);
        bool[] suspects = survey.Suspects(point);
        if (job.Grid.Length < FewestBlocksToProbe || !doubtful.Contains(true) || suspects.Count(true) > MostProbedShare * suspects.Length)
            return plain;
        if (Window.Share(Window.Over(doubtful, job.Grid), job.Grid) > MostProbedShare)
            return plain;
        bool[] sure = SureGraphics(),
            near = job.Grid.Grown(job.Grid.Map(block => doubtful[block] && !sure[block])),
            contested = job.Grid.Map(block => near[block] && !sure[block] && (doubtful[block] || suspects[block]));
        CodedBase probed = plain.Coder.Probe(contested, Window.Over(contested, job.Grid));
        return Choose(probed, contested, sure) is { } cover
            ? plain with
            {
                Cover = cover,
                Coder = plain.Coder.Without(cover.Blocks),
            }
            : plain;
    }

    /// <summary>The transform with a cover, or null if one of the two is better everywhere.</summary>
    /// <param name="coded">The base of <paramref name="plain"/>, which has no cover.</param>
    public BaseCandidate? After(BaseCandidate plain, CodedBase coded)
    {
        double BitShare(bool[] blocks) =>
            Enumerable.Range(0, blocks.Length).Sum(block => blocks[block] ? coded.Bits[block] : 0) / 8 / coded.Latent.Payload.Length;
        bool[] failed = survey.Failures(coded, point),
            suspects = survey.Suspects(point);
        bool countsSuspects = failed.Contains(true) || BitShare(suspects) > CostlyShare;
        bool[] contested = job.Grid.Map(block => failed[block] || survey.Graphics[block] || (countsSuspects && suspects[block]));
        if (!contested.Contains(true))
            return null;
        ContestsMost = 2 * contested.Count(true) > contested.Length || BitShare(contested) > MostShare;
        return !failed.Contains(false) || Choose(coded, contested, sure: new bool[contested.Length]) is not { } cover ? null
            : BitShare(cover.Blocks) < WastedShare ? plain with { Cover = cover, Known = coded }
            : plain with { Cover = cover, Coder = plain.Coder.Without(cover.Blocks) };
    }

    /// <summary>The regions of graphics that cost the layer so little that no probe is needed.</summary>
    private bool[] SureGraphics()
    {
        var sure = new bool[job.Grid.Length];
        if (!survey.Graphics.Contains(true))
            return sure;
        trial = new Cover(job, survey.Graphics, LayerForm.Exact);
        CodedLayer exact = trial.Write(trial.Blocks, point);
        foreach (List<int> region in job.Grid.Regions(survey.Graphics).Where(region => survey.RulesOutBase(exact, region)))
            region.ForEach(block => sure[block] = true);
        return sure;
    }

    private Cover? Choose(CodedBase coded, bool[] contested, bool[] sure)
    {
        bool[] covered = contested.Contains(true) ? Annealed(Gains(coded, contested, sure)) : sure;
        return covered.Contains(true) && covered.Contains(false)
            ? Cover.Cheapest(job, covered, survey.FormsFor(covered), point, trial)
            : null;
    }

    /// <summary>For each block, the bits that the layer would save.</summary>
    private float[] Gains(CodedBase coded, bool[] contested, bool[] sure)
    {
        trial = new Cover(job, contested, survey.FormsFor(contested)[0]);
        CodedLayer downward = trial.Write(contested, point);

        // A glyph is costly only where it first occurs, and leaving that one to the base would pass the cost on to the next.
        int[] upward =
            trial.Form == LayerForm.Posterised
                ? (Cover.Writer(job, contested, trial.Form, point) with { IsUpsideDown = true }).Write().Bits
                : downward.Bits;
        bool[] failed = survey.Failures(coded, point);
        double price = point.Price;
        var gains = new float[contested.Length];
        for (int block = 0; block < gains.Length; block++)
        {
            double bits = coded.Bits[block] - Math.Min(downward.Bits[block], upward[block]);
            gains[block] =
                failed[block] || sure[block] ? Certain
                : !contested[block] ? -Certain
                : (float)(bits + price * survey.Visibility(block) * (coded.Errors[block] - downward.Errors[block]));
        }
        return gains;
    }

    /// <summary>
    /// The blocks that gain, with a price on borders. Mean-field annealing finds larger regions than a search by blocks would.
    /// </summary>
    private bool[] Annealed(float[] gains)
    {
        const float Cooling = 0.9f;
        int across = job.Grid.Across;
        var leanings = new float[gains.Length];
        for (float temperature = 4 * BorderBits; temperature > 1; temperature *= Cooling)
        {
            for (int i = 0; i < gains.Length; i++)
            {
                float around =
                    (i % across > 0 ? leanings[i - 1] : 0)
                    + (i % across < across - 1 ? leanings[i + 1] : 0)
                    + (i >= across ? leanings[i - across] : 0)
                    + (i + across < gains.Length ? leanings[i + across] : 0);
                leanings[i] = Math.Clamp((gains[i] + BorderBits * around) / temperature, -1, 1);
            }
        }
        return Array.ConvertAll(leanings, leaning => leaning >= 0);
    }
}
