namespace Mlic.Native.Kernels.Host;

/// <summary>How kernels ask to be compiled.</summary>
internal static class Jit
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// A loop over vectors. It skips the unoptimised first tier, where the lane types' methods are real calls, and stays a
    /// method of its own, with all the registers and its own inlining budget.
    /// </summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
}
