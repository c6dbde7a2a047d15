using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Threading.Tasks.Sources;
using Motley.Disks;
using Motley.Scheduling;

namespace Motley.Membership;

/// <summary>
/// One read or write on its way through a disk's queue and then the disk. There is one for every request that the engine makes, so
/// they are used again and again, and resume their owners directly: both are on the strand.
/// </summary>
internal sealed class Access : IValueTaskSource<IoStatus>
{
    private readonly Member _member;
    private readonly Stack<Access> _spares;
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

    public Access(Member member, Stack<Access> spares) =>
        (_member, _spares, _begin, _resume) = (member, spares, Begin, () => End(_member!.Queue.NowMs - _startMs));

    public ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite)
    {
        (_offsetBytes, _buffers, _priority, _isWrite) = (offsetBytes, buffers, priority, isWrite);
        if (_member.Queue.Enter(offsetBytes, priority, isWrite) is { IsCompleted: false } turn)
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
        _spares.Push(this);
        return status;
    }

    private void Begin()
    {
#pragma warning disable CA2012 // Its result is taken once, at the end.
        _disk = _member.StartAsync(_offsetBytes, _buffers, _priority, _isWrite).GetAwaiter();
#pragma warning restore CA2012
        if (_disk.IsCompleted)
        {
            End(tookMs: 0);
            return;
        }

        _startMs = _member.Queue.NowMs;
        _disk.UnsafeOnCompleted(_resume);
    }

    private void End(double tookMs)
    {
        var status = IoStatus.Failed;
        try
        {
            status = _member.Judge(_disk.GetResult(), _offsetBytes, _buffers.Span, _isWrite, tookMs);
        }
        catch (Exception bug)
        {
            _bug = ExceptionDispatchInfo.Capture(bug);
        }

        _member.Queue.Leave(tookMs);
        _status = status;
        _owner?.Invoke(_ownersState);
    }
}
