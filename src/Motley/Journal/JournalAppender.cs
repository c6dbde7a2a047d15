using System.Runtime.InteropServices;
using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Journal;

/// <summary>
/// Makes pending entries durable, by one write and one flush on each disk of a segment. It needs no turn on the commit queue, so it waits
/// for no other disk. All who ask while one append is under way share the next.
/// </summary>
/// <remarks>
/// An append counts only if every copy has it. If a disk fails, the segment is closed and the entries go to another. So any one copy of a
/// segment has all that a client was told of, and no copy is ever stale.
/// </remarks>
internal sealed class JournalAppender
{
    private readonly Dictionary<int, AppendLane> _lanes = [];
    private readonly Store _store;
    private readonly Limits _limits;
    private readonly CommitQueue _commits;
    private readonly JournalIndex _index;
    private readonly SegmentAllocator _segments;
    private readonly ExecutorTimer _timer;
    private bool _isTimerSet;

    public JournalAppender(Store store, Limits limits, CommitQueue commits, JournalIndex index, SegmentAllocator segments)
    {
        (_store, _limits, _commits, _index, _segments) = (store, limits, commits, index, segments);
        _timer = new ExecutorTimer(store.RunState.Clock, AppendAll);
    }

    /// <summary>Raised after each append, and when there is no room for one.</summary>
    public event Action? Appended;

    private int PendingEntries => _index.Active.Sum(static journal => journal.Pending.Count);

    /// <summary>Whether a volume's entries found no room when they last needed a segment.</summary>
    public bool IsStarved(VolumeJournal journal) => _lanes.GetValueOrDefault(journal.Copies)?.IsStarved == true;

    /// <summary>Whether so many entries are only in memory that a volume's writers should wait for theirs to be appended.</summary>
    public bool IsBehind(VolumeJournal journal) => journal.Pending.Count > 0 && PendingEntries >= 2 * _limits.AppendBlocks;

    /// <summary>Is told of each new entry.</summary>
    public void NotePending()
    {
        if (PendingEntries >= _limits.AppendBlocks)
        {
            AppendAll();
        }
        else if (!_isTimerSet)
        {
            _isTimerSet = true;
            _timer.Set(_limits.WritebackPeriod);
        }
    }

    /// <summary>Makes a volume's entries so far durable.</summary>
    public async ValueTask FlushAsync(VolumeJournal journal)
    {
        var sequence = journal.WantedSequence = journal.LastSequence;
        for (Wake(); !journal.IsDurableThrough(sequence); await _index.Changed.NextAsync())
        {
            ThrowIfHopeless(journal);
        }
    }

    /// <summary>Throws if a volume's pending entries are not worth waiting for.</summary>
    public void ThrowIfHopeless(VolumeJournal journal)
    {
        _store.RunState.ThrowIfSuspended();
        journal.Volume.ThrowIfDropped();
        if (IsStarved(journal) && journal.Obstacle is { } obstacle)
        {
            throw obstacle.Copy();
        }
    }

    /// <summary>Starts the appends that are wanted, and tries again those that found no room.</summary>
    public void Wake()
    {
        foreach (var journal in _index.Active)
        {
            var lane = CollectionsMarshal.GetValueRefOrAddDefault(_lanes, journal.Copies, out _) ??= new AppendLane(journal.Copies);
            if (lane.Work.IsCompleted && IsDue(journal) && !(lane.IsStarved && lane.SegmentsWhenStarved == SegmentIds()))
            {
                lane.Work = _store.RunState.RunInBackgroundAsync(() => WorkAsync(lane));
            }
        }
    }

    /// <summary>Runs last on the commit queue.</summary>
    public async Task StopAsync()
    {
        _timer.Stop();
        await _lanes.Values.Select(lane => lane.Work).AllAsync();
        _store.Metadata.Segments.ForEach(segment => segment.IsOpen = false);
        _segments.SealClosed();
    }

    private static bool IsDue(VolumeJournal journal) =>
        journal is { IsBusy: false, Volume.IsDropped: false } && !journal.IsDurableThrough(journal.WantedSequence);

    /// <summary>Changes whenever there may be new room.</summary>
    private (long, int) SegmentIds() => (_store.Metadata.Segments.Sum(segment => segment.Id), _store.Metadata.DisksForData.Count());

    private void AppendAll()
    {
        _isTimerSet = false;
        _index.Active.ForEach(journal => journal.WantedSequence = journal.LastSequence);
        Wake();
    }

