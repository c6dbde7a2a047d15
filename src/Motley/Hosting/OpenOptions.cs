using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>The terms on which this host opens a pool. They hold for each engine that the pool has until it is closed.</summary>
/// <param name="Name">The pool's name.</param>
/// <param name="Options">What the caller has asked for, and what the host record adds to that.</param>
/// <param name="HostRecords">Keeps its host record.</param>
internal sealed record OpenOptions(string Name, PoolOptions Options, HostRecordStore HostRecords)
{
    public DiskAccess Access => Options.IsReadOnly ? DiskAccess.ReadOnly : DiskAccess.Exclusive;

    public EngineSettings Settings => new()
    {
        Logger = Options.Logger,
        HostRecords = HostRecords,
        ReadOnlyReason = Options.IsReadOnly ? ReadOnly(Name) : null,
        Limits = new() { HangAfter = Options.DiskTimeout },
        MemoryBytes = Options.MemoryBytes,
        Warms = !Options.IsBrief,
        Moves = new() { StartsByItself = !Options.IsBrief, Grace = Options.GracePeriod },
    };

    /// <summary>A pool that was imported read-only is opened as it was imported.</summary>
    public static PoolOptions AsImported(PoolOptions options, HostRecord hostRecord) =>
        options with { IsReadOnly = options.IsReadOnly || hostRecord.IsReadOnly, Force = options.Force || hostRecord.IsForced };

    public static MotleyException ReadOnly(string pool) => new(
        MotleyError.Refused,
        $"Pool '{pool}' is read-only. Nothing was changed. To let it be written, stop any server and run: motley import DIR|DISK...");

    /// <summary>Force is needed only once if the disks can record its outcome.</summary>
    public Task<PoolEngine> OpenEngineAsync(Guid pool, IReadOnlyList<IDisk> disks, bool force) =>
        PoolEngine.OpenOrReadAsync(disks, pool, HostRecords.Latest, force || Options is { IsReadOnly: true, Force: true }, Settings);

    /// <summary>
    /// Saves the host record of an import that cannot write. It has the disks' present paths. But it vouches only as the old host record
    /// did, because looking at disks does not make them current.
    /// </summary>
    /// <param name="present">The host record that a writable pool would save.</param>
    /// <param name="rivals">The disks on the other side of a split.</param>
    public Task RememberReadOnlyAsync(HostRecord present, List<Guid> rivals)
    {
        var vouched = HostRecords.Latest?.VouchedDisks.ToList() ?? [];
        return HostRecords.SaveAsync(present with
        {
            Generation = HostRecords.Latest?.Generation ?? 0,
            Disks = [.. present.Disks.Select(disk =>
                disk with { InService = vouched.Contains(disk.Id), IsOffline = disk.IsOffline || rivals.Contains(disk.Id) })],
            IsReadOnly = Options.IsReadOnly,
            IsForced = Options is { IsReadOnly: true, Force: true },
        });
    }
}
