using Motley.Membership;

namespace Motley.Cli.Control;

/// <summary>Recognises a command for a new disk that has been given before, and was interrupted or has ended unseen.</summary>
internal static class Repetition
{
    /// <summary>A disk can have joined the pool a moment before the host record would have told where it is.</summary>
    public static async Task<PoolStatus> LocateDisksAsync(Pool pool, string[] newPaths)
    {
        var status = await pool.LocateDisksAsync();
        var unnoted = status.Disks.Where(disk => disk is { State: DiskState.Missing, UsedBytes: 0, IsRetired: false });
        if (unnoted.Select(disk => disk.Path).Intersect(newPaths).ToArray() is not [_, ..] paths)
        {
            return status;
        }

        await pool.TakeBackAsync(paths);
        return await pool.GetStatusAsync();
    }

    /// <summary>Whether the disk at a path is in service, in that domain, and the pool remembers its joining.</summary>
    public static bool WasAdded(PoolStatus pool, string path, string? domain) =>
        InService(pool, path, domain) is { State: not DiskState.Leaving } disk && pool.Events.Any(happening =>
            happening.Text.StartsWith($"Disk {DiskName.Shorten(disk.Id)}", StringComparison.Ordinal)
            && happening.Text.Contains(" has joined the pool", StringComparison.Ordinal));

    /// <summary>Whether the disk at a path is taking the place of another, or has taken it.</summary>
    public static bool IsSuccessor(PoolStatus pool, DiskArgument old, string path, string? domain) =>
        InService(pool, path, domain) is { } fresh
        && (old.Among(pool).Former.Any(former => former.Successor == fresh.Id)
            || old.Among(pool).Matches().Exists(disk => disk.ReplacedBy == fresh.Id));

    private static DiskStatus? InService(PoolStatus pool, string path, string? domain) =>
        new DiskArgument(path, "/").Among(pool).InService is { } disk && (domain is null || domain == (disk.Domain ?? "")) ? disk : null;
}
