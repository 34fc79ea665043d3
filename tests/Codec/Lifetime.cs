namespace Mlic.Native.Tests.Codec;

/// <summary>Watches the threads of a process that has nothing else to do. <see cref="ModelSharingTests"/> runs it.</summary>
internal static class Lifetime
{
    public static int Run()
    {
        static int Workers() => Directory.GetDirectories("/proc/self/task").Count(task => NameOf(task) == "mlic worker");
        using (var first = new MlicCodec(new() { Threads = 5, Device = MlicDevice.Cpu }))
        {
            using (var second = new MlicCodec(new() { Threads = 5, Device = MlicDevice.Cpu }))
                second.Encode(new byte[3], new PixelLayout(1, 1), new() { Step = 1 });
            first.Encode(new byte[3], new PixelLayout(1, 1), new() { Step = 1 });
            Assert.Equal(4, Workers());
        }

        // A thread that has been joined is still listed for a moment.
        Assert.True(SpinWait.SpinUntil(() => Workers() == 0, TimeSpan.FromSeconds(20)));
        Assert.DoesNotContain(AppDomain.CurrentDomain.GetAssemblies(), assembly => assembly.GetName().Name == "ILGPU");
        return 0;
    }

    private static string NameOf(string task)
    {
        try
        {
            return File.ReadAllText(Path.Join(task, "comm")).Trim();
        }
        catch (IOException)
        {
            return null;
        }
    }
}
