using Motley.Hosting;
using Motley.Metadata;

namespace Motley;

/// <summary>A volume as it was at one instant. It can only be read. Any thread may call it, as with a <see cref="Volume"/>.</summary>
public sealed class Snapshot
{
    private readonly Volume _volume;
    private readonly Change.SetSnapshot _facts;

    internal Snapshot(Volume volume, Change.SetSnapshot facts) =>
        (_volume, _facts, Clients) = (volume, facts, new ClientCount($"Snapshot {volume.Name}@{facts.Name}"));

    /// <inheritdoc cref="SnapshotStatus.Name"/>
    public string Name => _facts.Name;

    /// <summary>The part before it.</summary>
    public string VolumeName => _volume.Name;

    /// <inheritdoc cref="SnapshotStatus.Id"/>
    public Guid Id => _facts.Identity;

    /// <inheritdoc cref="SnapshotStatus.Time"/>
    public DateTimeOffset Time => _facts.Time;

    /// <inheritdoc cref="SnapshotStatus.IsScheduled"/>
    public bool IsScheduled => _facts.IsScheduled;

    /// <inheritdoc cref="SnapshotStatus.SizeBytes"/>
    public long SizeBytes => _facts.SizeBytes;

    internal long EntryId => _facts.Snapshot;

    internal ClientCount Clients { get; }

    internal bool IsInUse => Clients.IsInUse;

    /// <inheritdoc cref="Volume.ReadAsync"/>
    public ValueTask ReadAsync(long offsetBytes, Memory<byte> target) => _volume.CallAsync(
        offsetBytes, (Snapshot: this, target), static (io, entry, offset, it) => io.ReadAsync(it.Snapshot.In(entry), offset, it.target));

    /// <inheritdoc cref="Volume.GetAllocationAsync"/>
    public ValueTask<IReadOnlyList<VolumeRange>> GetAllocationAsync(long offsetBytes, long lengthBytes) =>
        _volume.AskAsync((io, entry) => io.GetAllocationAsync(In(entry), offsetBytes, lengthBytes));

    /// <inheritdoc cref="Volume.GetChangesAsync"/>
    public ValueTask<IReadOnlyList<VolumeRange>> GetChangesAsync(Snapshot since, long offsetBytes, long lengthBytes) =>
        _volume.AskAsync((io, entry) => io.GetChangesAsync(since.In(entry), In(entry), offsetBytes, lengthBytes));

    /// <summary>A client has it open until the result is disposed.</summary>
    internal IDisposable Use() => Clients.Use();

    internal SnapshotEntry In(VolumeEntry entry) =>
        entry != _volume.Entry
            ? throw new MotleyException(MotleyError.InvalidArgument, $"{VolumeName}@{Name} is no snapshot of volume '{entry.Name}'.")
            : entry.Versions.NewestThrough(EntryId) is { } snapshot && snapshot.Id == EntryId ? snapshot
            : throw new MotleyException(MotleyError.Closed, $"Snapshot {VolumeName}@{Name} has been deleted.");
}
