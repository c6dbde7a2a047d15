namespace Motley.Membership;

/// <summary>What the host remembers of a pool: where its disks were, and which of them were in service.</summary>
/// <param name="Id">The pool's identity.</param>
/// <param name="Name">The pool's name.</param>
/// <param name="Generation">
/// A generation that every disk in service holds. They hold every later one too, until the host record is saved again.
/// Zero if this host has never written to the pool, and so knows nothing of which disks are current.
/// </param>
/// <param name="Disks">All the pool's disks.</param>
internal sealed record HostRecord(Guid Id, string Name, long Generation, IReadOnlyList<RecordedDisk> Disks)
{
    /// <summary>The pool was imported read-only, and is opened so until it is imported again.</summary>
    public bool IsReadOnly { get; init; }

    /// <summary>That import was forced. The disks cannot record it, so it holds for every opening.</summary>
    public bool IsForced { get; init; }

    /// <summary>The last few disks that were removed or replaced.</summary>
    public IReadOnlyList<FormerDisk>? FormerDisks { get; init; }

    /// <summary>The disks with any one of which the pool may be opened.</summary>
    public IEnumerable<Guid> VouchedDisks => Disks.Where(disk => disk.InService).Select(disk => disk.Id);

    /// <summary>The host record as it reads once it is void: it still says where the disks are, and vouches for none.</summary>
    public HostRecord Voided() => this with { Disks = [.. Disks.Select(disk => disk with { InService = false })] };
}

internal sealed record RecordedDisk(Guid Id, string Path, long SizeBytes, bool InService, bool IsOffline = false, ulong Inode = 0)
{
    public string? Model { get; init; }

    public string? Serial { get; init; }
}

/// <summary>A disk that has left the pool, and the one that replaced it, if any.</summary>
internal sealed record FormerDisk(Guid Id, string Path, string? Serial, Guid? Successor);

/// <summary>Stores the host record. Its calls take effect in the order that they are made, and never block the caller.</summary>
internal interface IHostRecordStore
{
    /// <summary>The disks that the stored host record vouches for, or may once the calls under way have ended.</summary>
    IEnumerable<Guid> VouchedDisks { get; }

    /// <summary>Some call has yet to end.</summary>
    bool IsBusy { get; }

    /// <summary>Replaces the host record, durably.</summary>
    /// <exception cref="IOException">The old host record may still stand.</exception>
    Task SaveAsync(HostRecord hostRecord);

    /// <summary>Makes the stored host record vouch for no disk, durably. That takes no room.</summary>
    /// <exception cref="IOException">The old host record may still stand.</exception>
    Task VoidAsync();
}
