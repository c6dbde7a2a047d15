using System.Buffers.Binary;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Dialing;

/// <summary>
/// Sends requests from any thread and matches simple replies to them. Only the receiving loop ends a request, so nothing touches
/// a caller's buffer after the call has returned.
/// </summary>
internal sealed class RequestChannel : IAsyncDisposable
{
    /// <summary>A payload moves in parts of this size, so that its progress shows on a slow link.</summary>
    private const int PartBytes = 128 << 10;

    /// <summary>Payloads up to this size are no sign that others advance: a holder renews its claim with them all the time.</summary>
    private const int SmallBytes = 4096;

    private readonly Stream _stream;
    private readonly SemaphoreSlim _sendTurn = new(1);
    private readonly byte[] _header = new byte[NbdRequest.HeaderBytes];
    private readonly Lock _gate = new();
    private readonly Dictionary<ulong, Pending> _pending = [];
    private readonly Task _receiving;
    private ulong _lastCookie;
    private long _movedBytes;
    private bool _isClosing;
    private bool _isStopped;
    private string? _whyLost;

    public RequestChannel(Stream stream)
    {
        _stream = stream;
        _receiving = ReceiveAsync();
    }

    /// <summary>How many bytes of long payloads have been sent and received.</summary>
    public long MovedBytes => Volatile.Read(ref _movedBytes);

    /// <summary>Whether no further request can be made.</summary>
    public bool HasEnded
    {
        get
        {
            lock (_gate)
            {
                return _isClosing || _isStopped || _whyLost is not null;
            }
        }
    }

    public async Task<NbdError> CallAsync(NbdRequest request, ReadOnlyMemory<byte> source, Memory<byte> target)
    {
        var pending = new Pending(target, IsWrite: request.Command == Command.Write);
        await _sendTurn.WaitAsync();
        try
        {
            await SendAsync(request with { Cookie = Register(pending) }, source);
        }
        finally
        {
            _sendTurn.Release();
        }

        return await pending.Outcome.Task;
    }

    /// <summary>Refuses every request that has not begun to be sent, and waits for the end of the writes that have.</summary>
    public async Task StopSendingAsync()
    {
        Task writes;
        lock (_gate)
        {
            _isStopped = true;
            writes = Task.WhenAll(_pending.Values.Where(pending => pending.IsWrite).Select(pending => pending.Outcome.Task));
        }

        await writes.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Lets the server answer what it has been sent, and waits for it to close the connection.</summary>
    public async Task DisconnectAsync()
    {
        await _sendTurn.WaitAsync();
        try
        {
            if (BeginClosing() is { } outcomes)
            {
                await Task.WhenAll(outcomes).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                await SendAsync(default(NbdRequest) with { Command = Command.Disconnect }, payload: default);
            }
        }
        finally
        {
            _sendTurn.Release();
        }

        await _receiving;
    }

    public async ValueTask DisposeAsync()
    {
        BeginClosing();
        await _stream.DisposeAsync();
        await _receiving;
    }

    /// <summary>The outcomes still awaited, or null if closing had begun already.</summary>
    private Task[]? BeginClosing()
    {
        lock (_gate)
        {
            var wasClosing = _isClosing;
            _isClosing = true;
            return wasClosing ? null : [.. _pending.Values.Select(pending => pending.Outcome.Task)];
        }
    }

    private ulong Register(Pending pending)
    {
        lock (_gate)
        {
            if (HasEnded)
            {
                throw Ended();
            }

            _pending.Add(++_lastCookie, pending);
            return _lastCookie;
        }
    }

    private async Task SendAsync(NbdRequest request, ReadOnlyMemory<byte> payload)
    {
        try
        {
            request.Encode(_header);
            await _stream.WriteAsync(_header);
            for (var done = 0; done < payload.Length; done += PartBytes)
            {
                var part = payload.Slice(done, Math.Min(PartBytes, payload.Length - done));
                await _stream.WriteAsync(part);
                NoteMoved(part.Length, payload.Length);
            }
        }
        catch (Exception failure) when (failure is IOException or ObjectDisposedException)
        {
            // This stops the receiving loop, which fails every request.
            await _stream.DisposeAsync();
        }
    }

    private async Task ReceiveAsync()
    {
        var header = new byte[ReplyHeader.SimpleBytes];
        try
        {
            while (true)
            {
                await _stream.ReadExactlyAsync(header);
                var error = (NbdError)BinaryPrimitives.ReadUInt32BigEndian(header.AsSpan(4));
                var cookie = BinaryPrimitives.ReadUInt64BigEndian(header.AsSpan(8));
                var pending = BinaryPrimitives.ReadUInt32BigEndian(header) == ReplyHeader.SimpleMagic ? Find(cookie) : null;
                if (pending is null)
                {
                    throw new InvalidDataException("It sent something that answers no request.");
                }

                for (var left = pending.Target; error == NbdError.None && !left.IsEmpty;)
                {
                    var bytes = await _stream.ReadAtLeastAsync(left, 1);
                    NoteMoved(bytes, pending.Target.Length);
                    left = left[bytes..];
                }

                lock (_gate)
                {
                    _pending.Remove(cookie);
                }

                pending.Outcome.SetResult(error);
            }
        }
        catch (Exception failure) when (failure is IOException or ObjectDisposedException or InvalidDataException)
        {
            await _stream.DisposeAsync();
            FailAll(failure is InvalidDataException ? failure.Message : "It closed the connection.");
        }
    }

    private void NoteMoved(int bytes, int payloadBytes) => Interlocked.Add(ref _movedBytes, payloadBytes > SmallBytes ? bytes : 0);

    private Pending? Find(ulong cookie)
    {
        lock (_gate)
        {
            return _pending.GetValueOrDefault(cookie);
        }
    }

    private void FailAll(string why)
    {
        lock (_gate)
        {
            _whyLost = why;
            foreach (var pending in _pending.Values)
            {
                pending.Outcome.SetException(Ended());
            }

            _pending.Clear();
        }
    }

    private MotleyException Ended() => _isClosing || _isStopped
        ? new(MotleyError.Closed, "The NBD client has been closed.")
        : new(MotleyError.Unavailable, $"The NBD server was lost. {_whyLost}");

    private sealed record Pending(Memory<byte> Target, bool IsWrite)
    {
        public TaskCompletionSource<NbdError> Outcome { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
