using Mlic.Native.Tests.Gpu;
using Mlic.Native.Tests.Gpu.Cuda;

namespace Mlic.Native.Tests;

/// <summary>
/// The test assembly as a program, for the tests that need a process of their own: one with a driver, or with no other threads.
/// </summary>
internal static class Program
{
    public static string Assembly => typeof(Program).Assembly.Location;

    public static int Main(string[] args) =>
        args switch
        {
            [nameof(OwnAccelerator), ..] => OwnAccelerator.Run(),
            [nameof(Codec.Lifetime)] => Codec.Lifetime.Run(),
            _ => StandInHost.Run(args),
        };
}
