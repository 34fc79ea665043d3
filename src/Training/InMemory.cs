namespace Mlic.Native.Training;

/// <summary>A model in training holds every parameter in memory.</summary>
internal static class InMemory
{
    /// <summary>The parameter's own values, to change in place.</summary>
    public static float[] Values(this Parameter parameter) => ((ArrayParameter)parameter).Values;
}
