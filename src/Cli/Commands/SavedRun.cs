using System.Text.Json;
using Mlic.Native.Evaluation.Measuring;

namespace Mlic.Native.Cli.Commands;

/// <summary>What an earlier <c>kernels --json</c> printed.</summary>
internal sealed record SavedRun(string Version, string System, SavedRun.Device[] Devices)
{
    private static readonly JsonSerializerOptions Strict = new(JsonSerializerDefaults.Web)
    {
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    public string Origin => $"mlic {Version} on {System}";

    public static SavedRun Read(byte[] file)
    {
        try
        {
            return JsonSerializer.Deserialize<SavedRun>(new StreamReader(new MemoryStream(file)).ReadToEnd(), Strict)
                ?? throw new JsonException();
        }
        catch (JsonException error)
        {
            throw new InvalidDataException("it is not what 'mlic kernels --json' prints", error);
        }
    }

    /// <summary>A result's speed over that of the same kernel here, if there is one; and whether that is beyond their spreads.</summary>
    public (double Ratio, bool IsClear)? Compare(DeviceReport report, KernelResult result) =>
        Array
            .Find(Devices, device => device?.Name == report.Device)
            ?.Kernels.FirstOrDefault(kernel => kernel?.Name == result.Name && kernel.Variant == result.Variant)
            is { Seconds: > 0 } old
            ? (old.Seconds / result.Time.Seconds, Math.Abs(Math.Log(old.Seconds / result.Time.Seconds)) > old.Spread + result.Time.Spread)
            : null;

    internal sealed record Device(string Name, Kernel[] Kernels);

    internal sealed record Kernel(string Name, string Variant, double Seconds, double Spread = 0);
}
