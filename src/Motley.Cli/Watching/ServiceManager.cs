using System.Net.Sockets;
using System.Text;
using Microsoft.Extensions.Logging;
using Motley.Cli.Output;
using Motley.Format;

namespace Motley.Cli.Watching;

/// <summary>Tells systemd how the server is doing, as sd_notify(3) describes: each message is a datagram of NAME=VALUE lines.</summary>
internal sealed class ServiceManager(ILogger log)
{
    public const string Variable = "NOTIFY_SOCKET";

    /// <summary>systemd ignores a message of more than 4,096 bytes.</summary>
    private const int LongestStatus = 1000;

    /// <summary>systemd's queue may be full for a moment while the machine boots, and readiness must not be dropped then.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly string _address = Environment.GetEnvironmentVariable(Variable) ?? "";
    private bool _hasComplained;

    public bool IsPresent => _address is not "";

    public Task ReadyAsync(string status) => SendAsync("READY=1\n", status);

    public Task StatusAsync(string status) => SendAsync("", status);

    public Task StoppingAsync(string status) => SendAsync("STOPPING=1\n", status);

    private async Task SendAsync(string change, string status)
    {
        if (!IsPresent)
        {
            return;
        }

        try
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
            using var patience = new CancellationTokenSource(Patience);
            socket.Connect(new UnixDomainSocketEndPoint(_address is ['@', .. var name] ? $"\0{name}" : _address));
            var message = $"{change}STATUS={Fields.Shorten(Quoting.Printable(status), LongestStatus)}\n";
            await socket.SendAsync(Encoding.UTF8.GetBytes(message), patience.Token);
        }
        catch (Exception failure) when (failure is SocketException or ArgumentException or OperationCanceledException)
        {
            if (!Interlocked.Exchange(ref _hasComplained, true))
            {
                log.NotNotified(_address, failure is OperationCanceledException ? "it takes no messages" : "nothing listens there");
            }
        }
    }
}
