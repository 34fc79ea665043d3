using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Encoder;

/// <summary>
/// A synthesis does not quite undo its analysis, and at fine steps that error outweighs the quantiser's. So the latent is synthesised and
/// analysed again, and most of what that trip changes is taken off it beforehand.
/// </summary>
internal static class Feedback
{
    /// <summary>Some of the change is meant: the analysis shrinks what is not worth its bits.</summary>
    private const double MostShare = 0.75;

    /// <summary>Changes a float latent in place, which is safe since each row is read before it is written.</summary>
    public static void Apply(Session session, Tensor latent, Step step, TileChoice tiles)
    {
        double share = Share(session.Model, step);
        if (share < Step.Finest)
            return;

        CodecModel networks = session.Networks;
        Tensor Network(StripPlan plan)
        {
            Tensor coded = plan.Convert(networks.ToCodedUnits(plan, plan.Input, step), NumberFormat.Fixed),
                picture = networks.Synthesis.Forward(TileChoice.Apply(plan, tiles.Synthesis), coded, step),
                again = networks.Analysis.Forward(plan, plan.Convert(picture, NumberFormat.Float), step);
            return plan.Add(plan.Input, plan.Multiply(plan.Subtract(plan.Input, again), Step.Nearest(share)));
        }
        var whole = new WholeTensor(session.Executor, latent);
        new Transform(session.Executor, latent.Shape, BlockGrid.Side, Network).Run(latent.Height, whole, whole);
    }

    /// <summary>
    /// It grows from nothing at the default quality to the most at half that step, so that a search meets no jump. A model for the squared
    /// error gains too little to repay the time.
    /// </summary>
    private static double Share(Model model, Step step) =>
        model.IsVisual && model.Networks.Analysis.AdaptsToStep
            ? MostShare * Math.Min(1, Math.Log2(model.StepAt(model.Description.DefaultQuality).Value / step.Value))
            : 0;
}
