using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace Motley.Cli.Web;

/// <summary>Kestrel with no host around it, so that it reads no settings from files or the environment and takes no signals.</summary>
internal sealed class WebServer : IHttpApplication<HttpContext>, IAsyncDisposable
{
    public const int MostConnections = 256;

    private const int MostBufferedBytes = 64 << 10;

    /// <summary>For a request to begin, and again for it to be complete.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly KestrelServer _kestrel;
    private readonly HttpRoutes _site;

    private WebServer(PagePort port, HttpRoutes site)
    {
        var options = new KestrelServerOptions
        {
            AddServerHeader = false,
            Limits =
            {
                MaxConcurrentConnections = MostConnections,
                KeepAliveTimeout = Patience,
                RequestHeadersTimeout = Patience,
                MaxRequestBodySize = 0,
            },
        };
        options.Listen(port.Address, listener => listener.Protocols = HttpProtocols.Http1);
        var transport = new SocketTransportOptions
        {
            CreateBoundListenSocket = _ => port.Socket,
            MaxReadBufferSize = MostBufferedBytes,
            MaxWriteBufferSize = MostBufferedBytes,
        };
        var silence = NullLoggerFactory.Instance;
        (_site, _kestrel) = (site, new(Options.Create(options), new SocketTransportFactory(Options.Create(transport), silence), silence));
    }

    public static async Task<WebServer> StartAsync(PagePort port, HttpRoutes site)
    {
        var server = new WebServer(port, site);
        await server._kestrel.StartAsync(server, CancellationToken.None);
        return server;
    }

    /// <summary>Waits for no visitor.</summary>
    public async ValueTask DisposeAsync()
    {
        await _kestrel.StopAsync(new CancellationToken(canceled: true));
        _kestrel.Dispose();
    }

    HttpContext IHttpApplication<HttpContext>.CreateContext(IFeatureCollection contextFeatures) => new DefaultHttpContext(contextFeatures);

    Task IHttpApplication<HttpContext>.ProcessRequestAsync(HttpContext context) => _site.AnswerAsync(context);

    void IHttpApplication<HttpContext>.DisposeContext(HttpContext context, Exception? exception)
    {
    }
}
