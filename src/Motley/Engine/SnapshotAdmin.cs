using Motley.Commit;
using Motley.Format;
using Motley.Jobs.Upkeep;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Snapshots;

namespace Motley.Engine;

/// <summary>Takes, deletes, clones and rolls back to snapshots. Each is one commit of the metadata, and durable when it returns.</summary>
internal sealed class SnapshotAdmin(
    Store store, CommitQueue commits, Limits limits, SnapshotIndexes indexes, VolumeIo io, VolumeAdmin volumes, SnapshotUpkeep upkeep,
    Func<Guid> newId)
{
    /// <summary>Each half of an index's log has a block for this many of its volume's.</summary>
    private const int BlocksPerLogPage = 2048;

    private PoolMetadata Metadata => store.Metadata;

    public static MotleyException NoSuchSnapshot(string pool, string volume, string name) => new(
        MotleyError.NotFound, $"Volume '{volume}' has no snapshot '{name}'. To see its snapshots: motley snapshot list {pool} {volume}");

    public SnapshotEntry Find(string volume, string name) =>
        volumes.Find(volume).Versions.Visible.FirstOrDefault(snapshot => snapshot.Name == name)
        ?? throw NoSuchSnapshot(Metadata.Name, volume, name);

    public async Task CreateAsync(IReadOnlyList<(string Volume, string Name)> wanted, bool isScheduled)
    {
        var snapshots = wanted.Select(snapshot => (Volume: volumes.Find(snapshot.Volume), snapshot.Name)).ToList();
        Check(snapshots);
        await HoldChangesAsync([.. snapshots.Select(snapshot => snapshot.Volume)], async () =>
        {
            await snapshots.Select(snapshot => io.DropReceiptAsync(snapshot.Volume)).AllAsync();
            await commits.ChangeAsync(() =>
            {
                Check(snapshots);
                var time = DateTimeOffset.FromUnixTimeSeconds(store.RunState.Clock.GetUtcNow().ToUnixTimeSeconds());
                snapshots.ForEach(snapshot => Add(snapshot.Volume, snapshot.Name, newId(), time, snapshot.Volume.SizeBytes, isScheduled));
                return store.MetadataWriter.CommitAsync();
            });
        });
    }

    public async Task DeleteAsync(string volume, string name)
    {
        Find(volume, name);
        await commits.ChangeAsync(() =>
        {
            SnapshotPruner.DropOrHide(Metadata, Find(volume, name));
            return store.MetadataWriter.CommitAsync();
        });
        await upkeep.DropUnneededAsync();
    }

    public async Task RollBackAsync(string volumeName, string name)
    {
        var source = Find(volumeName, name);
        var volume = source.Volume;
        await io.DropReceiptAsync(volume);
        if (volume.SizeBytes < source.SizeBytes)
        {
            await volumes.ResizeAsync(volumeName, source.SizeBytes, mayDiscard: false);
        }

        for (var isDone = false; !isDone;)
        {
            // Snapshots that were taken during an earlier rollback read through it.
            if (HasSnapshotsAfterRollback(volume))
            {
                await upkeep.FinishRollbackAsync(volume);
            }

            await HoldChangesAsync([volume], async () =>
            {
                using var held = await volume.Ranges.EnterAllAsync();
                await commits.ChangeAsync(() =>
                    (isDone = !HasSnapshotsAfterRollback(volume)) ? BeginRollbackAsync(source) : Task.CompletedTask);
            });
        }

        await upkeep.DropUnneededAsync();
        await TryShrinkAsync(volume, source.SizeBytes);
    }

    public Task<VolumeEntry> CloneAsync(string volume, string name, string clone)
    {
        var origin = Find(volume, name);
        return volumes.CreateAsync(
            clone, origin.SizeBytes, origin.Volume.Scheme, isThin: true,
            check: () =>
            {
                origin.ThrowIfDeleted();
                CheckRoom(2 * PoolGeometry.VolumeBytes);
            },
            complete: made =>
            {
                AddStore(made, origin.SizeBytes);
                Metadata.Apply(new Change.SetOrigin(made.Id, origin.Volume.Id, origin.Id));
            });
    }

    public Task SetRetentionAsync(string volume, Retention? retention) => commits.ChangeAsync(() =>
    {
        CheckFeature();
        Metadata.Apply(retention?.IsValid != false
            ? new Change.SetSchedule(volumes.Find(volume).Id, retention ?? new())
            : throw new MotleyException(
                MotleyError.InvalidArgument, $"A schedule keeps from 0 to {Retention.Most} snapshots of each kind."));
        return store.MetadataWriter.CommitAsync();
    });

    /// <summary>What deleting each snapshot alone would free, without the blocks that the journal has yet to overwrite.</summary>
    public async Task<Dictionary<string, long>> MeasureAsync(string name)
    {
        var volume = volumes.Find(name);
        var blocks = volume.Versions.Snapshots is [] ? []
            : await indexes.RewriterOf(await indexes.GetAsync(volume)).CountUniqueBlocksAsync();
        return volume.Versions.Visible.ToDictionary(
            snapshot => snapshot.Name, snapshot => Metadata.IsReadFrom(snapshot) ? 0 : blocks.GetValueOrDefault(snapshot) * Block.Bytes);
    }

    /// <summary>Runs some work while volumes take no changes, and all earlier ones are durable.</summary>
    public async Task HoldChangesAsync(IReadOnlyList<VolumeEntry> held, Func<Task> work)
    {
        // Most of the flushing needs no hold.
        await held.Select(io.FlushAsync).AllAsync();
        await CloseAsync([.. held.Distinct().OrderBy(volume => volume.Id)]);

        async Task CloseAsync(VolumeEntry[] open)
        {
            if (open is [var volume, .. var others])
            {
                using var turn = await volume.Changes.Turn.EnterAsync();
                using var closed = await volume.Changes.CloseAsync();
                await CloseAsync(others);
                return;
            }

            await held.Select(io.FlushAsync).AllAsync();
            await work();
        }
    }

    /// <summary>
    /// Cuts off a tail that reads as zeros. If a client has used it meanwhile, or that fails, the volume just stays larger.
    /// </summary>
    public Task TryShrinkAsync(VolumeEntry volume, long sizeBytes) => sizeBytes < volume.SizeBytes && !volume.IsHidden
        ? store.RunState.RunInBackgroundAsync(() => volumes.ResizeAsync(volume.Name, sizeBytes, mayDiscard: false))
        : Task.CompletedTask;

    /// <summary>Throws unless volumes may get snapshots of these names.</summary>
    public void Check(IReadOnlyList<(VolumeEntry Volume, string Name)> snapshots)
    {
        CheckFeature();
        foreach (var (volume, name) in snapshots)
        {
            Names.Check(name, "snapshot");
            volume.ThrowIfDropped();
            DiskRules.Refuse(
                volume.Versions.Snapshots.Exists(snapshot => snapshot.Name == name)
                    || snapshots.Count(other => other == (volume, name)) > 1,
                $"volume '{volume.Name}' already has a snapshot '{name}'. Choose another name");
        }

        DiskRules.Refuse(
            Metadata.Volumes.Values.Sum(volume => volume.Versions.Visible.Count()) + snapshots.Count > SnapshotEntry.MostInAPool,
            $"a pool has at most {SnapshotEntry.MostInAPool} snapshots. Delete some");
        CheckRoom(snapshots.Sum(snapshot => SnapshotEntry.MetadataBytesOf(snapshot.Name) + PoolGeometry.VolumeBytes));
    }

    public void CheckFeature() => DiskRules.Refuse(
        !Metadata.Features.HasFlag(Features.Snapshots),
        $"pool '{Metadata.Name}' has an older format, without snapshots. To give it the current one: motley upgrade {Metadata.Name}");

    /// <summary>Runs on the commit queue, while the volume takes no changes.</summary>
    public SnapshotEntry Add(VolumeEntry volume, string name, Guid identity, DateTimeOffset time, long sizeBytes, bool isScheduled = false)
    {
        AddStore(volume, volume.SizeBytes);
        Metadata.Apply(new Change.SetSnapshot(volume.Id, Metadata.TakeId(), name, identity, time, sizeBytes, isScheduled));
        volume.Versions.HasChanged &= name is "";
        return volume.Versions.Snapshots[^1];
    }

    private static bool HasSnapshotsAfterRollback(VolumeEntry volume) => volume.Versions.Rollback?.Id < volume.Versions.Epoch;

    private Task BeginRollbackAsync(SnapshotEntry source)
    {
        source.ThrowIfDeleted();
        DiskRules.Refuse(
            source.Volume.Versions is { Receipt: not null } or { IsReceiving: true } || source.Volume.SizeBytes < source.SizeBytes,
            $"another command is changing volume '{source.Volume.Name}'. Try again", MotleyError.Busy);
        Metadata.Apply(new Change.SetRollback(source.Volume.Id, Metadata.TakeId(), source.Id, Cursor: 0));
        source.Volume.Versions.HasChanged = true;
        store.RunState.Logger.RolledBack(source.Volume.Name, source.Name);
        return store.MetadataWriter.CommitAsync();
    }

    private void CheckRoom(long bytes) => DiskRules.Refuse(
        !Metadata.HasRoomFor(bytes), $"pool '{Metadata.Name}' has as many volumes and snapshots as its metadata can list. Delete some");

    /// <summary>It is thin, so it takes no room before the first overwrite.</summary>
    private void AddStore(VolumeEntry volume, long sizeBytes)
    {
        if (volume.Versions.Store is null)
        {
            var (id, logPages) =
                (Metadata.TakeId(), (int)Math.Max(2, Math.Min(sizeBytes / Block.Bytes / BlocksPerLogPage, limits.IndexLogPages)));
            Metadata.Apply(new Change.AddVolume(id, $"{volume.Name}@*", volume.Scheme, IsThin: true, Pattern.Balanced));
            Metadata.Apply(new Change.SetSize(id, VolumeEntry.MostExtents * Metadata.Geometry.ExtentBytes));
            Metadata.Apply(new Change.SetIndex(volume.Id, id, logPages, Root: 0, Generation: 0, HasGarbage: false));
        }
    }
}
