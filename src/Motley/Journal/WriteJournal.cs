using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Journal;

/// <summary>
/// The journal as a whole, from opening to closing. On hard disks a small write costs six seeks or more in place, and one append here.
/// <code>
/// pending     in memory                                                            reads get it from the journal
/// durable     appended to a segment, on one disk more than its volume tolerates    a flush is answered
/// settled     destaged: in place, with many neighbours, through the write cache    reads get it in place
/// retired     the metadata says that the segment no longer counts                  it leaves the index
/// </code>
/// Entries name a volume's blocks and not their places, so jobs move data underneath without knowing of them.
/// </summary>
internal sealed class WriteJournal(
    Store store, Limits limits, CommitQueue commits, JournalIndex index, SegmentAllocator segments, JournalAppender appender,
    SliceWriter slices, Destager destager, JournaledWriter writer)
{
    private MotleyException? _closingFailure;

    public Destager Destager => destager;

    /// <summary>What has yet to be put in place.</summary>
    public long WaitingBytes => (long)index.Unsettled * Block.Bytes;

    /// <inheritdoc cref="JournalReplay.RunAsync"/>
    public Task ReplayAsync(bool skipsIncomplete) => new JournalReplay(store, index, segments).RunAsync(skipsIncomplete);

    /// <summary>The blocks of a volume whose entries could not be read.</summary>
    public IEnumerable<long> UnreadableBlocksOf(VolumeEntry volume) => index[volume].Obstacle is null
        ? []
        : index[volume].Between(0, long.MaxValue).Where(entry => entry is { IsUnreadable: true, IsSettled: false })
            .Select(entry => entry.Block);

    /// <summary>Puts all that has been written so far in place, as far as can be.</summary>
    public async Task DrainAsync()
    {
        await index.Active.ToList().Select(journal => appender.FlushAsync(journal).AsTask()).AllAsync();
        await destager.DrainAsync(() => true);
    }

    /// <inheritdoc cref="Destager.DrainAsync(VolumeJournal)"/>
    public Task DrainAsync(VolumeEntry volume) => index[volume].IsEmpty ? Task.CompletedTask : destager.DrainAsync(index[volume]);

    /// <summary>Goes on without the records and blocks that cannot be read. Blocks of lost records keep what they had before.</summary>
    public async Task GiveUpAsync()
    {
        if (index.Active.FindAll(journal => journal.IsIncomplete) is [_, ..] incomplete)
        {
            await commits.ChangeAsync(async () =>
            {
                foreach (var segment in store.Metadata.Segments.Where(segment => segment.IsIncomplete))
                {
                    store.Metadata.Apply(segment.Describe() with { SealedBlocks = segment.UsedBlocks });
                    segment.IsIncomplete = false;
                }

                incomplete.ForEach(journal => store.RunState.Logger.BlocksGivenUp(journal.Volume.Name));
                await store.MetadataWriter.CommitAsync();
                incomplete.ForEach(journal => journal.IsIncomplete = false);
            });
        }

        await destager.DrainAsync(() => true);

        // Each round gets past one more segment.
        for (var unsettled = int.MaxValue; index.Unsettled < unsettled && !store.Metadata.Disks.Any(disk => disk.IsFailing);)
        {
            unsettled = index.Unsettled;
            foreach (var journal in index.Active.FindAll(journal => UnreadableBlocksOf(journal.Volume).Any()))
            {
                await slices.GiveUpAsync(journal);
            }

            await destager.MendAsync(() => true);
        }
    }

    /// <summary>Comes before the pool stops taking writes. A long journal is left for the next opening, unless it must be empty.</summary>
    public async Task CloseAsync(bool mustEmpty)
    {
        writer.IsClosed = true;
        try
        {
            await index.Active.ToList().Select(journal => appender.FlushAsync(journal).AsTask()).AllAsync();
            if (store.Metadata.Segments.Count > 0 && (mustEmpty || index.Unsettled <= limits.ClosingEntries))
            {
                await destager.DrainAsync(() => true);
            }
        }
        catch (MotleyException failure)
        {
            _closingFailure = store.RunState.SuspendReason ?? (failure.IsHostFull ? failure : null);
        }
    }

    /// <summary>Runs last on the commit queue.</summary>
    public async Task StopAsync()
    {
        await destager.StopAsync();
        await appender.StopAsync();
    }

    /// <summary>Gives up the entries that never became durable. Throws if the cause was the pool's and not their volumes'.</summary>
    public void AbandonPending()
    {
        foreach (var journal in index.Active.Where(journal => journal is { Pending: [_, ..], Volume.IsDropped: false }))
        {
            journal.Volume.HasLostWrites = _closingFailure is null ? true : throw _closingFailure.Copy();
        }
    }
}
