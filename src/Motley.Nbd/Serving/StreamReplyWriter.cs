using System.Diagnostics.CodeAnalysis;
using System.Net.Sockets;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>Sends replies through a stream over the socket, as TLS needs, with small ones gathered into one write.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The connection closes the stream, and the buffer is only memory.")]
internal sealed class StreamReplyWriter(Socket socket, Stream stream) : IReplyWriter
{
    private readonly BufferedStream _output = new(stream, NbdLimits.SocketBufferBytes);

    public int Send(ReadOnlySpan<Reply> replies, bool mayWait)
    {
        if (!mayWait && (Reply.BytesOf(replies) > 2 * NbdLimits.SocketBufferBytes || !socket.Poll(0, SelectMode.SelectWrite)))
        {
            return 0;
        }

        var count = mayWait ? 1 : replies.Length;
        foreach (ref readonly var reply in replies[..count])
        {
            Write(reply.Header, reply.Bytes);
        }

        if (count == replies.Length)
        {
            _output.Flush();
        }

        return count;
    }

    private void Write(ReplyHeader header, ReadOnlySpan<byte> payload)
    {
        _output.Write(header.Bytes);
        _output.Write(payload);
    }
}
