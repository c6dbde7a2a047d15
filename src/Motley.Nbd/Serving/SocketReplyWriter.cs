using System.Net.Sockets;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Devices.Linux;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>Sends many replies with one <c>sendmsg</c>, straight from their payloads, which never move. The socket must block.</summary>
internal sealed unsafe class SocketReplyWriter(Socket socket) : IReplyWriter
{
    private const int MostReplies = 64;

    /// <summary>No reply is added to a send that is this long, so that the memory of those before it comes back sooner.</summary>
    private const int EnoughBytes = 256 << 10;

    private const int DontWait = 0x40;
    private const int NoSignal = 0x4000;

    /// <summary>How much of the first reply has gone already.</summary>
    private int _goneBytes;

    [SkipLocalsInit]
    public int Send(ReadOnlySpan<Reply> replies, bool mayWait)
    {
        Span<ReplyHeader> headers = stackalloc ReplyHeader[MostReplies];
        var vectors = stackalloc IoVector[2 * MostReplies];
        var (count, vectorCount, skipBytes, totalBytes) = (0, 0, _goneBytes, 0);
        for (; count < Math.Min(replies.Length, MostReplies) && totalBytes < EnoughBytes; count++)
        {
            headers[count] = replies[count].Header;
            Add(headers[count].Bytes);
            Add(replies[count].Bytes);
        }

        _goneBytes += totalBytes == 0 ? 0 : Send(new Message(vectors, vectorCount), mayWait);
        var gone = 0;
        for (; gone < count && _goneBytes >= replies[gone].LengthBytes; gone++)
        {
            _goneBytes -= replies[gone].LengthBytes;
        }

        return gone;

        void Add(ReadOnlySpan<byte> bytes)
        {
            if (bytes.Length > skipBytes)
            {
                vectors[vectorCount++] = new IoVector((nint)Unsafe.AsPointer(in bytes[skipBytes]), bytes.Length - skipBytes);
                totalBytes += bytes.Length - skipBytes;
            }

            skipBytes = Math.Max(0, skipBytes - bytes.Length);
        }
    }

    private int Send(Message message, bool mayWait)
    {
        var sentBytes = Libc.SendMessage(socket.SafeHandle, (nint)(&message), NoSignal | (mayWait ? 0 : DontWait));
        return sentBytes >= 0 ? (int)sentBytes : Libc.LastError switch
        {
            Errno.EINTR => 0,
            Errno.EAGAIN when !mayWait => 0,
            var errno => throw new IOException(Marshal.GetPInvokeErrorMessage((int)errno)),
        };
    }

    /// <summary>A <c>struct msghdr</c> of a 64-bit Linux, with no address and no control data.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 56)]
    private readonly struct Message(IoVector* vectors, nint count)
    {
        [FieldOffset(16)]
        private readonly IoVector* _vectors = vectors;

        [FieldOffset(24)]
        private readonly nint _count = count;
    }
}
