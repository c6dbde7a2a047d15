using Motley.Devices.Linux;
using Motley.Devices.Remote;
using Motley.Nbd.Dialing;
using Motley.Nbd.Protocol;
using Motley.Primitives;

namespace Motley.Nbd.Disks;

/// <summary>Opens exports as disks, if they are fit to be.</summary>
internal sealed class NbdDialer : IDialer
{
    public static readonly NbdDialer Instance = new();

    /// <summary>For the name, the connection and the handshake together. It is less than a report waits for a disk.</summary>
    private static readonly TimeSpan LongestDial = TimeSpan.FromSeconds(8);

    public string Resolve(string uri) => NbdUri.Parse(uri).Text;

    public string Identify(string uri) => NbdUri.Parse(uri).Identity;

    public async Task<IConnectedDisk> DialAsync(string uri, DiskAccess access)
    {
        var address = NbdUri.Parse(uri);
        var client = await ConnectAsync(address);
        var disk = new NbdDisk(client, address.Text, address.Timeout);
        if (FlawOf(client, access) is { } flaw)
        {
            await disk.DisposeAsync();
            throw new MotleyException(MotleyError.Refused, $"{address.Text} {flaw}.");
        }

        return disk;
    }

    private static string? FlawOf(NbdClient client, DiskAccess access) =>
        client.BlockBytes > Block.Bytes ? $"takes only blocks of {client.BlockBytes} bytes, and Motley writes blocks of {Block.Bytes}"
        : access != DiskAccess.Exclusive ? null
        : client.Offers(ExportFeatures.ReadOnly) ? "is exported read-only"
        : !client.Offers(ExportFeatures.Flush) ? "cannot flush, so nothing written to it would be known to be safe"
        : null;

    private static async Task<NbdClient> ConnectAsync(NbdUri address)
    {
        var limit = address.Timeout < LongestDial ? address.Timeout.Value : LongestDial;
        using var patience = new CancellationTokenSource();
        var connecting = NbdClient.ConnectAsync(address.Server, address.Export, address.Tls, patience.Token);
        await ((Task)connecting.WaitWhileRunningAsync(limit)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!connecting.IsCompleted)
        {
            await patience.CancelAsync();
        }

        try
        {
            return await connecting;
        }
        catch (OperationCanceledException)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"The server of {address.Text} did not answer in {limit.TotalSeconds} s. " +
                "It may be frozen, out of reach, or busy with another client.");
        }
    }
}
