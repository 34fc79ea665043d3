using Mlic.Native.Encoder.Candidates;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Regions;

/// <summary>The blocks of a base that a layer takes over, and the form of that layer.</summary>
internal sealed class Cover(EncodingJob job, bool[] blocks, LayerForm form)
{
    private (bool[] Covered, OperatingPoint Point, CodedLayer Layer)? last;

    public bool[] Blocks => blocks;

    public LayerForm Form => form;

    /// <summary>The cover whose form costs least at an operating point.</summary>
    /// <param name="known">A cover that has been written there already, which may have these very blocks.</param>
    public static Cover Cheapest(EncodingJob job, bool[] blocks, IEnumerable<LayerForm> forms, OperatingPoint point, Cover? known = null)
    {
        double Cost(Cover cover) => cover.Write(blocks, point) is var layer ? point.Cost(layer.Bytes.Length, layer.Errors.Sum()) : 0;
        Cover? best = known?.Blocks.SequenceEqual(blocks) == true ? known : null;
        LayerForm? tried = best?.Form;
        foreach (LayerForm form in forms.Where(form => form != tried))
        {
            if (Writer(job, blocks, form, point).Write(best is null ? long.MaxValue : (long)(Cost(best) / 8)) is not { } layer)
                continue;
            var cover = new Cover(job, blocks, form) { last = (blocks, point, layer) };
            best = best is null || Cost(cover) < Cost(best) ? cover : best;
        }
        return best!;
    }

    public static LayerWriter Writer(EncodingJob job, bool[] covered, LayerForm form, OperatingPoint point) =>
        form.Apply(job.Colours with { Kept = Array.ConvertAll(covered, isCovered => !isCovered), Progress = job.Stage(0.1) }, point);

    /// <param name="covered">These blocks, and any more that the base has failed in.</param>
    public CodedLayer Write(bool[] covered, OperatingPoint point)
    {
        bool isKnown =
            last is var (lastCovered, lastPoint, _)
            && (lastPoint == point || form == LayerForm.Exact)
            && covered.SequenceEqual(lastCovered);
        if (!isKnown)
            last = (covered, point, Writer(job, covered, form, point).Write());
        return last!.Value.Layer;
    }
}
