namespace Motley.Tests.Torture;

/// <summary>What a snapshot may hold, and whether it must be there.</summary>
internal sealed class SnapshotModel(string name, VolumeModel bytes)
{
    public string Name => name;

    public VolumeModel Bytes => bytes;

    /// <summary>It is being taken or deleted.</summary>
    public bool IsInDoubt { get; set; } = true;

    /// <summary>The pool may delete it at any time.</summary>
    public bool IsScheduled { get; init; }
}
