using System.Net;
using System.Security.Cryptography.X509Certificates;

namespace Motley.Nbd.Tests.Fixtures;

/// <summary>Gives each test a server that requires TLS on a loopback port, beside its Unix socket.</summary>
public abstract class TlsTest : IAsyncDisposable
{
    private protected TlsTest()
    {
        Server = new TestServer(Export);
        Laptop = Authority.Issue("laptop", extensions: Authority.Only(Authority.ForClients));
        Certificates = Authority.Folder(Server.Folder["server"], "server", Authority.Issue("nas"));
        var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0), new ServerTls(Certificates));
        Server.Server.Start(listener);
        Address = listener.EndPoint;
    }

    private protected MemoryExport Export { get; } = new MemoryExport("photos", 4 * MiB).FillWithNoise();

    private protected Authority Authority { get; } = new();

    private protected TestServer Server { get; }

    private protected X509Certificate2 Laptop { get; }

    /// <summary>The server's folder.</summary>
    private protected string Certificates { get; }

    private protected EndPoint Address { get; }

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        GC.SuppressFinalize(this);
        Assert.DoesNotContain(Server.Log, entry => entry.Failure is not null);
    }

    /// <summary>A client that has been greeted, and has yet to ask for TLS.</summary>
    private protected RawClient Stranger(IPAddress from = null) => Server.Connect(Address, from).Greet();

    /// <summary>A trusted client that has the export open.</summary>
    private protected RawClient Open()
    {
        var client = Stranger().StartTls(Authority, Laptop);
        Assert.Equal(RepAck, client.Go());
        return client;
    }

    private protected void AwaitLog(string part) => Eventually.True(() => Server.Log.Any(entry => entry.Message.Contains(part)));
}
