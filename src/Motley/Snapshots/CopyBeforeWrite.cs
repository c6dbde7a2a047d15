using System.Runtime.CompilerServices;
using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots.Indexing;
using Motley.Volumes;

namespace Motley.Snapshots;

/// <summary>
/// Changes a volume's blocks in place, and first gives its snapshots what they would lose. A volume with no snapshot store goes straight
/// through. The caller has checked the range.
/// </summary>
internal sealed class CopyBeforeWrite(
    Store store, CommitQueue commits, Committer committer, SnapshotIndexes indexes, ViewReader reader, BlockPreserver preserver,
    WriteAdmission admission, VolumeWriter writer, VolumeZeroer zeroer, VolumeFlusher flusher)
{
    private const int ChunkBlocks = ViewReader.ChunkBlocks;
    private const int MostUnloggedMarks = 16384;

    /// <summary>A long trim holds this much at a time.</summary>
    private const long TrimBlocks = 1 << 18;

    private bool _isClosed;

    public ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source) =>
        volume.Versions.Store is null ? writer.WriteAsync(volume, offsetBytes, source)
        : WriteAsync(volume, offsetBytes, source, ChangeTerms.Now(volume));

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source, ChangeTerms terms)
    {
        while (!source.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var blocks = skip == 0 ? Math.Min(source.Length / Block.Bytes, ChunkBlocks) : 0;
            var piece = source[..(blocks > 0 ? blocks * Block.Bytes : Math.Min(source.Length, Block.Bytes - (int)skip))];
            using var held = await volume.Ranges.EnterAsync(block, block + Math.Max(1, blocks), isShared: false);
            await (blocks > 0 ? WriteLockedAsync(volume, block, piece, terms) : PatchLockedAsync(volume, offsetBytes, piece, terms, null));
            source = source[piece.Length..];
            offsetBytes += piece.Length;
        }
    }

    public ValueTask TakeAsync(VolumeEntry volume, long offsetBytes, BufferSwap swap) =>
        volume.Versions.Store is null ? writer.TakeAsync(volume, offsetBytes, swap) : PreserveAndTakeAsync(volume, offsetBytes, swap);

    /// <summary>Does the copying for a later write of a block, so that many can read at once.</summary>
    public async Task PrepareAsync(VolumeEntry volume, long block, ChangeTerms terms)
    {
        using var held = await volume.Ranges.EnterAsync(block, block + 1, isShared: false);
        await BeforeChangeAsync(volume, block, block + 1, terms);
    }

    /// <summary>Makes a range read as zeros. A trim also lets a thin volume's space go.</summary>
    public async ValueTask ZeroAsync(VolumeEntry volume, long offsetBytes, long endBytes, bool isTrim, ChangeTerms terms)
    {
        if (volume.Versions.Store is null)
        {
            await ZeroInPlaceAsync(volume, offsetBytes, endBytes, isTrim);
            return;
        }

        while (offsetBytes < endBytes)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var blocks = skip == 0 ? Math.Min((endBytes - offsetBytes) / Block.Bytes, TrimBlocks) : 0;
            var stopBytes = Math.Min(endBytes, (block + Math.Max(1, blocks)) * Block.Bytes);
            using var held = await volume.Ranges.EnterAsync(block, block + Math.Max(1, blocks), isShared: false);
            await (blocks > 0
                ? ZeroLockedAsync(volume, block, block + blocks, isTrim, terms)
                : PatchLockedAsync(volume, offsetBytes, Block.Zero[..(int)(stopBytes - offsetBytes)], terms, isTrim));
            offsetBytes = stopBytes;
        }
    }

    /// <summary>Writes up to <see cref="ViewReader.ChunkBlocks"/> blocks whose range the caller holds alone. Zeros take no space.</summary>
    public async ValueTask WriteSparselyLockedAsync(VolumeEntry volume, long first, ReadOnlyMemory<byte> source, ChangeTerms terms)
    {
        while (!source.IsEmpty)
        {
            var (isZero, count) = (IsZero(source.Span, 0), 1);
            while (count * Block.Bytes < source.Length && IsZero(source.Span, count) == isZero)
            {
                count++;
            }

            await (isZero
                ? ZeroLockedAsync(volume, first, first + count, isTrim: true, terms)
                : WriteLockedAsync(volume, first, source[..(count * Block.Bytes)], terms));
            source = source[(count * Block.Bytes)..];
            first += count;
        }
    }

    /// <summary>
    /// Makes blocks fail when they are read, unless a function says at the last moment that they need not. It is durable.
    /// </summary>
    public async Task LoseLockedAsync(VolumeEntry volume, List<(long Block, ChangeTerms Terms)> blocks, Predicate<int> isStillLost)
    {
        foreach (var (block, terms) in blocks)
        {
            await BeforeChangeAsync(volume, block, block + 1, terms);
        }

        await commits.RunAsync(async () =>
        {
            await committer.DrainAsync();
            var lost = blocks.Where((_, place) => isStillLost(place)).ToList();
            await committer.RewriteParityAsync(CachedRow.OfLost(lost.Select(item => volume.Locate(item.Block, 1))));
            volume.ThrowIfWritesWereLost();
            foreach (var (block, terms) in lost)
            {
                admission.NoteChanged(volume, block, 1);
                volume.NoteLoss(block, store.RunState.Logger);
                Mark(volume, block, block + 1, terms);
            }
        });
        await FlushAsync(volume);
    }

    /// <summary>Makes every change so far durable.</summary>
    public Task FlushAsync(VolumeEntry volume) =>
        volume.Versions.Rollback is not null && indexes.Find(volume) is { UnloggedMarks: > 0 } index
        ? index.FlushMarksAsync(() => flusher.FlushAsync(volume))
        : volume.Versions is { Origin: not null, Store: { } hidden } ? FlushBothAsync(volume, hidden)
        : flusher.FlushAsync(volume);

    /// <summary>Refuses further changes that need an index, and stores what those so far have left in memory.</summary>
    public async Task CloseAsync()
    {
        _isClosed = true;
        foreach (var index in indexes.Open.Where(_ => !store.RunState.IsReadOnly).ToList())
        {
            var volume = index.Io.Volume.Owner!;
            using var held = await volume.Ranges.EnterAllAsync();
            try
            {
                await FlushAsync(volume);
                await index.ConfirmAsync();
            }
            catch (MotleyException)
            {
                volume.HasLostWrites |= volume.Versions.Rollback is not null && index.UnloggedMarks > 0;
            }
        }
    }

    private static bool IsZero(ReadOnlySpan<byte> bytes, int block) => Block.IsZero(bytes.Slice(block * Block.Bytes, Block.Bytes));

    private static VolumeView ViewOf(VolumeEntry volume, ChangeTerms terms) =>
        terms.Epoch >= volume.Versions.Rollback?.Id ? VolumeView.Live(volume) : VolumeView.Stored(volume);

    /// <summary>A clone's change may be nothing but a mark.</summary>
    private async Task FlushBothAsync(VolumeEntry volume, VolumeEntry hidden)
    {
        await flusher.FlushAsync(volume);
        hidden.ThrowIfWritesWereLost();
    }

    private ValueTask ZeroInPlaceAsync(VolumeEntry volume, long offsetBytes, long endBytes, bool isTrim) =>
        isTrim ? zeroer.DiscardAsync(volume, offsetBytes, endBytes) : zeroer.ClearAsync(volume, offsetBytes, endBytes);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask PreserveAndTakeAsync(VolumeEntry volume, long offsetBytes, BufferSwap swap)
    {
        var (first, terms) = ((offsetBytes / Block.Bytes) + swap.Taken, ChangeTerms.Now(volume));
        var end = first + swap.Left;
        using var held = await volume.Ranges.EnterAsync(first, end, isShared: false);
        var index = await BeforeChangeAsync(volume, first, end, terms);
        for (var offset = 0; volume.Versions.Origin is not null && offset < swap.Left; offset++)
        {
            if (Block.IsZero(swap.Peek(offset).Span))
            {
                await preserver.MarkZeroedAsync(index!, first + offset, first + offset + 1, terms);
            }
        }

        await writer.TakeAsync(volume, offsetBytes, swap);
        await AfterChangeAsync(volume, first, end, terms);
    }

    /// <summary>Writes whole blocks whose range the caller holds alone.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask WriteLockedAsync(VolumeEntry volume, long first, ReadOnlyMemory<byte> source, ChangeTerms terms)
    {
        var end = first + (source.Length / Block.Bytes);
        var index = await BeforeChangeAsync(volume, first, end, terms);
        for (var offset = 0; volume.Versions.Origin is not null && offset < end - first; offset++)
        {
            if (IsZero(source.Span, offset))
            {
                await preserver.MarkZeroedAsync(index!, first + offset, first + offset + 1, terms);
            }
        }

        await writer.WriteAsync(volume, first * Block.Bytes, source);
        await AfterChangeAsync(volume, first, end, terms);
    }

    /// <summary>Changes part of a block, for a write, or else for a zeroing that is a trim or not.</summary>
    private async ValueTask PatchLockedAsync(
        VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> patch, ChangeTerms terms, bool? isTrim)
    {
        using var scratch = new BufferScope(store.Blocks);
        var (whole, (block, skip)) = (scratch.Rent(), Math.DivRem(offsetBytes, Block.Bytes));
        await reader.ReadLockedAsync(ViewOf(volume, terms), block, whole);
        Block.Copy(patch.Span, whole.Span[(int)skip..]);
        await (isTrim is not null && Block.IsZero(whole.Span)
            ? ZeroLockedAsync(volume, block, block + 1, isTrim.Value, terms)
            : WriteLockedAsync(volume, block, whole, terms));
    }

    /// <summary>Only blocks that hold data change, so only they are preserved or marked.</summary>
    private async ValueTask ZeroLockedAsync(VolumeEntry volume, long first, long end, bool isTrim, ChangeTerms terms)
    {
        List<(long First, long End)> changed = [];
        await BeforeChangeAsync(volume, first, first, terms);
        foreach (var view in new[] { VolumeView.Stored(volume), ViewOf(volume, terms) }.DistinctBy(view => view.Rollback))
        {
            for (var block = first; block < end && volume.Versions.Store is not null;)
            {
                foreach (var range in await reader.DescribeLockedAsync(view, block * Block.Bytes, (end - block) * Block.Bytes))
                {
                    var next = block + (range.LengthBytes / Block.Bytes);
                    changed.AddRange(range.HoldsData ? [(block, next)] : []);
                    block = next;
                }
            }
        }

        foreach (var (start, stop) in changed)
        {
            await BeforeChangeAsync(volume, start, stop, terms);
        }

        // A mark zeroes a block that the clone has not written, so it comes only after all the copying.
        foreach (var (start, stop) in changed.Where(_ => volume.Versions.Origin is not null))
        {
            await preserver.MarkZeroedAsync(await indexes.GetForChangeAsync(volume), start, stop, terms);
        }

        await ZeroInPlaceAsync(volume, first * Block.Bytes, end * Block.Bytes, isTrim);
        foreach (var (start, stop) in changed)
        {
            await AfterChangeAsync(volume, start, stop, terms);
        }
    }

    /// <summary>Returns null if the volume has lost its store while the caller waited for the range.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<SnapshotIndex?> BeforeChangeAsync(VolumeEntry volume, long first, long end, ChangeTerms terms)
    {
        if (volume.Versions.Store is null)
        {
            return null;
        }

        var index = _isClosed ? throw PoolRunState.Closed() : await indexes.GetForChangeAsync(volume);
        for (var block = first; block < end; block += ChunkBlocks)
        {
            await preserver.PreserveAsync(index, volume, block, Math.Min(end, block + ChunkBlocks), terms);
        }

        if (first < end && NeedsMarks(volume, end, terms))
        {
            await preserver.MakeRoomAsync(index, 0, terms);
        }

        return index;
    }

    private static bool NeedsMarks(VolumeEntry volume, long end, ChangeTerms terms) =>
        volume.Versions.Rollback is { } rollback && terms.Epoch >= rollback.Id && end > rollback.Cursor;

    private ValueTask AfterChangeAsync(VolumeEntry volume, long first, long end, ChangeTerms terms) =>
        Mark(volume, first, end, terms) > MostUnloggedMarks ? new ValueTask(FlushAsync(volume)) : default;

    /// <summary>Keeps a rollback from undoing a change. Returns how many marks then wait for a flush.</summary>
    private int Mark(VolumeEntry volume, long first, long end, ChangeTerms terms)
    {
        if (!NeedsMarks(volume, end, terms))
        {
            return 0;
        }

        var (index, rollback) = (indexes.Find(volume)!, volume.Versions.Rollback!);
        for (var block = Math.Max(first, rollback.Cursor); block < end; block++)
        {
            index.MarkLater(block, rollback.Id);
        }

        return index.UnloggedMarks;
    }
}
