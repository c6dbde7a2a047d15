
namespace Motley.Metadata;

/// <summary>
/// Until it is finished, a volume's blocks from the cursor on read as they are in the source, unless they have been written since.
/// </summary>
/// <param name="Id">Orders it among the snapshots.</param>
/// <param name="Source">The snapshot that the volume has gone back to.</param>
/// <param name="Cursor">The blocks before this one have been copied back.</param>
internal sealed record Rollback(long Id, SnapshotEntry Source, long Cursor);

/// <summary>What the metadata knows of a volume's snapshots, and of the snapshots that it reads from.</summary>
internal sealed class VolumeVersions(long volume)
{
    /// <summary>Oldest first, with the hidden ones.</summary>
    public List<SnapshotEntry> Snapshots { get; } = [];

    /// <summary>The hidden volume that has the snapshots' blocks, and their index.</summary>
    public VolumeEntry? Store { get; set; }

    /// <summary>Where that index starts.</summary>
    public Change.SetIndex? Index { get; set; }

    /// <summary>How many snapshots and rollbacks have been dropped since the pool was opened. Not stored.</summary>
    public int Drops { get; private set; }

    /// <summary>For a clone, the snapshot from which it reads the blocks that it has not written.</summary>
    public SnapshotEntry? Origin { get; set; }

    public Rollback? Rollback { get; set; }

    /// <summary>The stream that is being received. Clients see none of it: the volume is hidden, or has a rollback that waits.</summary>
    public Change.SetReceipt? Receipt { get; set; }

    /// <summary>Somebody is writing that stream now. Not stored.</summary>
    public bool IsReceiving { get; set; }

    public Retention? Retention { get; set; }

    /// <summary>Not stored.</summary>
    public bool HasChanged { get; set; } = true;

    /// <summary>What a write made now belongs to: the id of the latest snapshot or rollback.</summary>
    public long Epoch => Math.Max(Snapshots is [.., var last] ? last.Id : 0, Rollback?.Id ?? 0);

    public IEnumerable<SnapshotEntry> Visible => Snapshots.Where(snapshot => !snapshot.IsHidden);

    public SnapshotEntry this[long id] =>
        NewestThrough(id) is { } snapshot && snapshot.Id == id ? snapshot : throw new KeyNotFoundException();

    /// <summary>The newest snapshot that does not have the writes of an epoch.</summary>
    public SnapshotEntry? NewestThrough(long epoch) => CountThrough(epoch) is > 0 and var count ? Snapshots[count - 1] : null;

    /// <summary>How many snapshots have ids up to this one.</summary>
    public int CountThrough(long id)
    {
        var (low, high) = (0, Snapshots.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = Snapshots[middle].Id <= id ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>Notes that some of the index's records may no longer be needed.</summary>
    public void NoteDrop() => (Drops, Index) = (Drops + 1, Index is null ? null : Index with { HasGarbage = true });

    /// <summary>The changes that build the snapshots. Those of all volumes come before any <see cref="DescribeLinks"/>.</summary>
    public IEnumerable<Change> DescribeSnapshots() => Snapshots.Select(snapshot => snapshot.Facts);

    public IEnumerable<Change> DescribeLinks() => new Change?[]
    {
        Index,
        Origin is null ? null : new Change.SetOrigin(volume, Origin.Volume.Id, Origin.Id),
        Rollback is null ? null : new Change.SetRollback(volume, Rollback.Id, Rollback.Source.Id, Rollback.Cursor),
        Receipt,
        Retention is null ? null : new Change.SetSchedule(volume, Retention),
    }.OfType<Change>();
}
