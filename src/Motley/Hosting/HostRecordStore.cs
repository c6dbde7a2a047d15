using Motley.Membership;

namespace Motley.Hosting;

/// <summary>Stores an open pool's host record on a thread of its own, so that a home that hangs holds up nothing else.</summary>
/// <param name="file">Where the host record is kept.</param>
/// <param name="stored">What that holds now.</param>
internal sealed class HostRecordStore(HostRecordFile file, HostRecord? stored) : IHostRecordStore
{
    private readonly Lock _lock = new();

    /// <summary>Every host record that the file may hold now, or will once the calls under way have ended, oldest first.</summary>
    private readonly List<(long Call, HostRecord Note)> _possible = stored is null ? [] : [(0, stored)];

    private long _calls;

    /// <summary>The last record that it was given, whether or not that could be stored.</summary>
    public HostRecord? Latest { get; private set; } = stored;

    /// <summary>Ends when the calls so far have.</summary>
    public Task Idle { get; private set; } = Task.CompletedTask;

    public bool IsBusy => !Idle.IsCompleted;

    public IEnumerable<Guid> VouchedDisks
    {
        get
        {
            lock (_lock)
            {
                return [.. _possible.SelectMany(possible => possible.Note.VouchedDisks)];
            }
        }
    }

    public Task SaveAsync(HostRecord hostRecord)
    {
        lock (_lock)
        {
            Latest = hostRecord;
            _possible.RemoveAll(possible => ReferenceEquals(possible.Note, hostRecord));
            _possible.Add((++_calls, hostRecord));
            return Queue(_calls, () => file.Save(hostRecord));
        }
    }

    public Task VoidAsync()
    {
        lock (_lock)
        {
            return Queue(++_calls, file.Void);
        }
    }

    private Task Queue(long call, Action change) => Idle = Idle.ContinueWith(
        _ =>
        {
            change();
            lock (_lock)
            {
                _possible.RemoveAll(possible => possible.Call < call);
            }
        },
        CancellationToken.None,
        TaskContinuationOptions.LongRunning,
        TaskScheduler.Default);
}
