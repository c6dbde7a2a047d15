using Motley.Commit;
using Motley.Jobs.Upkeep;
using Motley.Journal;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Snapshots;

namespace Motley.Engine;

/// <summary>
/// Writes a stream into a volume in place, where clients see none of it before the one commit that ends it. A new volume is hidden until
/// then. Any other has a rollback to a hidden snapshot of itself, which waits. To give the stream up is to let that rollback run.
/// </summary>
internal sealed class ReceiptAdmin(
    Store store, CommitQueue commits, JournaledReader reader, CopyBeforeWrite writer, WriteJournal journal, VolumeIo io,
    VolumeAdmin volumes,
    SnapshotAdmin snapshots, SnapshotUpkeep upkeep)
{
    private const int ChunkBytes = ViewReader.ChunkBlocks * Block.Bytes;

    private PoolMetadata Metadata => store.Metadata;

    /// <summary>The volume of a name, or the hidden one that is to get it.</summary>
    public VolumeEntry? Find(string name) => Metadata.FindVolume(name)
        ?? Metadata.Volumes.Values.FirstOrDefault(volume => volume.Name == name && volume.Versions.Receipt is not null);

    public ReceiveProgress? ProgressOf(string name) => Find(name)?.Versions.Receipt is { IsResumable: true } receipt
        ? new ReceiveProgress(receipt.Identity, receipt.Base == Guid.Empty ? null : receipt.Base, receipt.OffsetBytes)
        : null;

    /// <summary>Returns the volume, which is receiving until <see cref="EndAsync"/>.</summary>
    public async Task<VolumeEntry> BeginAsync(ReceiveTerms terms)
    {
        var volume = Find(terms.Volume);
        Check(volume, terms);
        if (volume is null || (volume.IsHidden && terms.ResumeAtBytes == 0))
        {
            await (volume is null ? Task.CompletedTask : AbandonAsync(volume));
            return await BeginNewAsync(terms);
        }

        volume.Versions.IsReceiving = true;
        try
        {
            await (terms.ResumeAtBytes > 0 ? Task.CompletedTask : BeginExistingAsync(volume, terms));
            return volume;
        }
        catch (MotleyException)
        {
            await EndAsync(volume);
            throw;
        }
    }

    public async Task WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> bytes)
    {
        CheckRange(volume, offsetBytes, bytes.Length);
        if (bytes.Length % Block.Bytes != 0)
        {
            bytes = (byte[])[.. bytes.Span, .. new byte[Block.Bytes - (bytes.Length % Block.Bytes)]];
        }

        for (var done = 0; done < bytes.Length; done += ChunkBytes)
        {
            var (first, chunk) = ((offsetBytes + done) / Block.Bytes, bytes[done..Math.Min(bytes.Length, done + ChunkBytes)]);
            await io.WithRoomAsync(volume, async () =>
            {
                using var held = await volume.Ranges.EnterAsync(first, first + (chunk.Length / Block.Bytes), isShared: false);
                CheckRange(volume, offsetBytes, 0);
                await writer.WriteSparselyLockedAsync(volume, first, chunk, ChangeTerms.Behind(volume));
            });
        }
    }

    public Task ZeroAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        CheckRange(volume, offsetBytes, lengthBytes);
        var endBytes = Block.Covering(offsetBytes + lengthBytes) * Block.Bytes;
        return io.WithRoomAsync(volume, () => writer.ZeroAsync(volume, offsetBytes, endBytes, isTrim: true, ChangeTerms.Behind(volume)));
    }

    public async Task SaveProgressAsync(VolumeEntry volume, long offsetBytes)
    {
        await writer.FlushAsync(volume);
        await commits.RunAsync(() =>
        {
            CheckRange(volume, 0, offsetBytes);
            Metadata.Apply(volume.Versions.Receipt! with { OffsetBytes = offsetBytes });
            return store.MetadataWriter.CommitAsync();
        });
    }

    public async Task CommitAsync(VolumeEntry volume, ReceiveTerms terms)
    {
        var tailBytes = Block.Covering(terms.SizeBytes) * Block.Bytes;
        await (tailBytes < volume.SizeBytes ? ZeroAsync(volume, tailBytes, volume.SizeBytes - tailBytes) : Task.CompletedTask);
        using (await volume.Ranges.EnterAllAsync())
        {
            await writer.FlushAsync(volume);
            await commits.ChangeAsync(() =>
            {
                CheckRange(volume, 0, 0);
                snapshots.Check([(volume, terms.Name)]);
                DiskRules.Refuse(Find(volume.Name) != volume, $"a volume '{volume.Name}' has been made meanwhile");
                Metadata.Apply(NoReceipt(volume));
                Metadata.Apply(new Change.SetHidden(volume.Id, IsHidden: false));
                Metadata.Apply(new Change.SetRollback(volume.Id, 0, 0, 0));
                snapshots.Add(volume, terms.Name, terms.Id, terms.Time, terms.SizeBytes);
                return store.MetadataWriter.CommitAsync();
            });
        }

        await upkeep.DropUnneededAsync();
        await snapshots.TryShrinkAsync(volume, terms.SizeBytes);
    }

    /// <summary>Undoes a stream that was not committed, unless it can be resumed. Never throws: the upkeep tries again.</summary>
    public async Task EndAsync(VolumeEntry volume)
    {
        if (volume.Versions.Receipt is { } receipt && !(receipt.IsResumable && receipt.OffsetBytes > 0))
        {
            await store.RunState.RunInBackgroundAsync(() => UndoAsync(volume));
        }

        volume.Versions.IsReceiving = false;
        upkeep.Retry();
    }

    public async Task AbandonAsync(VolumeEntry volume)
    {
        RefuseIfReceiving(volume);
        await UndoAsync(volume);
    }

    /// <summary>The same for a client, who may already count on the volume's size.</summary>
    public async Task DropAsync(VolumeEntry volume)
    {
        RefuseIfReceiving(volume);
        await ForgetAsync(volume);
        upkeep.Retry();
    }

    private static Change.SetReceipt NoReceipt(VolumeEntry volume) => new(volume.Id, Guid.Empty, Guid.Empty, 0, IsResumable: false);

    private static Change.SetReceipt ReceiptOf(VolumeEntry volume, ReceiveTerms terms) =>
        new(volume.Id, terms.Id, terms.Base ?? Guid.Empty, 0, terms.IsResumable);

    private static SnapshotEntry? BaseOf(VolumeEntry? volume, ReceiveTerms terms) =>
        volume?.Versions.Visible.FirstOrDefault(snapshot => snapshot.Facts.Identity == terms.Base);

    private static void RefuseIfReceiving(VolumeEntry? volume) => DiskRules.Refuse(
        volume?.Versions.IsReceiving == true, $"volume '{volume?.Name}' is receiving a stream. Try again when that is done",
        MotleyError.Busy);

    private static void CheckRange(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        volume.CheckRange(offsetBytes, lengthBytes);
        DiskRules.Refuse(
            volume.Versions is not { Receipt: not null, IsReceiving: true },
            $"the stream for volume '{volume.Name}' was interrupted, as the volume was deleted or a disk returned. Try again",
                MotleyError.Busy);
        DiskRules.Refuse(offsetBytes % Block.Bytes != 0, "the stream has data that does not start at a block", MotleyError.InvalidArgument);
    }

    private void Check(VolumeEntry? volume, ReceiveTerms terms)
    {
        snapshots.CheckFeature();
        Names.Check(terms.Name, "snapshot");
        RefuseIfReceiving(volume);
        DiskRules.Refuse(
            terms.Id == Guid.Empty || terms.SizeBytes <= 0 || terms.SizeBytes % 512 != 0 || terms.Time < DateTimeOffset.UnixEpoch,
            "the stream describes no possible snapshot", MotleyError.InvalidArgument);
        var same = volume?.Versions.Visible.FirstOrDefault(snapshot => snapshot.Facts.Identity == terms.Id);
        DiskRules.Refuse(same is not null, $"this snapshot has been received already, as {same}");
        snapshots.Check(volume is null ? [] : [(volume, terms.Name)]);
        if (terms.ResumeAtBytes > 0)
        {
            DiskRules.Refuse(
                ProgressOf(terms.Volume) is not { } progress || (progress.Id, progress.Base) != (terms.Id, terms.Base)
                    || progress.OffsetBytes < terms.ResumeAtBytes || volume!.SizeBytes < terms.SizeBytes,
                $"the stream is the rest of one of which volume '{terms.Volume}' does not have the start. Send it whole");
            return;
        }

        DiskRules.Refuse(
            terms.Base is not null && BaseOf(volume, terms) is null,
            $"the stream has the changes since a snapshot that volume '{terms.Volume}' does not have. "
                        + "Send that first, or send this one whole");
        DiskRules.Refuse(
            terms is { Base: null, Force: false } && volume is { IsHidden: false },
            $"pool '{Metadata.Name}' already has a volume '{terms.Volume}'. Choose another name, or add --force to overwrite it");
    }

    private Task<VolumeEntry> BeginNewAsync(ReceiveTerms terms) => volumes.CreateAsync(
        terms.Volume, terms.SizeBytes, terms.Scheme, isThin: true,
        check: () => RefuseIfReceiving(Find(terms.Volume)),
        complete: made =>
        {
            Metadata.Apply(new Change.SetHidden(made.Id, IsHidden: true));
            Metadata.Apply(ReceiptOf(made, terms));
            made.Versions.IsReceiving = true;
        });

    private async Task BeginExistingAsync(VolumeEntry volume, ReceiveTerms terms)
    {
        // Changes that were under way end here, and later ones are refused.
        await snapshots.HoldChangesAsync([volume], () => Task.CompletedTask);
        var basis = BaseOf(volume, terms);
        DiskRules.Refuse(
            !terms.Force && await DiffersAsync(volume, basis!),
            $"volume '{volume.Name}' has been changed since {basis}. To overwrite those changes, add --force");
        await UndoAsync(volume);
        await upkeep.FinishRollbackAsync(volume);
        await journal.DrainAsync(volume);
        var oldBytes = volume.SizeBytes;
        await (oldBytes < terms.SizeBytes ? volumes.ResizeAsync(volume.Name, terms.SizeBytes, mayDiscard: false) : Task.CompletedTask);
        await snapshots.HoldChangesAsync([volume], () => commits.ChangeAsync(() =>
        {
            basis?.ThrowIfDeleted();
            snapshots.Check([(volume, terms.Name)]);
            DiskRules.Refuse(volume.Versions.Rollback is not null, $"volume '{volume.Name}' has been rolled back meanwhile. Try again");
            var before = snapshots.Add(volume, "", Guid.Empty, terms.Time, oldBytes);
            Metadata.Apply(new Change.SetRollback(volume.Id, Metadata.TakeId(), before.Id, Cursor: 0));
            Metadata.Apply(ReceiptOf(volume, terms));
            return store.MetadataWriter.CommitAsync();
        }));
        await (basis is null ? ZeroAsync(volume, 0, volume.SizeBytes) : terms.Force ? RestoreAsync(volume, basis) : Task.CompletedTask);
    }

    /// <summary>The index tells only what may differ. A stream that was undone, for one, has left the same bytes.</summary>
    private async Task<bool> DiffersAsync(VolumeEntry volume, SnapshotEntry basis)
    {
        var (then, now) = (store.Blocks.Buffer(ChunkBytes), store.Blocks.Buffer(ChunkBytes));
        await foreach (var (offsetBytes, lengthBytes) in ChangesAsync(volume, basis, Math.Max(volume.SizeBytes, basis.SizeBytes)))
        {
            await reader.ReadAsync(VolumeView.Of(basis), offsetBytes, then[..lengthBytes]);
            for (var done = 0; done < lengthBytes; done += Block.Bytes)
            {
                await reader.ReadBlockAsync(VolumeView.Live(volume), (offsetBytes + done) / Block.Bytes, now.Slice(done, Block.Bytes));
            }

            if (!then.Span[..lengthBytes].SequenceEqual(now.Span[..lengthBytes]))
            {
                return true;
            }
        }

        return false;
    }

    private async Task RestoreAsync(VolumeEntry volume, SnapshotEntry basis)
    {
        var bytes = store.Blocks.Buffer(ChunkBytes);
        await foreach (var (offsetBytes, lengthBytes) in ChangesAsync(volume, basis, volume.SizeBytes))
        {
            await reader.ReadAsync(VolumeView.Of(basis), offsetBytes, bytes[..lengthBytes]);
            basis.ThrowIfDeleted();
            await WriteAsync(volume, offsetBytes, bytes[..(int)Math.Min(lengthBytes, volume.SizeBytes - offsetBytes)]);
        }
    }

    /// <summary>In whole blocks, a chunk at most.</summary>
    private async IAsyncEnumerable<(long OffsetBytes, int LengthBytes)> ChangesAsync(
        VolumeEntry volume, SnapshotEntry since, long sizeBytes)
    {
        for (var (next, end) = (0L, Block.Covering(sizeBytes) * Block.Bytes); next < end;)
        {
            since.ThrowIfDeleted();
            foreach (var range in await reader.DescribeChangesAsync(VolumeView.Live(volume), since, next, end - next))
            {
                next += range.LengthBytes;
                for (var offsetBytes = range.OffsetBytes; range.HoldsData && offsetBytes < next; offsetBytes += ChunkBytes)
                {
                    yield return (offsetBytes, (int)Math.Min(ChunkBytes, next - offsetBytes));
                }
            }
        }

        since.ThrowIfDeleted();
    }

    private async Task UndoAsync(VolumeEntry volume)
    {
        if (volume.Versions.Receipt is not null)
        {
            var sizeBytes = volume.Versions.Rollback?.Source.SizeBytes ?? volume.SizeBytes;
            await ForgetAsync(volume);
            await upkeep.DropUnneededAsync();
            await snapshots.TryShrinkAsync(volume, sizeBytes);
        }
    }

    private Task ForgetAsync(VolumeEntry volume) => volume.Versions.Receipt is null ? Task.CompletedTask : commits.RunAsync(() =>
    {
        volume.ThrowIfDropped();
        Metadata.Apply(NoReceipt(volume));
        return store.MetadataWriter.CommitAsync();
    });
}
