using System.Text.Json.Nodes;

namespace Mlic.Native.Cli.Commands;

internal sealed class DevicesCommand() : ToolCommand("devices", "List the back ends, and whether each passes the known-answer test")
{
    public override int Run(Invocation call)
    {
        call.RefuseModel("the known-answer test has its own model");
        IReadOnlyList<MlicDeviceStatus> devices = MlicDevices.List(call.Threads);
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
                            ["usable"] = d.IsUsable,
                            ["status"] = d.Status,
                        }),
                    ]),
                }
        );
        return Tool.Success;
    }
}
