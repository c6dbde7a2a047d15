namespace Motley.Nbd.Serving;

/// <summary>The bytes from a client, received many requests at a time.</summary>
/// <param name="stream">The connection.</param>
/// <param name="beforeWaiting">Called before each receive, which may block for as long as the client likes.</param>
internal sealed class RequestStream(Stream stream, Action beforeWaiting)
{
    private readonly byte[] _buffer = new byte[NbdLimits.SocketBufferBytes];
    private ReadOnlyMemory<byte> _unread;
    private bool _hasEnded;

    /// <summary>False if the connection ended first.</summary>
    public bool TryRead(Span<byte> target)
    {
        while (!target.IsEmpty)
        {
            // Large payloads go straight to their place.
            var countBytes = _unread.IsEmpty && target.Length >= _buffer.Length / 2 ? Receive(target) : CopyBuffered(target);
            if (countBytes == 0)
            {
                return false;
            }

            target = target[countBytes..];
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
        beforeWaiting();
        int countBytes;
        try
        {
            countBytes = _hasEnded ? 0 : stream.Read(target);
        }
        catch (IOException)
        {
            countBytes = 0;
        }

        _hasEnded = countBytes == 0;
        return countBytes;
    }
}
