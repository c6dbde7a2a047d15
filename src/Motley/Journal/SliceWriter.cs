using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes;

namespace Motley.Journal;

/// <summary>Puts some entries of the journal in place, through the write cache like any other write, and makes that durable.</summary>
internal sealed class SliceWriter(
    Store store, CommitQueue commits, Committer committer, Checkpointer checkpointer, WriteAdmission admission, VolumeZeroer zeroer,
    VolumeFlusher flusher)
{
    /// <summary>A sweep does not come back to its pages, so waiting for more would only make one long pause of many short ones.</summary>
    private const int PagesWorthACheckpoint = 128;

    private readonly HashSet<JournalEntry> _failed = [];

    /// <summary>Whether an entry has proved unreadable since <see cref="ForgetFailures"/>, which may come in the middle of a slice.</summary>
    public bool HasFailed(JournalEntry entry) => _failed.Contains(entry);

    public void ForgetFailures() => _failed.Clear();

    /// <summary>Leaves out the entries that cannot be read. An empty slice means that only such ones are left.</summary>
    public async Task WriteAsync(VolumeJournal journal, List<JournalEntry> slice)
    {
        if (slice is [])
        {
            throw Unreadable(journal.Volume, journal.Shares[0].Entries.First(entry => !entry.IsSettled).Block);
        }

        var isPending = slice[0].Share is null;
        slice.ForEach(entry => entry.IsTaken = true);
        journal.IsBusy |= isPending;
        try
        {
            await PutAsync(journal.Volume, slice);
            await flusher.FlushAsync(journal.Volume);
            slice.FindAll(entry => !entry.IsUnreadable).ForEach(isPending ? journal.Remove : journal.Settle);
            journal.Pending.RemoveAll(entry => entry.IsSettled);
        }
        finally
        {
            journal.IsBusy &= !isPending;
        }

        await commits.RunAsync(
            () => store.Checksums.DirtyPages.Count >= PagesWorthACheckpoint ? checkpointer.RunAsync() : Task.CompletedTask);
    }

    /// <summary>Marks the blocks of the entries that cannot be read as lost in place, which settles the entries.</summary>
    public Task GiveUpAsync(VolumeJournal journal) => commits.RunAsync(async () =>
    {
        await committer.DrainAsync();
        var lost = journal.Between(0, long.MaxValue).Where(entry => entry is { IsUnreadable: true, IsSettled: false })
            .Where(entry => journal.Volume.Locate(entry.Block, 1).Group is { IsWritable: true }).ToList();
        await committer.RewriteParityAsync(CachedRow.OfLost(lost.Select(entry => journal.Volume.Locate(entry.Block, 1))));
        journal.Volume.ThrowIfWritesWereLost();
        foreach (var entry in lost)
        {
            admission.NoteChanged(journal.Volume, entry.Block, 1);
            journal.Volume.NoteLoss(entry.Block, store.RunState.Logger);
            journal.Settle(entry);
        }
    });

    public static MotleyException Unreadable(VolumeEntry volume, long block) => new(
        MotleyError.Unavailable,
        $"The block at offset {block * Block.Bytes} of volume '{volume.Name}' cannot be read: it is in the journal, and more of its disks "
        + $"are missing or damaged than {volume.Scheme} tolerates. Reconnect any missing disks, or overwrite the block.");

    private async Task PutAsync(VolumeEntry volume, List<JournalEntry> slice)
    {
        using var scratch = new BufferScope(store.Blocks);
        var blocks = slice.ConvertAll(entry => (Entry: entry, Bytes: scratch.Rent()));
        var unread = (await JournalReader.ReadAsync(blocks, Priority.Commit)).FindAll(entry => !entry.IsSettled);
        if (unread.Exists(entry => !entry.IsUnreadable))
        {
            store.RunState.Logger.JournalUnreadable(volume.Name);
        }

        _failed.UnionWith(unread);
        slice.ForEach(entry => entry.IsUnreadable = HasFailed(entry));
        foreach (var (entry, bytes) in blocks)
        {
            await PutAsync(volume, entry, bytes);
        }
    }

    private async ValueTask PutAsync(VolumeEntry volume, JournalEntry entry, Memory<byte> bytes)
    {
        var offsetBytes = entry.Block * Block.Bytes;
        while (entry is { IsSettled: false, IsUnreadable: false } && offsetBytes < volume.SizeBytes)
        {
            if (entry.Sum.IsZero)
            {
                Func<VolumeEntry, long, long, ValueTask> zero = entry.IsTrim ? zeroer.DiscardAsync : zeroer.ClearAsync;
                await zero(volume, offsetBytes, offsetBytes + Block.Bytes);
                return;
            }

            if (admission.Admit(volume, entry.Block) is not { } wait)
            {
                admission.Put(volume, entry.Block, bytes.Span);
                return;
            }

            await wait;
        }
    }
}
