using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Volumes;

namespace Motley.Journal;

/// <summary>Puts some entries of the journal in place, through the write cache like any other write, and makes that durable.</summary>
internal sealed class SliceWriter(
    Store store, CommitQueue commits, Checkpointer checkpointer, WriteAdmission admission, CopyBeforeWrite inPlace)
{
    /// <summary>A sweep does not come back to its pages, so waiting for more would only make one long pause of many short ones.</summary>
    private const int PagesWorthACheckpoint = 128;

    private const int CopiesAtOnce = 512;

    private readonly HashSet<JournalEntry> _failed = [];

    /// <summary>
    /// Whether an entry has proved unreadable since <see cref="ForgetFailures"/>, which may come in the middle of a slice.
    /// </summary>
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
            await inPlace.FlushAsync(journal.Volume);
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
    public async Task GiveUpAsync(VolumeJournal journal)
    {
        using var held = await journal.Volume.Ranges.EnterAllAsync();
        var lost = journal.Between(0, long.MaxValue).Where(entry => entry.IsUnreadable && journal.IsNext(entry))
            .Where(entry => journal.Volume.Locate(entry.Block, 1).Group is { IsWritable: true }).ToList();
        await inPlace.LoseLockedAsync(journal.Volume, lost.ConvertAll(entry => (entry.Block, TermsOf(entry))), place =>
            !lost[place].IsSettled);
        lost.ForEach(journal.Settle);
    }

    public static MotleyException Unreadable(VolumeEntry volume, long block) => new(
        MotleyError.Unavailable,
        $"The block at offset {block * Block.Bytes} of volume '{volume.Name}' cannot be read: it is in the journal, and more of its disks "
        + $"are missing or damaged than {volume.Scheme} tolerates. Reconnect any missing disks, or overwrite the block.");

    private static ChangeTerms TermsOf(JournalEntry entry) => new(entry.Epoch, IsPromised: true);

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
        foreach (var some in slice.Where(entry => volume.Versions.Store is not null && entry is { IsSettled: false, IsUnreadable: false })
                    .Chunk(CopiesAtOnce))
        {
            await some.Select(entry => inPlace.PrepareAsync(volume, entry.Block, TermsOf(entry))).AllAsync();
        }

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
                await inPlace.ZeroAsync(volume, offsetBytes, offsetBytes + Block.Bytes, entry.IsTrim, TermsOf(entry));
                return;
            }

            if (volume.Versions.Store is not null)
            {
                await inPlace.WriteAsync(volume, offsetBytes, bytes, TermsOf(entry));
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
