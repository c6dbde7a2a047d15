using System.Collections.Concurrent;
using System.Net;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace Motley.Nbd.Tests.Fixtures;

/// <summary>A server on a socket of its own, with a clock that stands still and a log that can be read.</summary>
internal sealed class TestServer : IAsyncDisposable, ILogger
{
    private readonly ConcurrentQueue<RawClient> _clients = [];
    private readonly EndPoint _endPoint;

    public TestServer(params INbdExport[] exports)
    {
        Exports = () => exports;
        Server = new NbdServer(() => Exports(), this, Time);
        var listener = NbdListener.ClaimUnixSocket(SocketPath);
        _endPoint = listener.EndPoint;
        Server.Start(listener);
    }

    public TempFolder Folder { get; } = new();

    public FakeTimeProvider Time { get; } = new();

    public ConcurrentQueue<(LogLevel Level, string Message, Exception Failure)> Log { get; } = [];

    public Func<IReadOnlyList<INbdExport>> Exports { get; set; }

    public NbdServer Server { get; }

    public string SocketPath => Path.Combine(Folder.Path, "nbd.sock");

    public string Uri(string export = "") => $"nbd+unix:///{export}?socket={SocketPath}";

    /// <summary>A client that has sent nothing yet. It is closed with the server.</summary>
    public RawClient Connect(EndPoint to = null, IPAddress from = null)
    {
        var client = new RawClient(to ?? _endPoint, from);
        _clients.Enqueue(client);
        return client;
    }

    public RawClient Open(bool structured = true, string export = "") => Connect().Open(structured, export);

    public async ValueTask DisposeAsync()
    {
        foreach (var client in _clients)
        {
            client.Dispose();
        }

        await Server.StopAsync().WaitAsync(Eventually.Patience);
        Folder.Dispose();
    }

    void ILogger.Log<T>(LogLevel level, EventId id, T state, Exception failure, Func<T, Exception, string> format) =>
        Log.Enqueue((level, format(state, failure), failure));

    bool ILogger.IsEnabled(LogLevel level) => true;

    IDisposable ILogger.BeginScope<T>(T state) => null;
}
