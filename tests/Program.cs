using Mlic.Native.Tests.Gpu;
using Mlic.Native.Tests.Gpu.Cuda;

namespace Mlic.Native.Tests;

/// <summary>
/// The test assembly as a program, for the tests that need a process of their own: one with a driver, or with no other threads.
/// </summary>
internal static class Program
{
    public static string Assembly => typeof(Program).Assembly.Location;

    /// <summary>Keeps the tool's record of its outputs out of the user's own folder.</summary>
    [System.Runtime.CompilerServices.ModuleInitializer]
    public static void Initialise() => Environment.SetEnvironmentVariable("MLIC_STATE", Path.Join(AppContext.BaseDirectory, "outputs"));

    public static int Main(string[] args) =>
        args switch
        {
            [nameof(OwnAccelerator), ..] => OwnAccelerator.Run(),
            [nameof(Codec.Lifetime)] => Codec.Lifetime.Run(),
            [nameof(Codec.BudgetTests.Crowd)] => Codec.BudgetTests.Crowd(),
            _ => StandInHost.Run(args),
        };
}
