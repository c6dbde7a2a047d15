namespace Motley.Nbd.Serving;

/// <summary>
/// A server's connections. Those that have yet to show a certificate have places of their own, so they can take none from a client.
/// <code>
///   accepted with TLS ----> strangers ---- trusted ----> clients &lt;---- accepted without TLS
///                           when full, one is ousted     when full, the newcomer is refused
/// </code>
/// The one ousted is the oldest from the address that has most. So silent strangers keep nobody out, and a flood ousts its own.
/// </summary>
internal sealed class ConnectionTable
{
    private readonly Lock _gate = new();
    private readonly List<Connection> _strangers = [];
    private readonly List<Connection> _clients = [];

    public List<Connection> All()
    {
        lock (_gate)
        {
            return [.. _strangers, .. _clients];
        }
    }

    public bool TryAddClient(Connection connection)
    {
        lock (_gate)
        {
            var hasRoom = CountLive(_clients) < NbdLimits.Connections;
            if (hasRoom)
            {
                _clients.Add(connection);
            }

            return hasRoom;
        }
    }

    /// <summary>Returns the stranger that lost its place, if one did. The caller must see to its end.</summary>
    public Connection? AddStranger(Connection connection)
    {
        lock (_gate)
        {
            _strangers.Add(connection);
            if (CountLive(_strangers) <= NbdLimits.Strangers)
            {
                return null;
            }

            var ousted = _strangers.GroupBy(stranger => stranger.Peer?.Address).MaxBy(crowd => crowd.Count())!.First();
            _strangers.Remove(ousted);
            return ousted;
        }
    }

    /// <summary>Makes a client of a stranger. False if there is no room, or it has been ousted.</summary>
    public bool TryPromote(Connection stranger)
    {
        lock (_gate)
        {
            return _strangers.Contains(stranger) && TryAddClient(stranger) && _strangers.Remove(stranger);
        }
    }

    private static int CountLive(List<Connection> connections)
    {
        connections.RemoveAll(connection => connection.Ended.IsCompleted);
        return connections.Count;
    }
}
