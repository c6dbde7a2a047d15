using Motley.Primitives;

namespace Motley.Metadata;

internal abstract partial record Change
{
    /// <summary>Adds a snapshot, or hides one by taking its name away.</summary>
    public sealed record SetSnapshot(
        long Volume, long Snapshot, string Name, Guid Identity, DateTimeOffset Time, long SizeBytes, bool IsScheduled) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var volume = metadata.Volumes[Volume];
            if (volume.Versions.Snapshots is [.., var last] && last.Id >= Snapshot)
            {
                volume.Versions[Snapshot].Facts = this;
            }
            else
            {
                volume.Versions.Snapshots.Add(new SnapshotEntry(volume, this));
            }
        }
    }

    public sealed record DropSnapshot(long Volume, long Snapshot) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var versions = metadata.Volumes[Volume].Versions;
            var snapshot = versions[Snapshot];
            Invariant.Holds(!metadata.IsReadFrom(snapshot), this);
            snapshot.IsDropped = true;
            versions.Snapshots.Remove(snapshot);
            versions.NoteDrop();
        }
    }

    /// <summary>Gives a volume its snapshot store, or says where the index in that now starts.</summary>
    /// <param name="Volume">The owner.</param>
    /// <param name="Store">A hidden volume.</param>
    /// <param name="LogPages">The blocks in each half of the index's log.</param>
    /// <param name="Root">The first page of the directory of leaves, or 0.</param>
    /// <param name="Generation">The first of the log's that the leaves do not have.</param>
    /// <param name="HasGarbage">Some records may no longer be needed.</param>
    public sealed record SetIndex(long Volume, long Store, int LogPages, long Root, long Generation, bool HasGarbage) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var (volume, store) = (metadata.Volumes[Volume], metadata.Volumes[Store]);
            Invariant.Holds(volume != store && (store.Owner ?? volume) == volume && (volume.Versions.Store ?? store) == store, this);
            (volume.Versions.Index, volume.Versions.Store, store.Owner, store.IsHidden) = (this, store, volume, true);
        }
    }

    public sealed record SetOrigin(long Volume, long OriginVolume, long Snapshot) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            Invariant.Holds(OriginVolume < Volume, this);
            metadata.Volumes[Volume].Versions.Origin = metadata.Volumes[OriginVolume].Versions[Snapshot];
        }
    }

    /// <summary>Starts a rollback, moves its cursor, or, with an id of 0, ends it.</summary>
    public sealed record SetRollback(long Volume, long Id, long Source, long Cursor) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var versions = metadata.Volumes[Volume].Versions;
            if (versions.Rollback is { } old && old.Id != Id)
            {
                versions.NoteDrop();
            }

            Invariant.Holds(Id == 0 || (Source < Id && Cursor >= 0), this);
            versions.Rollback = Id == 0 ? null : new Rollback(Id, versions[Source], Cursor);
        }
    }

    /// <summary>Says which snapshot is being received, and how far that has come. An empty identity ends it.</summary>
    public sealed record SetReceipt(long Volume, Guid Identity, Guid Base, long OffsetBytes, bool IsResumable) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            metadata.Volumes[Volume].Versions.Receipt = Identity == Guid.Empty ? null : this;
    }

    public sealed record SetHidden(long Volume, bool IsHidden) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) => metadata.Volumes[Volume].IsHidden = IsHidden;
    }

    /// <summary>All zeros is no schedule.</summary>
    public sealed record SetSchedule(long Volume, Retention Retention) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            metadata.Volumes[Volume].Versions.Retention = Retention == new Retention() ? null : Retention;
    }
}
