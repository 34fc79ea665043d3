using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training.Schedules;

/// <summary>
/// For gated models: one phase, whose batches grow with the root of the pixels seen. An older model has less to gain from each step, and
/// more to lose from its noise. All follows the model's own age, so a fine-tuning goes on where the model's last run was.
/// </summary>
internal sealed class GrowingSchedule(Recipe recipe) : Schedule(recipe)
{
    /// <summary>The pixels of a young model's batch, and the megapixels for which it stays young.</summary>
    private const double FirstBatch = 6 * 192 * 192,
        Youth = 400;

    /// <summary>Crops grow only while a batch still has this many, each at another step.</summary>
    private const int FewestCrops = 8;

    public override bool Averages => true;

    public override Stage At(Age age)
    {
        double youths = Math.Max(1, age.Megapixels / Youth),
            pixels = FirstBatch * Math.Sqrt(youths);
        int side =
            Recipe.CropSize
            ?? (age.Progress >= 0.9 || pixels >= FewestCrops * 384 * 384 ? 384 : pixels >= FewestCrops * 256 * 256 ? 256 : 192);
        int crops = Recipe.BatchSize ?? 2 * (int)Math.Max(2, Math.Round(pixels / Math.Pow(Math.Max(side, 192), 2) / 2));

        // For the same noise in the weights, Adam's rate grows with the root of the batch. The natural-gradient step does that by itself.
        double cooling = Math.Pow(youths, -0.4),
            growth = Math.Max(1, (double)crops * side * side / FirstBatch);
        Stage stage = Common(age, age.Step);
        return stage with
        {
            CropSize = side,
            BatchSize = crops,
            Rates = stage.Rates * new LearningRates((float)Math.Min(1, cooling * Math.Sqrt(growth)), (float)cooling),
            Phase = Phase.Growing,
        };
    }
}
