namespace Motley;

/// <summary>One of a volume's snapshots.</summary>
public sealed record SnapshotStatus
{
    /// <summary>The part of its name after the '@'.</summary>
    public required string Name { get; init; }

    /// <summary>It is the same in every pool that has received the snapshot.</summary>
    public Guid Id { get; init; }

    /// <summary>When it was taken.</summary>
    public DateTimeOffset Time { get; init; }

    /// <summary>Whether a schedule took it. Such a one is deleted when it is old, or when a write needs its room.</summary>
    public bool IsScheduled { get; init; }

    /// <summary>The size that its volume had.</summary>
    public long SizeBytes { get; init; }

    /// <summary>The volumes that were cloned from it.</summary>
    public IReadOnlyList<string> Clones { get; init; } = [];
}
