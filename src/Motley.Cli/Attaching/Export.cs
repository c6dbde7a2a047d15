using Motley.Cli.Control;

namespace Motley.Cli.Attaching;

/// <summary>A served volume, as a client on this host reaches it without TLS.</summary>
internal sealed record Export(string Pool, string Volume, ServerInfo Server, string Uri)
{
    public static Export Of(string pool, string volume, ServerInfo server) => new(
        pool,
        volume,
        server,
        server.UrisOf(volume).FirstOrDefault(uri => uri.Split(':')[0] is "nbd+unix" or "nbd") ?? throw new MotleyException(
            MotleyError.Refused,
            $"Pool '{pool}' is served only over TLS. Nothing was changed. Restart its server with --socket PATH as well."));
}
