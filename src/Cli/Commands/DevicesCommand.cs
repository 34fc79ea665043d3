using System.Text.Json.Nodes;
using Mlic.Native.Kernels;
using Mlic.Native.Pipeline;
using Mlic.Native.Verification;

namespace Mlic.Native.Cli.Commands;

internal sealed class DevicesCommand() : ToolCommand("devices", "List the back ends, and whether each passes the known-answer test")
{
    public override int Run(Invocation call)
    {
        var devices = new List<(string Name, bool Usable, string Status)>();
        foreach (
            IKernels opened in Backends.Present(call.Threads, absent: (api, reason) =>
                devices.Add((api.ToString().ToLowerInvariant(), false, reason))
            )
        )
        {
            using IKernels kernels = opened;
            string? fault = KnownAnswer.Check(kernels);
            devices.Add((kernels.Name, fault is null, fault is null ? "ready" : $"fails the known-answer test: {fault}"));
        }
        int width = devices.Max(device => device.Name.Length) + 2;
        call.Report(
            () => string.Join(Environment.NewLine, devices.Select(device => Terminal.Escape(device.Name.PadRight(width) + device.Status))),
            () =>
                new JsonObject
                {
                    ["threads"] = call.Threads,
                    ["devices"] = new JsonArray([
                        .. devices.Select(d => new JsonObject
                        {
                            ["name"] = d.Name,
                            ["usable"] = d.Usable,
                            ["status"] = d.Status,
                        }),
                    ]),
                }
        );
        return Tool.Success;
    }
}
