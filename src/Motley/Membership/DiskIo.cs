using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Threading.Tasks.Sources;
using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// One read or write on its way through a disk's queue and then the disk. There is one for every request that the engine makes, so
/// they are used again and again, and resume their owners directly: both are on the executor.
/// </summary>
internal sealed class DiskIo : IValueTaskSource<IoStatus>
{
    private readonly DiskChannel _channel;
    private readonly DiskQueue _queue;
    private readonly ObjectPool<DiskIo> _pool;
    private readonly Action _begin;
    private readonly Action _resume;
    private long _offsetBytes;
    private ReadOnlyMemory<Memory<byte>> _buffers;
    private Priority _priority;
    private bool _isWrite;
    private double _startMs;
    private ValueTaskAwaiter<IoStatus> _disk;
    private IoStatus? _status;
    private ExceptionDispatchInfo? _bug;
    private Action<object?>? _owner;
    private object? _ownersState;

    public DiskIo(DiskChannel channel, DiskQueue queue, ObjectPool<DiskIo> pool) =>
        (_channel, _queue, _pool, _begin, _resume) = (channel, queue, pool, Begin, () => End(queue.NowMs - _startMs));

    public ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite)
    {
        (_offsetBytes, _buffers, _priority, _isWrite) = (offsetBytes, buffers, priority, isWrite);
        if (_queue.Enter(offsetBytes, priority, isWrite) is { IsCompleted: false } turn)
        {
            turn.UnsafeOnCompleted(_begin);
        }
        else
        {
            Begin();
        }

        return new ValueTask<IoStatus>(this, 0);
    }

    public ValueTaskSourceStatus GetStatus(short token) =>
        _status is null ? ValueTaskSourceStatus.Pending : ValueTaskSourceStatus.Succeeded;

    public void OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags) =>
        (_owner, _ownersState) = (continuation, state);

    public IoStatus GetResult(short token)
    {
        _bug?.Throw();
        var status = _status!.Value;
        (_status, _owner, _ownersState, _buffers) = (null, null, null, default);
        _pool.Return(this);
        return status;
    }

    private void Begin()
    {
#pragma warning disable CA2012 // Its result is taken once, at the end.
        _disk = _channel.StartAsync(_offsetBytes, _buffers, _priority, _isWrite).GetAwaiter();
#pragma warning restore CA2012
        if (_disk.IsCompleted)
        {
            End(tookMs: 0);
            return;
        }

        _startMs = _queue.NowMs;
        _disk.UnsafeOnCompleted(_resume);
    }

    private void End(double tookMs)
    {
        var status = IoStatus.Failed;
        try
        {
            status = _channel.Judge(_disk.GetResult(), _offsetBytes, _buffers.Span, _isWrite, tookMs);
        }
        catch (Exception bug)
        {
            _bug = ExceptionDispatchInfo.Capture(bug);
        }

        _queue.Leave(tookMs);
        _status = status;
        _owner?.Invoke(_ownersState);
    }
}
