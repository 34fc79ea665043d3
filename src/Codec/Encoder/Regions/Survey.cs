using Mlic.Native.Encoder.Candidates;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Regions;

/// <summary>
/// A look at a picture before any of it is coded. It decides nothing about the file: it says which blocks are worth measuring, and in
/// which the pixel layer is worth a try.
/// </summary>
internal sealed class Survey
{
    /// <summary>
    /// A block's risk is the most error that a working model should leave in it. Models fail on fine colour, which their latent has no
    /// room for, and on strong patterns of single pixels. These weights are a third above the least that covered every failure of the
    /// built-in models on 160 hard synthetic pictures.
    /// </summary>
    private const float ColourRisk = 2.5f,
        GreyRisk = 0.2f;

    /// <summary>A failure spills into the blocks around it, with this much of its strength.</summary>
    private const float Spill = 0.25f;

    /// <summary>
    /// Beside the suspects and the block with the most risk, one in this many is measured, in case the model is no good at all.
    /// </summary>
    private const int BlocksPerSample = 4096;

    /// <summary>A block within 3 dB of the floor and beyond its risk shows that risks do not hold for this model or this picture.</summary>
    private const double NearFloor = 0.5;

    /// <summary>In floors. A photo's blocks hardly ever have this risk.</summary>
    private const double LikelyRisk = 3;

    /// <summary>A window's errors are not quite the whole synthesis's, so a block this near the floor counts as under it: 0.2 dB.</summary>
    private const double Allowance = 1.05;

    /// <summary>Chosen by eye, on pages in photos at quality 20.</summary>
    private const double FlatVisibility = 4;

    /// <summary>With fewer blocks like a photo's than this share, the layer is quick enough to be tried before the transform.</summary>
    private const double StrayShare = 0.02;

    /// <summary>For a sharp picture the transform spends well over this on each pixel of an abrupt edge.</summary>
    private const double BitsPerEdge = 2;

    /// <summary>The layer takes a few milliseconds for this many blocks.</summary>
    private const int FewBlocks = 64;

    /// <summary>Of a picture's pixels. Only a photo on a plain backdrop has this many that are predictable.</summary>
    private const double PlainShare = 0.6;

    private readonly EncodingJob job;
    private readonly BlockStatistics[] blocks;

    /// <summary>Each block's visible colour samples.</summary>
    private readonly int[] samples;

    /// <summary>For each block, as a mean square in the picture's levels.</summary>
    private readonly float[] risks;

    public Survey(EncodingJob job)
    {
        this.job = job;
        blocks = BlockStatistics.Of(job);
        Graphics = GraphicsSearch.Find(job, blocks);
        samples = new int[blocks.Length];
        risks = new float[blocks.Length];
        for (int block = 0; block < blocks.Length; block++)
        {
            samples[block] = blocks[block].Pixels * job.Picture.Layout.Format.Colours();
            float own = (ColourRisk * blocks[block].FineColour + GreyRisk * blocks[block].FineGrey) / Math.Max(1, blocks[block].Pixels);
            foreach (int near in job.Grid.Around(block))
                risks[near] = Math.Max(risks[near], near == block ? own : Spill * own);
        }
    }

    public bool[] Graphics { get; }

    public bool IsAllGraphics => Graphics.Count(false) <= StrayShare * Graphics.Length;

    /// <summary>
    /// Whether a lossless file might be smaller than the transform's, although no graphics were found. Faint text and smooth drawings
    /// have no abrupt edges, and a small picture has too few to recur.
    /// </summary>
    public bool MayBeCheapToKeep =>
        blocks.Length <= FewBlocks || blocks.Sum(block => (long)block.Predictable) >= PlainShare * blocks.Sum(block => (long)block.Pixels);

    /// <summary>
    /// The blocks whose risk reaches the floor, or the usual quality's if that is higher: the layer may be far cheaper there even where the
    /// model does not fail. With hot pixels all are, since the model is far from its own steps.
    /// </summary>
    public bool[] Suspects(OperatingPoint point)
    {
        double most = job.White == job.Picture.Peak ? Math.Min(point.MostError, point.UsualMostError) : -1;
        return job.Grid.Map(block => risks[block] > most);
    }

    /// <summary>The suspects, the graphics with their surroundings, and a few samples.</summary>
    /// <param name="covered">Blocks that the base does not give.</param>
    public bool[] ToMeasure(OperatingPoint point, bool[] covered)
    {
        bool[] suspects = Suspects(point),
            measured = job.Grid.Grown(Graphics);
        int riskiest = Math.Max(0, Array.IndexOf(covered, false));
        for (int block = 0; block < measured.Length; block++)
        {
            measured[block] = !covered[block] && (measured[block] || suspects[block] || block % BlocksPerSample == BlocksPerSample / 2);
            riskiest = !covered[block] && risks[block] > risks[riskiest] ? block : riskiest;
        }
        measured[riskiest] = true;
        return measured;
    }

    /// <summary>The blocks whose risk is so high that the model has more likely failed than not.</summary>
    public bool[] LikelyFailures(OperatingPoint point)
    {
        double likely = LikelyRisk * point.MostError;
        return job.Grid.Map(block => risks[block] > likely);
    }

    /// <summary>The measured blocks that lie under the floor.</summary>
    public bool[] Failures(CodedBase coded, OperatingPoint point)
    {
        double most = point.MostError / Allowance;
        return job.Grid.Map(block => coded.Errors[block] > most * samples[block]);
    }

    /// <summary>Whether a base has gone wrong where it should not have, so that all of it must be measured.</summary>
    public bool IsBeliedBy(CodedBase coded, OperatingPoint point, bool[] covered)
    {
        double near = NearFloor * point.MostError;
        return coded.Measured.Contains(false)
            && job.Grid.Map(block => !covered[block] && coded.Errors[block] > Math.Max(risks[block], near) * samples[block]).Contains(true);
    }

    /// <summary>What an error counts in a block, against one in a photo. Flat colour shows a block of another shade as a patch.</summary>
    public double Visibility(int block) =>
        Graphics[block] ? double.Lerp(1, FlatVisibility, (double)blocks[block].Predictable / Math.Max(1, blocks[block].Pixels)) : 1;

    /// <summary>The forms that are worth trying for a layer over some blocks, from the likeliest.</summary>
    public LayerForm[] FormsFor(bool[] covered)
    {
        int all = covered.Count(true),
            drawn = job.Grid.Map(block => covered[block] && Graphics[block]).Count(true);
        return 2 * drawn < all ? [LayerForm.Textured, LayerForm.Posterised]
            : drawn < (1 - StrayShare) * all ? [LayerForm.Posterised, LayerForm.Textured]
            : [LayerForm.Posterised, LayerForm.Exact];
    }

    /// <summary>Whether an exact layer is so cheap, and so nearly all edges, that the transform could gain nothing for its time.</summary>
    /// <param name="region">The blocks to judge. Null is all.</param>
    public bool RulesOutBase(CodedLayer exact, IEnumerable<int>? region = null)
    {
        const double FlatBitsPerBlock = 1,
            SmoothShare = 0.1;
        double edges = 0,
            smoothBits = 0,
            flatBits = 0,
            bits = 0;
        foreach (int block in region ?? Enumerable.Range(0, blocks.Length))
        {
            edges += blocks[block].Edges;
            smoothBits += blocks[block].Edges == 0 ? exact.Bits[block] : 0;
            flatBits += FlatBitsPerBlock;
            bits += exact.Bits[block];
        }
        return bits <= BitsPerEdge * edges + flatBits && smoothBits <= SmoothShare * bits + flatBits;
    }
}
