using Motley.Membership;

namespace Motley.Hosting;

/// <summary>Stores an open pool's note on a thread of its own, so that a home that hangs holds up nothing else.</summary>
/// <param name="file">Where the note is kept.</param>
/// <param name="stored">What that holds now.</param>
internal sealed class NoteKeeper(NoteFile file, PoolNote? stored) : INoteKeeper
{
    private readonly Lock _lock = new();

    /// <summary>Every note that the file may hold now, or will once the calls under way have ended, oldest first.</summary>
    private readonly List<(long Call, PoolNote Note)> _possible = stored is null ? [] : [(0, stored)];

    private long _calls;

    /// <summary>The last note that it was given, whether or not that could be stored.</summary>
    public PoolNote? Latest { get; private set; } = stored;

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

    public Task SaveAsync(PoolNote note)
    {
        lock (_lock)
        {
            Latest = note;
            _possible.RemoveAll(possible => ReferenceEquals(possible.Note, note));
            _possible.Add((++_calls, note));
            return Queue(_calls, () => file.Save(note));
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
