namespace Mlic.Native.Kernels.Operators;

/// <summary>A quantisation step, in the Q16.16 units that a stream stores.</summary>
internal readonly record struct Step(int Units)
{
    public const double Finest = 1.0 / 64;
    public const double Coarsest = 256;

    public static Step One => new(1 << 16);

    public float Value => Units / 65536f;

    public bool IsValid => Value is >= (float)Finest and <= (float)Coarsest;

    public static Step Nearest(double value) => new((int)Math.Round(Math.Clamp(value, Finest, Coarsest) * 65536));
}
