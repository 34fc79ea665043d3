namespace Mlic.Native.Training.Initialisation;

/// <summary>
/// Starts a hyper-latent's thumbnail as the means of 4x4 positions of the first slice. From a random start it would cost bits before
/// anything read it, and collapse to a constant.
/// </summary>
internal static class ThumbnailInitialisation
{
    /// <summary>Of each halving. With two, the thumbnail is rounded to four of the latent's steps.</summary>
    private const float Gain = 0.5f;

    /// <summary>Returns the convolutions that it has set.</summary>
    public static List<Convolution> Apply(CodecModel model)
    {
        List<Convolution> layers = [.. model.Layers.Where(layer => layer.Role == Role.Thumbnail).Select(layer => (Convolution)layer.Op)];
        foreach (Convolution op in layers)
        {
            (float[] weight, _) = BlockTransform.Cleared(op);
            for (int n = 0, centre = op.Size / 2; n < 4 * op.Inputs; n++)
            {
                (int corner, int channel) = Math.DivRem(n, op.Inputs);
                (int filter, int y, int x) = op.Stride == 2 ? (channel, centre + corner / 2, centre + corner % 2) : (n, centre, centre);
                weight[((filter * op.Size + y) * op.Size + x) * op.Inputs + channel] = op.Stride == 2 ? Gain / 4 : 1 / Gain;
            }
        }
        return layers;
    }
}
