using System.Net.Sockets;
using System.Runtime.InteropServices;
using Motley.Nbd.Payloads;

namespace Motley.Nbd.Serving;

/// <summary>
/// Counts a connection's requests in, and sends their replies out.
/// <code>
///   receiving thread --Post--> [ queue ] --Push--> sent by the receiving thread, if small, as far as the socket has room
///   any other thread --Post-->           --------> sent by the sending thread
/// </code>
/// The receiving thread's replies gather until it pushes, which it must do before it waits for anything. So a burst of requests
/// that complete at once costs one send and no change of thread. Posting never blocks: a client that does not read can hold up
/// its own two threads, but never one of the export's. Once a send has failed, replies are dropped.
/// </summary>
internal sealed class ReplySender : IDisposable
{
    /// <summary>Past this, the client is better off starting on what there is than waiting for a longer send.</summary>
    private const int GatherBytes = NbdLimits.SocketBufferBytes / 2;

    /// <summary>Past this, the receiving thread is better off starting on the next request while another sends.</summary>
    private const int SmallBatchBytes = 128 << 10;

    private readonly object _gate = new();
    private readonly int _receivingThreadId = Environment.CurrentManagedThreadId;
    private readonly Thread _sendingThread;
    private readonly Socket _socket;
    private readonly IReplyWriter _writer;
    private readonly BufferQuota _quota;
    private List<Reply> _queue = [];
    private List<Reply> _batch = [];
    private int _queuedBytes;
    private int _requestsInFlight;
    private bool _isSending;
    private bool _isStopping;
    private bool _isDisposed;
    private volatile bool _isBroken;

    /// <summary>Only for the receiving thread, as is everything but <see cref="Post"/> and <see cref="Stop"/>.</summary>
    public ReplySender(long client, Socket socket, IReplyWriter writer, BufferQuota quota)
    {
        _socket = socket;
        _writer = writer;
        _quota = quota;
        _sendingThread = new Thread(SendUntilDisposed) { Name = $"nbd {client} out", IsBackground = true };
        _sendingThread.Start();
    }

    /// <summary>Whether the client can no longer be reached.</summary>
    public bool IsBroken => _isBroken;

    private bool IsReceivingThread => Environment.CurrentManagedThreadId == _receivingThreadId;

    /// <summary>Counts one more request, which must then get a last reply. False if the server is stopping.</summary>
    public bool Admit()
    {
        if (Volatile.Read(ref _queuedBytes) >= GatherBytes)
        {
            Push();
        }

        WaitUntilInFlight(atMost: NbdLimits.RequestsInFlight - 1);
        lock (_gate)
        {
            _requestsInFlight++;
            return !_isStopping;
        }
    }

    /// <summary>Queues replies, with nothing between them.</summary>
    public void Post(params ReadOnlySpan<Reply> replies)
    {
        lock (_gate)
        {
            _queue.AddRange(replies);
            _queuedBytes += Reply.BytesOf(replies);
            if (!_isSending && (!IsReceivingThread || _queuedBytes > SmallBatchBytes))
            {
                Monitor.PulseAll(_gate);
            }
        }
    }

    /// <summary>Sets the queued replies on their way.</summary>
    public void Push()
    {
        lock (_gate)
        {
            if (_isSending || _queue.Count == 0)
            {
                return;
            }

            if (_queuedBytes > SmallBatchBytes)
            {
                Monitor.PulseAll(_gate);
                return;
            }

            TakeBatch();
        }

        // Blocking here could deadlock with a client that finishes sending before it reads.
        SendBatch(mayWait: false);
    }

    public void WaitUntilInFlight(int atMost)
    {
        if (Volatile.Read(ref _requestsInFlight) <= atMost)
        {
            return;
        }

        Push();
        lock (_gate)
        {
            while (_requestsInFlight > atMost)
            {
                Monitor.Wait(_gate);
            }
        }
    }

    /// <summary>Hangs up as soon as no request is in flight.</summary>
    public void Stop()
    {
        lock (_gate)
        {
            _isStopping = true;
            HangUpIfStopped();
        }
    }

    /// <summary>Hangs up now, and drops whatever has not been sent.</summary>
    public void Break()
    {
        _isBroken = true;
        _socket.HangUp();
    }

    /// <summary>Waits for every request to be answered.</summary>
    public void Dispose()
    {
        WaitUntilInFlight(atMost: 0);
        lock (_gate)
        {
            _isDisposed = true;
            Monitor.PulseAll(_gate);
        }

        _sendingThread.Join();
    }

    private void SendUntilDisposed()
    {
        while (WaitForBatch())
        {
            SendBatch(mayWait: true);
        }
    }

    private bool WaitForBatch()
    {
        lock (_gate)
        {
            while (_isSending || _queue.Count == 0)
            {
                if (_isDisposed)
                {
                    return false;
                }

                Monitor.Wait(_gate);
            }

            TakeBatch();
            return true;
        }
    }

    private void TakeBatch()
    {
        (_batch, _queue) = (_queue, _batch);
        _queuedBytes = 0;
        _isSending = true;
    }

    /// <summary>What cannot be sent goes back to the front of the queue, for the sending thread.</summary>
    private void SendBatch(bool mayWait)
    {
        var answered = 0;
        var rest = CollectionsMarshal.AsSpan(_batch);
        for (var gone = -1; !rest.IsEmpty && (mayWait || gone != 0); rest = rest[gone..])
        {
            gone = Send(rest, mayWait);
            foreach (ref readonly var reply in rest[..gone])
            {
                _quota.Return(reply.Payload);
                answered += reply.IsLast ? 1 : 0;
            }
        }

        lock (_gate)
        {
            _queue.InsertRange(0, rest);
            _queuedBytes += Reply.BytesOf(rest);
            _batch.Clear();
            _isSending = false;
            _requestsInFlight -= answered;
            HangUpIfStopped();
            if (_queue.Count > 0 || !IsReceivingThread)
            {
                Monitor.PulseAll(_gate);
            }
        }
    }

    /// <summary>Returns how many have been sent or dropped.</summary>
    private int Send(ReadOnlySpan<Reply> replies, bool mayWait)
    {
        try
        {
            return _isBroken ? replies.Length : _writer.Send(replies, mayWait);
        }
        catch (IOException)
        {
            Break();
            return replies.Length;
        }
    }

    private void HangUpIfStopped()
    {
        if (_isStopping && _requestsInFlight == 0)
        {
            Break();
        }
    }
}
