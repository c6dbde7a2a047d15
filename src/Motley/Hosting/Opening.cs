using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Membership;
using Motley.Pools;

namespace Motley.Hosting;

/// <summary>The terms on which this host opens a pool. They hold for each engine that the pool has until it is closed.</summary>
/// <param name="Name">The pool's name.</param>
/// <param name="Options">What the caller has asked for, and what the note adds to that.</param>
/// <param name="Notes">Keeps its note.</param>
internal sealed record Opening(string Name, PoolOptions Options, NoteKeeper Notes)
{
    public DiskAccess Access => Options.IsReadOnly ? DiskAccess.ReadOnly : DiskAccess.Exclusive;

    public EngineSettings Settings => new()
    {
        Logger = Options.Logger,
        Notes = Notes,
        ReadOnlyReason = Options.IsReadOnly ? ReadOnly(Name) : null,
        Limits = new() { HangAfter = Options.DiskTimeout },
        Moves = new() { StartsByItself = !Options.IsBrief, Grace = Options.GracePeriod },
    };

    /// <summary>A pool that was imported read-only is opened as it was imported.</summary>
    public static PoolOptions AsImported(PoolOptions options, PoolNote note) =>
        options with { IsReadOnly = options.IsReadOnly || note.IsReadOnly, Force = options.Force || note.IsForced };

    public static MotleyException ReadOnly(string pool) => new(
        MotleyError.Refused,
        $"Pool '{pool}' is read-only. Nothing was changed. To let it be written, stop any server and run: motley import DIR|DISK...");

    /// <summary>Force is needed only once if the disks can record its outcome.</summary>
    public Task<Engine> OpenEngineAsync(Guid pool, IReadOnlyList<IDisk> disks, bool force) =>
        Engine.OpenOrReadAsync(disks, pool, Notes.Latest, force || Options is { IsReadOnly: true, Force: true }, Settings);

    /// <summary>
    /// Saves the note of an import that cannot write. It has the disks' present paths. But it vouches only as the old note did,
    /// because looking at disks does not make them current.
    /// </summary>
    /// <param name="present">The note that a writable pool would save.</param>
    /// <param name="rivals">The disks on the other side of a split.</param>
    public Task RememberReadOnlyAsync(PoolNote present, List<Guid> rivals)
    {
        var vouched = Notes.Latest?.VouchedDisks.ToList() ?? [];
        return Notes.SaveAsync(present with
        {
            Generation = Notes.Latest?.Generation ?? 0,
            Disks = [.. present.Disks.Select(disk =>
                disk with { InService = vouched.Contains(disk.Id), IsBarred = disk.IsBarred || rivals.Contains(disk.Id) })],
            IsReadOnly = Options.IsReadOnly,
            IsForced = Options is { IsReadOnly: true, Force: true },
        });
    }
}
