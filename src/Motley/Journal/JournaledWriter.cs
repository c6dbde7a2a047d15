using System.Runtime.CompilerServices;
using Motley.Commit;
using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Volumes;

namespace Motley.Journal;

/// <summary>
/// Sends each of a client's changes one of two ways. Small writes for hard disks go to the journal, and all else straight to the write
/// cache. The caller has checked the range.
/// </summary>
/// <remarks>
/// Replay puts whatever the journal has over what is in place. So for as long as a block has an entry, even a settled one, every change
/// to it must be an entry too. And a block gets no first entry while a direct change to it is under way.
/// </remarks>
internal sealed class JournaledWriter(
    Store store, Limits limits, JournalIndex index, SegmentAllocator segments, JournalAppender appender, JournaledReader reader,
    WriteAdmission admission, Reclaimer reclaimer, CopyBeforeWrite writer, VolumeZeroer zeroer, SnapshotIndexes snapshots)
{
    /// <summary>Small writes that follow each other for long, with no flush, make whole stripes.</summary>
    private readonly WriteStreamDetector _runs = new(limits with { StreamBlocks = 8 * limits.SmallWriteBlocks });

    /// <summary>The pool is about to close, and the journal takes nothing more.</summary>
    public bool IsClosed { get; set; }

    public ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        var journal = Enter(volume);
        return WriteAsync(journal, offsetBytes, source, IsSmall(journal, offsetBytes, source.Length));
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask TakeAsync(VolumeEntry volume, long offsetBytes, BufferSwap swap)
    {
        var (journal, first) = (Enter(volume), (offsetBytes / Block.Bytes) + swap.Taken);
        var (end, isSmall) = (first + swap.Left, IsSmall(journal, first * Block.Bytes, swap.Left * Block.Bytes));
        if (!isSmall && journal.NextBlock(first, end) == end)
        {
            using var change = journal.BeginDirectChange(first * Block.Bytes, end * Block.Bytes);
            await writer.TakeAsync(volume, offsetBytes, swap);
        }

        for (; swap.Left > 0; swap.Skip())
        {
            await WriteAsync(journal, offsetBytes + ((long)swap.Taken * Block.Bytes), swap.Next, isSmall);
        }
    }

    /// <summary>Zeros a range, and lets a thin volume's space go.</summary>
    public async ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        var journal = Enter(volume);
        using var change = journal.BeginDirectChange(0, 0);
        await reclaimer.PrepareTrimAsync(volume, offsetBytes, endBytes);
        await ZeroAsync(journal, offsetBytes, endBytes, isTrim: true);
    }

    /// <summary>Zeros a range, and gives all of it space.</summary>
    public async ValueTask WriteZeroesAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        var journal = Enter(volume);
        using var change = journal.BeginDirectChange(0, 0);
        await zeroer.ProvisionAsync(volume, offsetBytes, endBytes);
        await ZeroAsync(journal, offsetBytes, endBytes, isTrim: false);
    }

    /// <summary>Waits for the write cache only if some change has gone that way.</summary>
    public async Task FlushAsync(VolumeEntry volume)
    {
        var journal = index[volume];
        var (changes, isUnused) = (journal.DirectChanges, journal.IsEmpty);
        _runs.NoteFlush(volume);
        if (!isUnused)
        {
            await appender.FlushAsync(journal);
        }

        if (isUnused || changes > journal.FlushedChanges)
        {
            await writer.FlushAsync(volume);
            journal.FlushedChanges = Math.Max(journal.FlushedChanges, changes);
        }

        store.RunState.ThrowIfHalted();
        volume.ThrowIfDropped();
        volume.ThrowIfWritesWereLost();
    }

    private VolumeJournal Enter(VolumeEntry volume)
    {
        index.Requests++;
        var journal = index[volume];
        journal.ThrowIfIncomplete();
        return journal;
    }

    /// <summary>Whether a write should go to the journal, as far as that can be told once for all its blocks.</summary>
    private bool IsSmall(VolumeJournal journal, long offsetBytes, int lengthBytes)
    {
        var (volume, block) = (journal.Volume, offsetBytes / Block.Bytes);
        return lengthBytes < limits.SmallWriteBlocks * Block.Bytes && store.Metadata.Features.HasFlag(Features.Journal)
            && volume.Locate(block, 1).Group is { IsOnHardDisks: true }
            && _runs.Note(volume, block, lengthBytes / Block.Bytes) is null
            && !volume.HasUnreadableBlocks && segments.HasDisksFor(journal.Copies);
    }

    private bool MayStartAt(VolumeJournal journal, long block) =>
        !IsClosed && !journal.IsStuck && !appender.IsStarved(journal) && !journal.IsChangingDirectly(block)
        && journal.Volume.Redirects.At(block) is null;

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask WriteAsync(VolumeJournal journal, long offsetBytes, ReadOnlyMemory<byte> source, bool isSmall)
    {
        while (!source.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var next = journal.NextBlock(block, Block.Covering(offsetBytes + source.Length));
            var done = 0;
            if (next > block && !(isSmall && MayStartAt(journal, block)))
            {
                done = (int)Math.Min(source.Length, (next * Block.Bytes) - offsetBytes);
                using var change = journal.BeginDirectChange(offsetBytes, offsetBytes + done);
                await writer.WriteAsync(journal.Volume, offsetBytes, source[..done]);
            }
            else if ((WaitForRoom(journal) ?? WaitForPlace(journal.Volume, block)) is { } wait)
            {
                await wait;
            }
            else if (WaitForPromise(journal, block) is { } promise)
            {
                isSmall &= await TryPromiseAsync(promise, isNeeded: next == block);
            }
            else if (skip == 0 && source.Length >= Block.Bytes)
            {
                Put(journal, block, source.Span[..(done = Block.Bytes)], isTrim: false);
            }
            else
            {
                var patch = source[..Math.Min(source.Length, Block.Bytes - (int)skip)];
                done = await TryPatchAsync(journal, block, (int)skip, patch) ? patch.Length : 0;
            }

            source = source[done..];
            offsetBytes += done;
        }
    }

    /// <summary>A write that goes straight in place takes room only if it has an old block to keep.</summary>
    private static async ValueTask<bool> TryPromiseAsync(ValueTask promise, bool isNeeded)
    {
        try
        {
            await promise;
            return true;
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace && !isNeeded)
        {
            return false;
        }
    }

    private static bool IsZero(VolumeJournal journal, long block) =>
        journal.Newest(block) is { Sum.IsZero: true } entry && VolumeView.Live(journal.Volume).Sees(entry.Epoch);

    /// <summary>Returns false if someone else has changed the block, or its place, while it was being read.</summary>
    private async ValueTask<bool> TryPatchAsync(VolumeJournal journal, long block, int skipBytes, ReadOnlyMemory<byte> patch)
    {
        using var scratch = new BufferScope(store.Blocks);
        using var watch = admission.StartWatching(journal.Volume, block);
        var whole = scratch.Rent();
        await reader.ReadBlockAsync(VolumeView.Live(journal.Volume), block, whole);
        ThrowIfClosed(journal);
        if (watch.HasChanged || journal.IsChangingDirectly(block) || journal.Volume.Locate(block, 1).Group is null)
        {
            return false;
        }

        Block.Copy(patch.Span, whole.Span[skipBytes..]);
        Put(journal, block, whole.Span, isTrim: false);
        return true;
    }

    private async ValueTask ZeroAsync(VolumeJournal journal, long offsetBytes, long endBytes, bool isTrim)
    {
        while (offsetBytes < endBytes)
        {
            var block = offsetBytes / Block.Bytes;
            var next = journal.NextBlock(block, Block.Covering(endBytes));
            var stop = Math.Min(endBytes, Math.Max(next, block + 1) * Block.Bytes);
            if (next > block)
            {
                using var change = journal.BeginDirectChange(offsetBytes, stop);
                await writer.ZeroAsync(journal.Volume, offsetBytes, stop, isTrim, ChangeTerms.Now(journal.Volume));
            }
            else if (stop - offsetBytes < Block.Bytes && !IsZero(journal, block))
            {
                await WriteAsync(journal, offsetBytes, Block.Zero[..(int)(stop - offsetBytes)], isSmall: false);
            }
            else if ((WaitForRoom(journal) ?? WaitForPromise(journal, block)) is { } wait)
            {
                await wait;
                continue;
            }
            else
            {
                Put(journal, block, Block.Zero.Span, isTrim);
            }

            offsetBytes = stop;
        }
    }

    private void ThrowIfClosed(VolumeJournal journal)
    {
        appender.ThrowIfHopeless(journal);
        if (IsClosed)
        {
            throw PoolRunState.Closed();
        }
    }

    /// <summary>Returns null if the journal takes another entry now, or else what to wait for before asking again.</summary>
    private ValueTask? WaitForRoom(VolumeJournal journal)
    {
        ThrowIfClosed(journal);
        return index.IsFull || appender.IsBehind(journal) ? new ValueTask(index.Changed.WaitAsync()) : null;
    }

    /// <summary>The same for the room in which destaging will keep the old block for the snapshots.</summary>
    private ValueTask? WaitForPromise(VolumeJournal journal, long block) =>
        journal.Newest(block)?.Epoch == journal.Volume.Versions.Epoch ? null : snapshots.WaitForPromise(journal.Volume);

    /// <summary>The same for the block's place, which it must have from now on.</summary>
    private ValueTask? WaitForPlace(VolumeEntry volume, long block)
    {
        if (volume.Locate(block, 1).Group is not { } group)
        {
            return admission.Admit(volume, block);
        }

        group.ThrowIfUnwritable();
        return null;
    }

    private void Put(VolumeJournal journal, long block, ReadOnlySpan<byte> bytes, bool isTrim)
    {
        index.Activate(journal);
        journal.Put(block, bytes, isTrim);
        if (!isTrim)
        {
            reclaimer.NoteWritten(journal.Volume, block, 1);
        }

        admission.TellWatches(journal.Volume, block, 1);
        appender.NotePending();
    }
}