    private async Task WorkAsync(AppendLane lane)
    {
        // Others who are about to ask get into the same append.
        await Task.Yield();
        while (_index.Active.FindAll(journal => journal.Copies == lane.Copies && IsDue(journal)) is [_, ..] journals)
        {
            await _store.RunState.WaitUntilResumedAsync();
            journals.RemoveAll(journal => !IsDue(journal));
            journals.ForEach(journal => journal.IsBusy = true);
            try
            {
                await StepAsync(lane, journals);
            }
            catch (MotleyException) when (_store.RunState is { HaltReason: null, IsClosing: false })
            {
                // The pool is suspended, which is outwaited.
            }
            finally
            {
                journals.ForEach(journal => journal.IsBusy = false);
            }

            _index.Review();
            Appended?.Invoke();
            Wake();
            if (lane.IsStarved && lane.SegmentsWhenStarved == SegmentIds())
            {
                return;
            }

            await Task.Yield();
        }
    }

    private async Task StepAsync(AppendLane lane, List<VolumeJournal> journals)
    {
        if (lane.Segment is null || !_segments.Takes(lane.Segment, journals))
        {
            var before = SegmentIds();
            lane.Segment = await _segments.OpenAsync(lane.Segment, lane.Copies, journals);
            (lane.IsStarved, lane.SegmentsWhenStarved) = (lane.Segment is null, before);
        }

        // An entry must not outlive its extent's place in a crash, since there might be no room for another.
        while (journals.Exists(journal => journal.Volume.HasNewExtents))
        {
            await _commits.RunAsync(() =>
            {
                journals.ForEach(journal => journal.Volume.HasNewExtents = false);
                return _store.MetadataWriter.SettleAsync();
            });
        }

        if (lane.Segment is { } segment && _segments.Takes(segment, journals))
        {
            await AppendAsync(segment, journals);
        }
    }

    private async Task AppendAsync(JournalSegment segment, List<VolumeJournal> journals)
    {
        using var scratch = new BufferScope(_store.Blocks);
        var (io, taken) = (new IoBatch(Priority.Write), new List<(VolumeJournal Journal, JournalEntry Entry)>());
        var waiting = new Queue<(VolumeJournal, JournalEntry)>(
            journals.SelectMany(journal => journal.Pending, (journal, entry) => (journal, entry)));
        var position = segment.UsedBlocks;
        while (waiting.Count > 0 && position + 2 <= segment.Blocks)
        {
            var (header, first) = (position++, taken.Count);
            while (taken.Count - first < JournalRecord.MostEntries && position < segment.Blocks && waiting.TryDequeue(out var next))
            {
                var (_, entry) = next;
                taken.Add(next);
                (entry.IsTaken, entry.Position) = (true, position);
                if (!entry.Sum.IsZero)
                {
                    Add(position++, LogEscape.Apply(entry.Bytes, _store.Metadata.Features));
                }
            }

            RecordedEntry[] entries = [.. taken[first..].Select(at =>
                            new RecordedEntry(at.Journal.Volume.Id, at.Entry.Block, at.Entry.Epoch, at.Entry.IsTrim, at.Entry.Sum))];
            Add(header, new JournalRecord(segment.UsedBlocks, entries).Encode(scratch.Rent(), segment, header));
        }

        segment.IsAppending = true;
        await io.WriteAsync();
        await IoBatch.FlushAsync(segment.Disks);
        segment.IsAppending = false;
        _store.RunState.ThrowIfHalted();
        if (Array.TrueForAll(segment.Disks, static disk => disk.InService))
        {
            segment.UsedBlocks = position;
            NoteDurable(taken, journals);
        }

        void Add(int at, Memory<byte> bytes)
        {
            for (var copy = 0; copy < segment.Disks.Length; copy++)
            {
                io.Add(segment.Disks[copy], segment.AddressOf(copy, at).OffsetBytes, bytes);
            }
        }
    }

    private void NoteDurable(List<(VolumeJournal Journal, JournalEntry Entry)> taken, List<VolumeJournal> journals)
    {
        _index.Credit = Math.Max(0, _index.Credit - taken.Count);
        var excessBlocks = _index.Active.Sum(journal => journal.CachedBlocks) - _limits.JournalCacheBlocks;
        foreach (var (journal, entry) in taken)
        {
            journal.NoteDurable(entry);
            if (excessBlocks-- > 0)
            {
                journal.DropBytes(entry);
            }
        }

        journals.ForEach(journal => journal.Pending.RemoveAll(entry => entry.Share is not null));
    }

    /// <summary>The appends of the volumes that need so many copies, one after another.</summary>
    private sealed class AppendLane(int copies)
    {
        public int Copies => copies;

        public JournalSegment? Segment { get; set; }

        public Task Work { get; set; } = Task.CompletedTask;

        public bool IsStarved { get; set; }

        public (long, int) SegmentsWhenStarved { get; set; }
    }
}
