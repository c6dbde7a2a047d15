using System.Threading.Tasks.Sources;
using Motley.Devices;
using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Simulation.Running;

/// <summary>A disk that takes the time that its model says, and keeps no bytes.</summary>
internal sealed class ModelledDisk(string name, DriveProfile profile, DriveModel model, VirtualClock clock) : IDisk
{
    private ObjectPool<ModelledRequest>? _idle;
    private int _running;
    private double _busySinceMs;
    private double _busyMs;
    private long _reads;
    private long _writes;
    private long _bytes;
    private long _flushes;

    public string Path => name;

    public DriveProfile Profile => profile;

    public long SizeBytes { get; init; } = profile.SizeBytes;

    /// <summary>Since it was made.</summary>
    public long WrittenBytes { get; private set; }

    public bool ChargesForFlushes { get; set; } = true;

    public int QueueDepth => model.QueueDepth;

    public IArm? Arm => model.Arm;

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        Start(offsetBytes, targets.Span, isWrite: false);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        Start(offsetBytes, sources.Span, isWrite: true);

    public ValueTask<IoStatus> FlushAsync()
    {
        _flushes++;
        return ChargesForFlushes ? BeBusyUntil(model.Flush(clock.NowMs)) : new(IoStatus.Ok);
    }

    public ValueTask DisposeAsync() => default;

    public void ResetCounts() => (_busyMs, _busySinceMs, _reads, _writes, _bytes, _flushes) = (0, clock.NowMs, 0, 0, 0, 0);

    public DiskOutcome Describe(double elapsedMs, bool hasFailed)
    {
        var busyMs = _busyMs + (_running > 0 ? clock.NowMs - _busySinceMs : 0);
        return new DiskOutcome(profile.Name, hasFailed, elapsedMs > 0 ? Math.Min(1, busyMs / elapsedMs) : 0, _reads, _writes, _bytes)
        {
            Flushes = _flushes,
        };
    }

    private ValueTask<IoStatus> Start(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers, bool isWrite)
    {
        var lengthBytes = 0;
        foreach (var buffer in buffers)
        {
            lengthBytes += buffer.Length;
        }

        _ = isWrite ? _writes++ : _reads++;
        _bytes += lengthBytes;
        WrittenBytes += isWrite ? lengthBytes : 0;
        return BeBusyUntil(model.Serve(clock.NowMs, offsetBytes, lengthBytes, isWrite));
    }

    private ValueTask<IoStatus> BeBusyUntil(double endMs)
    {
        _busySinceMs = _running++ == 0 ? clock.NowMs : _busySinceMs;
        var access = (_idle ??= new(() => new ModelledRequest(this))).Rent();
        clock.At(endMs, access.End);
        return new ValueTask<IoStatus>(access, 0);
    }

    private void NoteEnd() => _busyMs += --_running == 0 ? clock.NowMs - _busySinceMs : 0;

    /// <summary>Resumes whoever waits for it straight from the clock's timer, which is on the executor already.</summary>
    private sealed class ModelledRequest : IValueTaskSource<IoStatus>
    {
        private readonly ModelledDisk _disk;
        private (Action<object?> Continuation, object? State) _waiter;
        private bool _hasEnded;

        public ModelledRequest(ModelledDisk disk)
        {
            _disk = disk;
            End = () =>
            {
                _hasEnded = true;
                _disk.NoteEnd();
                _waiter.Continuation?.Invoke(_waiter.State);
            };
        }

        public Action End { get; }

        public ValueTaskSourceStatus GetStatus(short token) => _hasEnded ? ValueTaskSourceStatus.Succeeded : ValueTaskSourceStatus.Pending;

        public void OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags) =>
            _waiter = (continuation, state);

        public IoStatus GetResult(short token)
        {
            (_hasEnded, _waiter) = (false, default);
            _disk._idle!.Return(this);
            return IoStatus.Ok;
        }
    }
}
