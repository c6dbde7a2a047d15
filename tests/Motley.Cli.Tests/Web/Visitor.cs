using System.Net.Sockets;
using System.Text;
using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Web;

internal sealed record Sample(string Name, Dictionary<string, string> Labels, double Value);

/// <summary>A client of a server's page that sends exactly what it is told to.</summary>
internal sealed class Visitor(Running server)
{
    private const string Parser = """
        import json, sys
        from prometheus_client.parser import text_string_to_metric_families as parse
        print(json.dumps([sample[:3] for family in parse(sys.stdin.buffer.read().decode()) for sample in family.samples]))
        """;

    public Uri Url { get; } = new(server.AwaitLine("http://"));

    /// <summary>Sends some text and leaves the connection open.</summary>
    public Socket Begin(string text)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { ReceiveTimeout = (int)Eventually.Patience.TotalMilliseconds };
        socket.Connect(Url.Host, Url.Port);
        socket.Send(Encoding.UTF8.GetBytes(text));
        return socket;
    }

    /// <summary>The whole answer, or nothing if the server hung up.</summary>
    public string Ask(string path = "/", string method = "GET", string host = "localhost")
    {
        try
        {
            using var stream = new NetworkStream(Begin($"{method} {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n"), true);
            return new StreamReader(stream).ReadToEnd();
        }
        catch (Exception failure) when (failure is IOException or SocketException)
        {
            return "";
        }
    }

    /// <summary>As Prometheus's own library for Python reads them.</summary>
    public List<Sample> Metrics() =>
    [
        .. JsonNode.Parse(Tool.Feed(Ask("/metrics").Split("\r\n\r\n", 2)[1], "/usr/bin/python3", "-c", Parser)).AsArray().Select(sample =>
            new Sample((string)sample[0], sample[1].AsObject().ToDictionary(pair => pair.Key, pair => $"{pair.Value}"), (double)sample[2])),
    ];
}
