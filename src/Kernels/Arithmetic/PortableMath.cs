namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// Transcendental functions built from IEEE addition, multiplication and division alone. <see cref="Math.Exp"/> and its kin
/// differ between platforms in the last bit, so every table that reaches the decoder is made with these.
/// </summary>
internal static class PortableMath
{
    private const double Ln2 = 0.6931471805599453;
    private const double InverseRootTwoPi = 0.3989422804014327;

    public static double Exp(double x)
    {
        x = Math.Clamp(x, -700, 700);
        double twos = Math.Round(x / Ln2),
            rest = x - twos * Ln2,
            sum = 1;
        for (int n = 14; n > 0; n--)
            sum = 1 + sum * (rest / n);
        return Math.ScaleB(sum, (int)twos);
    }

    public static double Tanh(double x) => 1 - 2 / (Exp(2 * x) + 1);

    public static double Sigmoid(double x) => 1 / (1 + Exp(-x));

    /// <summary>log(1 + e^x), by the series of artanh.</summary>
    public static double Softplus(double x)
    {
        double small = Exp(-Math.Abs(x)),
            ratio = small / (2 + small),
            sum = 0;
        for (int n = 39; n > 0; n -= 2)
            sum = sum * ratio * ratio + 1.0 / n;
        return Math.Max(x, 0) + 2 * ratio * sum;
    }

    /// <summary>The standard normal distribution's mass above <paramref name="x"/> >= 0, to about 1e-15.</summary>
    public static double NormalTail(double x)
    {
        if (x > 8)
            return 0;
        double term = x,
            sum = x;
        for (int n = 3; term > 1e-17 * sum; n += 2)
        {
            term *= x * x / n;
            sum += term;
        }
        return Math.Max(0, 0.5 - sum * InverseRootTwoPi * Exp(-0.5 * x * x));
    }
}
