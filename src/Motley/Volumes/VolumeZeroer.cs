using Motley.Checksums;
using Motley.Commit;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes;

/// <summary>
/// Makes ranges read as zeros, by changing their checksums alone. A long range first drops the checksum pages that lie wholly within
/// it. Whatever is not blank after that goes through the cache like a write. The caller has checked the range.
/// </summary>
internal sealed class VolumeZeroer(
    Store store, Limits limits, CommitQueue commits, Committer committer, Checkpointer checkpointer, WriteAdmission admission,
    VolumeWriter writer, Reclaimer reclaimer)
{
    /// <summary>Zeros a range, and lets a thin volume's space go.</summary>
    public async ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        await reclaimer.PrepareTrimAsync(volume, offsetBytes, endBytes);
        await DiscardAsync(volume, offsetBytes, endBytes);
    }

    /// <summary>The second half of a trim, after <see cref="Reclaimer.PrepareTrimAsync"/>.</summary>
    public ValueTask DiscardAsync(VolumeEntry volume, long offsetBytes, long endBytes) =>
        ZeroAsync(volume, offsetBytes, endBytes, reclaimer.NoteTrimmed);

    /// <summary>Gives all of a range space, and keeps that for it.</summary>
    public async ValueTask ProvisionAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        for (var (block, end) = (offsetBytes / Block.Bytes, Block.Covering(endBytes)); volume.IsThin && block < end;)
        {
            if (admission.Admit(volume, block) is { } wait)
            {
                await wait;
                continue;
            }

            var mapped = volume.Locate(block, end - block).Blocks;
            reclaimer.NoteWritten(volume, block, mapped);
            volume.Kept.Keep(Math.Max(offsetBytes, block * Block.Bytes), Math.Min(endBytes, (block + mapped) * Block.Bytes));
            block += mapped;
        }
    }

    /// <summary>Zeros a range, and leaves its space as it is.</summary>
    public ValueTask ClearAsync(VolumeEntry volume, long offsetBytes, long endBytes) =>
        ZeroAsync(volume, offsetBytes, endBytes, reclaimer.NoteWritten);

    /// <summary>Drops the pages that lie wholly within a range of blocks. Runs where pages may be given up, with the log empty.</summary>
    public void DropPages(VolumeEntry volume, long first, long end)
    {
        Invariant.Holds(store.RowLock.IsHeldExclusively && store.Checksums.DirtyPages.Count == 0, (volume.Name, first, end));
        foreach (var page in PagesWithin(volume, first, end).Where(page => page.IsStored && store.Metadata.TryMarkStale(page.Group)))
        {
            store.Metadata.SetStored(page.Group, page.Index, false);
            store.Checksums.Forget(page);
        }

        admission.NoteChanged(volume, first, end - first);
    }

    /// <summary>The pages in use whose rows all lie within a range of blocks.</summary>
    private static IEnumerable<PageKey> PagesWithin(VolumeEntry volume, long block, long end)
    {
        while (block < end)
        {
            var (group, first, blocks) = volume.Locate(block, end - block);
            block += blocks;
            if (group is null)
            {
                continue;
            }

            var shape = group.Shape;
            var page = group.NextPageInUse(shape.FirstPageAround(first));
            for (; page < shape.Pages && shape.BlocksAround(page).End <= first + blocks; page = group.NextPageInUse(page + 1))
            {
                if (shape.BlocksAround(page).First >= first)
                {
                    yield return new PageKey(group, page);
                }
            }
        }
    }

    private async ValueTask ZeroAsync(VolumeEntry volume, long offsetBytes, long endBytes, Action<VolumeEntry, long, long> note)
    {
        var (first, end) = (Block.Covering(offsetBytes), endBytes / Block.Bytes);
        await ZeroPartAsync(volume, offsetBytes, Math.Min(endBytes, first * Block.Bytes), note);
        if (PagesWithin(volume, first, end).Skip(limits.BulkTrimPages - 1).Any())
        {
            await commits.RunAsync(() => DropPagesAsync(volume, first, end));
        }

        for (var block = first; block < end;)
        {
            if (admission.WaitIfHeld(volume, block, end) is { } release)
            {
                await release;
                continue;
            }

            var blocks = SkipBlank(volume, block, end - block);
            if (blocks == 0 && admission.Admit(volume, block) is { } wait)
            {
                await wait;
                continue;
            }

            blocks = blocks > 0 ? blocks : admission.PutZeros(volume, block, end - block);
            note(volume, block, blocks);
            block += blocks;
        }

        await ZeroPartAsync(volume, Math.Max(first, end) * Block.Bytes, endBytes, note);
    }

    private async ValueTask ZeroPartAsync(VolumeEntry volume, long offsetBytes, long endBytes, Action<VolumeEntry, long, long> note)
    {
        if (offsetBytes >= endBytes)
        {
            return;
        }

        while (admission.WaitIfHeld(volume, offsetBytes / Block.Bytes, Block.Covering(endBytes)) is { } release)
        {
            await release;
        }

        if (SkipBlank(volume, offsetBytes / Block.Bytes, 1) == 0)
        {
            await writer.WriteAsync(volume, offsetBytes, Block.Zero[..(int)(endBytes - offsetBytes)]);
        }

        note(volume, offsetBytes / Block.Bytes, 1);
    }

    /// <summary>Returns how many blocks from this one on are zeros already.</summary>
    private long SkipBlank(VolumeEntry volume, long block, long mostBlocks)
    {
        store.RunState.ThrowIfSuspended();
        volume.ThrowIfDropped();
        if (volume.Locate(block, 1).Group is { } group)
        {
            // Even this counts as a write: a disk that is away may have an unflushed one to these blocks in its log.
            group.ThrowIfUnwritable();
            store.Metadata.TryMarkStale(group);
        }

        var blocks = AllocationMap.BlankBlocks(volume, block, mostBlocks);
        admission.NoteChanged(volume, block, blocks);
        return blocks;
    }

    private async Task DropPagesAsync(VolumeEntry volume, long first, long end)
    {
        await committer.DrainAsync();
        volume.Versions.Store?.ThrowIfWritesWereLost();
        await checkpointer.RunIfAnythingIsLoggedAsync();
        await store.GiveUpAsync(() => DropPages(volume, first, end));
    }
}
