namespace Motley.Nbd.Serving;

/// <summary>The way out to a client, for one thread at a time.</summary>
internal interface IReplyWriter
{
    /// <summary>
    /// Sends some of the replies, from the first on, and returns how many have gone in full. The next call must start with the rest.
    /// </summary>
    /// <param name="replies">All that are ready.</param>
    /// <param name="mayWait">If not, it sends only what the socket has room for, which may be nothing.</param>
    /// <exception cref="IOException">The client can no longer be reached.</exception>
    int Send(ReadOnlySpan<Reply> replies, bool mayWait);
}
