namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>
/// SSIMULACRA 2.1, a measure of visible error by Jon Sneyers. The constants in this folder are those of cloudinary/ssimulacra2. A score
/// of 90 is about visually lossless, 70 is good, and 30 is poor.
/// </summary>
internal static class Ssimulacra2
{
    /// <summary>SSIM's constant for contrast.</summary>
    private const float Stabiliser = 0.0009f;

    /// <summary>For X, Y and B, from the finest scale on.</summary>
    private static readonly MapWeights[][] Weights =
    [
        [
            new(new(0, 0), new(0.0007376607, 0.0007793482), new(0, 0)),
            new(new(0, 1.104173), new(0.0004371156, 0.0006628483), new(0, 0.0001523163)),
            new(new(0, 1.842246), new(0.001640644, 11.44117), new(0, 0)),
            new(new(0.0007989109, 1.878759), new(0.0001768164, 10.94907), new(0, 0)),
            new(new(0.0007289347, 0.0001400342), new(0.9677937, 0.9981767), new(0, 0.0003194976)),
            new(new(0.0004550992, 0.001364877), new(0, 0), new(0, 0)),
        ],
        [
            new(new(0, 7.46689), new(0, 0), new(0, 17.44583)),
            new(new(0.0006235602, 6.683678), new(0, 0.0003772441), new(0, 1.02789)),
            new(new(225.2052, 19.21324), new(0, 0.001140152), new(0, 0.001237756)),
            new(new(176.3932, 24.43301), new(0, 0.285208), new(0, 0.0004485437)),
            new(new(0, 34.77906), new(0, 44.83563), new(0, 0)),
            new(new(0, 0), new(0, 0), new(0, 0)),
        ],
        [
            new(new(0, 0), new(0.0008680557, 0), new(0, 0)),
            new(new(0, 0.0001653381), new(0.0005313192, 0), new(0, 0)),
            new(new(0, 0.0004179172), new(0, 0.001729083), new(0, 0)),
            new(new(0.002082701, 8.826983), new(0, 23.19243), new(0, 0)),
            new(new(95.10805, 0.001228641), new(0.9863978, 171.2667), new(0.9834383, 0.9807859)),
            new(new(0, 0.0005130065), new(0, 0), new(0, 0.0001085406)),
        ],
    ];

    /// <summary>The sum that a score is made from.</summary>
    public static ErrorSum Sum { get; } =
        new([.. Weights.SelectMany((scales, channel) => scales.Select((weights, scale) => new Term(channel, scale, weights, Stabiliser)))]);

    /// <inheritdoc cref="ErrorSum.Of(PixelView, PixelView, CancellationToken)"/>
    public static double Score(PixelView original, PixelView decoded) => Score(Sum.Of(original, decoded, CancellationToken.None));

    public static double Score(double distortion)
    {
        double sum = 0.9562382616834844 * distortion,
            curved = 2.326765642916932 * sum - 0.020884521182843837 * sum * sum + 6.248496625763138e-05 * sum * sum * sum;
        return 100 - 10 * Math.Pow(Math.Max(curved, 0), 0.6276336467831387);
    }
}
