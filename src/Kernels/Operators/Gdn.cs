namespace Mlic.Native.Kernels.Operators;

/// <summary>
/// Generalised divisive normalisation: <c>x[i] / sqrt(beta[i] + sum_j gamma[i, j] x[j]^2) + residual</c>. The inverse
/// multiplies. Beta and gamma are stored as square roots, which keeps them positive in training.
/// </summary>
internal sealed class Gdn(string name, Parameter betaRoot, Parameter gammaRoot, bool inverse) : Operator(name)
{
    /// <summary>sqrt(1e-6 + 2^-36).</summary>
    public const float BetaRootFloor = 0.0010000073f;

    /// <summary>2^-18.</summary>
    public const float GammaRootFloor = 1f / (1 << 18);

    /// <summary>The largest root whose square is a weight that fixed point can hold.</summary>
    public const float RootCeiling = 90;

    /// <summary>Taken from the square of a root.</summary>
    public const float Pedestal = GammaRootFloor * GammaRootFloor;

    public Parameter BetaRoot { get; } = betaRoot;

    public Parameter GammaRoot { get; } = gammaRoot;

    public Parameter Beta { get; } = new Squared(betaRoot, BetaRootFloor, betaRoot.Dimensions);

    /// <summary>Shaped as the weight of a 1x1 convolution.</summary>
    public Parameter Gamma { get; } = new Squared(gammaRoot, GammaRootFloor, [betaRoot.Count, 1, 1, betaRoot.Count]);

    public override Parameter[] Parameters => [GammaRoot, BetaRoot];

    public bool Inverse { get; } = inverse;

    public int Channels => Beta.Count;

    public Tensor Forward(IOperators ops, Tensor x, Tensor residual = default) => ops.Apply(this, new Call([x]) { Residual = residual });

    public override long MultiplyAdds(in Call call, in Shape output) => output.Size * Channels;

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);

    /// <summary>Each step is one correctly rounded single-precision operation, so the result is the same everywhere.</summary>
    private sealed class Squared(Parameter root, float floor, int[] dimensions) : Parameter(root.Name, dimensions)
    {
        public override void Read(int start, Span<float> values)
        {
            root.Read(start, values);
            foreach (ref float value in values)
            {
                float bounded = Math.Clamp(value, floor, RootCeiling);
                value = bounded * bounded - Pedestal;
            }
        }
    }
}
