using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using System.Text;

namespace Mlic.Native.Cli;

/// <summary>What a reader must know of where a result came from.</summary>
internal static class Machine
{
    /// <summary>With the commit, if the build knew it.</summary>
    public static string Version =>
        typeof(MlicCodec).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    public static string Build =>
        $"mlic {Version}, {typeof(MlicCodec).Assembly.GetCustomAttribute<AssemblyConfigurationAttribute>()!.Configuration}, "
        + RuntimeInformation.FrameworkDescription;

    public static string Description => $"{Processor()}, {Environment.ProcessorCount} processors, {RuntimeInformation.OSDescription}";

    /// <summary>A virtual machine often gives only a brand, and then the family and model tell the generation.</summary>
    private static string Processor()
    {
        if (!X86Base.IsSupported)
            return $"{RuntimeInformation.ProcessArchitecture}";
        var name = new List<int>();
        for (uint leaf = 0x8000_0002; leaf <= 0x8000_0004; leaf++)
        {
            (int a, int b, int c, int d) = X86Base.CpuId((int)leaf, 0);
            name.AddRange([a, b, c, d]);
        }
        int signature = X86Base.CpuId(1, 0).Eax,
            family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF),
            model = signature >> 4 & 0xF | signature >> 12 & 0xF0;
        string brand = Encoding.ASCII.GetString(MemoryMarshal.AsBytes(name.ToArray().AsSpan())).Trim('\0', ' ');
        return $"{brand} (family {family}, model {model})";
    }
}
