namespace Motley.Membership;

/// <summary>What the host remembers of a pool: where its disks were, and which of them were in service.</summary>
/// <param name="Id">The pool's identity.</param>
/// <param name="Name">The pool's name.</param>
/// <param name="Generation">
/// A generation that every disk in service holds. They hold every later one too, until the note is saved again.
/// </param>
/// <param name="Disks">All the pool's disks.</param>
internal sealed record PoolNote(Guid Id, string Name, long Generation, IReadOnlyList<NotedDisk> Disks);

internal sealed record NotedDisk(Guid Id, string Path, long SizeBytes, bool InService, bool IsBarred = false, ulong Inode = 0);

internal interface INoteKeeper
{
    /// <summary>Replaces the note, atomically and durably.</summary>
    /// <exception cref="IOException">The old note stands.</exception>
    void Save(PoolNote note);
}
