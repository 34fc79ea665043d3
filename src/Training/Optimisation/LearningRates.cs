namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// The two learning rates of an update. With Adam's moments m and v, it is <c>m / (sqrt(v) / Adam + v / Natural)</c>: about the
/// smaller of Adam's step and a natural-gradient step.
/// </summary>
/// <param name="Adam">In units where a weight is about 1.</param>
/// <param name="Natural">It limits what one direction may change the loss, and so damps the stiff ones.</param>
internal readonly record struct LearningRates(float Adam, float Natural)
{
    public static LearningRates operator *(LearningRates a, double factor) => new((float)(a.Adam * factor), (float)(a.Natural * factor));

    public static LearningRates operator *(LearningRates a, LearningRates b) => new(a.Adam * b.Adam, a.Natural * b.Natural);
}
