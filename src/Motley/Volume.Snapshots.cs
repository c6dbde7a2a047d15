using Motley.Engine;
using Motley.Hosting;
using Motley.Metadata;
using Motley.Requests;

namespace Motley;

public sealed partial class Volume
{
    private volatile Snapshot[] _snapshots = [];

    /// <summary>Its snapshots, oldest first.</summary>
    public IReadOnlyList<Snapshot> Snapshots => _snapshots.AsReadOnly();

    /// <inheritdoc cref="VolumeStatus.Retention"/>
    public Retention? Retention => Entry.Versions.Retention;

    /// <summary>It may have, as far as is known since the pool was opened.</summary>
    internal bool HasChangedSinceSnapshot => Entry.Versions.HasChanged;

    internal ClientCount Clients { get; }

    /// <summary>Its snapshot of this name.</summary>
    public Snapshot GetSnapshot(string name) =>
        Array.Find(_snapshots, snapshot => snapshot.Name == name) ?? throw SnapshotAdmin.NoSuchSnapshot(Entry.PoolName, Name, name);

    /// <summary>
    /// Tells what may differ from an earlier snapshot of the same volume, as ranges that hold data, from what does not. The ranges are
    /// consecutive from the offset on, and may stop short of the length: ask again for the rest.
    /// </summary>
    public ValueTask<IReadOnlyList<VolumeRange>> GetChangesAsync(Snapshot since, long offsetBytes, long lengthBytes) =>
        AskAsync((io, entry) => io.GetChangesAsync(since.In(entry), null, offsetBytes, lengthBytes));

    /// <summary>A client has it open until the result is disposed.</summary>
    internal IDisposable Use() => Clients.Use();

    internal async ValueTask<IReadOnlyList<VolumeRange>> AskAsync(Func<VolumeIo, VolumeEntry, Task<IReadOnlyList<VolumeRange>>> ask)
    {
        IReadOnlyList<VolumeRange> ranges = [];
        await CallAsync(0, 0, async (io, entry, _, _) => ranges = await ask(io, entry)).ConfigureAwait(false);
        return ranges;
    }

    /// <summary>Must be called on the executor.</summary>
    internal void ListSnapshots()
    {
        var known = _snapshots.ToDictionary(snapshot => snapshot.EntryId);
        _snapshots = [.. Entry.Versions.Visible.Select(entry => known.GetValueOrDefault(entry.Id) ?? new Snapshot(this, entry.Facts))];
    }
}
