using Mlic.Native.Layers;

namespace Mlic.Native.Tests.Families;

/// <summary>Notes each group's prediction, and answers with the values of some latent.</summary>
/// <param name="latentOf">The latent that each group, counted from 0, is taken from.</param>
internal sealed class Spy(Executor ops, Func<int, Tensor> latentOf) : ILatentCoder
{
    public List<int[]> Predictions { get; } = [];

    /// <summary>The index in the latent of every value asked for.</summary>
    public List<int> Coded { get; } = [];

    public static int[] Words(Prediction p) =>
        [.. new[] { p.Means, p.Scales, p.Offsets, p.Logits }.Where(t => t.Exists).SelectMany(t => t.Words())];

    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        (Tensor latent, Tensor means) = (latentOf(Predictions.Count), prediction.Means);
        Predictions.Add(Words(prediction));
        for (int n = 0; n < means.Shape.Positions; n++)
        {
            means.Layout.Locate(n, out int y, out int x);
            Coded.AddRange(Enumerable.Range((y * latent.Width + x) * latent.Channels + firstChannel, means.Channels));
        }
        return ops.Mask(latent.Slice(firstChannel, means.Channels), means.Lattice);
    }

    public void FinishSlice(int index, Tensor slice) { }
}
