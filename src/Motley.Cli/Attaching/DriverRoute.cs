using System.Net;
using System.Text.RegularExpressions;

namespace Motley.Cli.Attaching;

/// <summary>The kernel's own NBD driver. nbd-client shakes hands with the server, gives the kernel the socket, and ends.</summary>
internal sealed partial class DriverRoute(Machine machine) : IRoute
{
    private const string Program = "nbd-client";
    private const string Advice = "To see what the kernel says: dmesg | tail";

    private bool HasDriver => Directory.Exists(machine.PathOf("/sys/module/nbd"));

    private string Client => machine.Require(Program, package: Program);

    [GeneratedRegex(@"Connected (/dev/nbd\d+)")]
    private static partial Regex Connected { get; }

    /// <summary>Whether to go this way: there is a driver, and either its client or no other way.</summary>
    public async Task<bool> IsBestAsync()
    {
        if (!machine.Has(Program) && machine.Has(FuseRoute.Program))
        {
            return false;
        }

        if (!HasDriver && machine.Has("modprobe"))
        {
            await Machine.TryRunAsync(machine.Require("modprobe", package: "kmod"), "nbd");
        }

        return HasDriver;
    }

    public async Task<Attachment> ConnectAsync(Export export)
    {
        // With no timeout the kernel waits for a slow request, and does not fail it. The default block could cut off the last sector.
        var said = await Machine.RunAsync(Client, [.. AddressOf(export), "-name", export.Volume, "-block-size", "512"], Advice);
        var device = Connected.Match(said).Groups[1].Value;
        return device is not "" && MarkOf(device) is not "" and var mark
            ? new Attachment(device, mark)
            : throw Machine.Failed(Program, $"it named no connected device: {said}", Advice);
    }

    /// <summary>The id of the nbd-client that connected it.</summary>
    public string MarkOf(string device) => machine.Attribute(device, "pid");

    public Task DisconnectAsync(string device) => Machine.RunAsync(Client, ["-d", device], Advice);

    private static string[] AddressOf(Export export)
    {
        if (export.Server.SocketPath is { } path)
        {
            return ["-unix", path];
        }

        var address = IPEndPoint.Parse(export.Server.TcpAddress!);
        return [$"{address.Address}", $"{address.Port}"];
    }
}
