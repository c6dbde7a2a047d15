namespace Motley.Nbd;

/// <summary>What clients may take from the server. docs/reference/nbd.md says what happens at each limit.</summary>
internal static class NbdLimits
{
    public const int Connections = 64;

    /// <summary>Further connections, which have yet to show a trusted certificate. They get no payload memory.</summary>
    public const int Strangers = 64;

    /// <summary>For each connection, from reading a request's header to sending the last byte of its reply.</summary>
    public const int RequestsInFlight = 256;

    public const int PayloadBytes = 32 << 20;

    public const int OptionBytes = 16 << 10;

    /// <summary>The chunks that connections compete for, beyond the one that each is sure of.</summary>
    public const int SharedChunks = 24;

    /// <summary>Each connection has one such buffer for each direction.</summary>
    public const int SocketBufferBytes = 64 << 10;

    /// <summary>What a Unix socket may hold of replies. Its default is less than one long read, and unlike TCP's it never grows.</summary>
    public const int UnixSendBytes = 1 << 20;

    /// <summary>From accepting a connection to opening an export, with TLS in between.</summary>
    public static readonly TimeSpan HandshakeTime = TimeSpan.FromSeconds(10);

    /// <summary>How long a TCP peer may answer nothing, or take none of what it is sent. Enough for a switch to restart.</summary>
    public static readonly TimeSpan DeadPeerTime = TimeSpan.FromMinutes(5);

    /// <summary>How long a stopping server waits for clients to finish their requests and take their replies.</summary>
    public static readonly TimeSpan StopGrace = TimeSpan.FromSeconds(5);
}
