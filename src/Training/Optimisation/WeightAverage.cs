namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// A running mean of a model's parameters over the last few percent of its steps. It lacks most of the steps' noise, so a model that is
/// saved in the middle of a run is nearly as good as if the learning rates had decayed.
/// </summary>
internal sealed class WeightAverage(IReadOnlyList<Parameter> parameters)
{
    /// <summary>The share of the steps so far that the mean reaches back over.</summary>
    private const float Reach = 0.03f;

    private readonly float[][] means = [.. parameters.Select(parameter => parameter.ToArray())];

    /// <param name="step">Counts from 0.</param>
    public void Add(int step)
    {
        float share = 1 / Math.Max(1, Reach * step);
        for (int i = 0; i < means.Length; i++)
            TensorPrimitives.Lerp(means[i], parameters[i].Values(), share, means[i]);
    }

    /// <summary>Exchanges the parameters' values with their means.</summary>
    public void Swap()
    {
        for (int i = 0; i < means.Length; i++)
        {
            (float[] values, float[] mean) = (parameters[i].Values(), means[i]);
            for (int n = 0; n < values.Length; n++)
                (values[n], mean[n]) = (mean[n], values[n]);
        }
    }

    public void Transfer(StateArchive archive)
    {
        foreach (float[] mean in means)
            archive.Transfer<float>(mean);
    }
}
