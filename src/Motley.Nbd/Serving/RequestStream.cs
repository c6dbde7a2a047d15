using System.Net.Sockets;
using Motley.Devices.Linux;
using Motley.Primitives;

namespace Motley.Nbd.Serving;

/// <summary>The bytes from a client, received many requests at a time. Large payloads go straight to their place.</summary>
internal sealed class RequestStream
{
    private const int LargeBytes = NbdLimits.SocketBufferBytes / 2;

    private readonly byte[] _buffer = new byte[NbdLimits.SocketBufferBytes];
    private readonly Stream _stream;
    private readonly Action _beforeWaiting;
    private readonly VectoredIo? _scatter;
    private ReadOnlyMemory<byte> _unread;
    private bool _hasEnded;

    /// <param name="stream">The connection.</param>
    /// <param name="beforeWaiting">Called before each receive, which may block for as long as the client likes.</param>
    public RequestStream(Stream stream, Action beforeWaiting)
    {
        (_stream, _beforeWaiting) = (stream, beforeWaiting);

        // Under TLS the socket neither has the client's own bytes nor shows whether there are any.
        if (stream is NetworkStream { Socket: var socket })
        {
            _beforeWaiting += new BusyPoller(() => socket.Poll(0, SelectMode.SelectRead)).Watch;
            _scatter = VectoredIo.Receiving(socket.SafeHandle, _beforeWaiting);
        }
    }

    /// <summary>False if the connection ended first.</summary>
    public bool TryRead(Span<byte> target)
    {
        while (!target.IsEmpty)
        {
            var countBytes = _unread.IsEmpty && target.Length >= LargeBytes ? Receive(target) : CopyBuffered(target);
            if (countBytes == 0)
            {
                return false;
            }

            target = target[countBytes..];
        }

        return true;
    }

    /// <summary>The same for whole blocks.</summary>
    public bool TryRead(Span<Memory<byte>> blocks)
    {
        for (; !blocks.IsEmpty; blocks = blocks[1..])
        {
            if (_scatter is not null && !_hasEnded && _unread.Length < Block.Bytes && blocks.Length * Block.Bytes >= LargeBytes)
            {
                var first = blocks[0];
                blocks[0] = first[(_unread.IsEmpty ? 0 : CopyBuffered(first.Span))..];
                _hasEnded = _scatter.Run(0, blocks) != Errno.None;
                blocks[0] = first;
                return !_hasEnded;
            }

            if (!TryRead(blocks[0].Span))
            {
                return false;
            }
        }

        return true;
    }

    public void Skip(uint lengthBytes)
    {
        while (lengthBytes > 0 && TakeBuffered(lengthBytes) is { IsEmpty: false } skipped)
        {
            lengthBytes -= (uint)skipped.Length;
        }
    }

    private int CopyBuffered(Span<byte> target)
    {
        var bytes = TakeBuffered(target.Length);
        bytes.CopyTo(target);
        return bytes.Length;
    }

    private ReadOnlySpan<byte> TakeBuffered(long atMostBytes)
    {
        if (_unread.IsEmpty)
        {
            _unread = _buffer.AsMemory(0, Receive(_buffer));
        }

        var bytes = _unread.Span[..(int)Math.Min(atMostBytes, _unread.Length)];
        _unread = _unread[bytes.Length..];
        return bytes;
    }

    private int Receive(Span<byte> target)
    {
        _beforeWaiting();
        int countBytes;
        try
        {
            countBytes = _hasEnded ? 0 : _stream.Read(target);
        }
        catch (IOException)
        {
            countBytes = 0;
        }

        _hasEnded = countBytes == 0;
        return countBytes;
    }
}
