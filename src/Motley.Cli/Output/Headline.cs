namespace Motley.Cli.Output;

/// <summary>A pool's health in one short sentence, which names no path.</summary>
internal static class Headline
{
    public static string Of(PoolStatus pool) => $"{pool.Name} {Verdict(pool)}: {Reason(pool)}.";

    public static bool IsFailing(DiskStatus disk) => disk is { State: not (DiskState.Missing or DiskState.Failed), Problem: not null };

    public static bool IsNeededButAway(DiskStatus disk) => disk is { State: DiskState.Missing or DiskState.Failed, IsRetired: false };

    private static string Verdict(PoolStatus pool) => pool.State == Health.Failed ? "has failed" : $"is {Prose.Word(pool.State)}";

    private static string Reason(PoolStatus pool) =>
        Volumes(pool, volume => volume.State == Health.Failed) is { } failed ? $"{failed} lost too many disks"
        : pool.Problem is not null ? "it cannot take writes"
        : Disks(pool, IsFailing) is { } failing ? $"{failing} failing"
        : Volumes(pool, volume => volume.LostRanges.Count > 0) is { } damaged ? $"{damaged} blocks that cannot be read"
        : Volumes(pool, volume => volume.HasUnreadableSnapshotBlocks) is { } holder ? $"{holder} snapshots that cannot be read in full"
        : Disks(pool, IsNeededButAway) is { } away ? $"{away} out of service, but every volume is whole"
        : Disks(pool, disk => disk.State == DiskState.Stale) is { } stale ? $"{stale} catching up"
        : Disks(pool, disk => disk.State == DiskState.Leaving) is { } leaving ? $"{leaving} being emptied"
        : Volumes(pool, volume => volume.State != Health.Healthy) is { } weak ? $"{weak} less redundancy than was asked for"
        : Disks(pool, disk => disk.IsRetired) is { } retired ? $"{retired} out of service, and no longer needed"
        : "every disk is in service";

    private static string? Volumes(PoolStatus pool, Func<VolumeStatus, bool> condition) => pool.Volumes.Where(condition).ToList() switch
    {
        [] => null,
        [var only] => $"volume {only.Name} has",
        var several => $"{several.Count} volumes have",
    };

    private static string? Disks(PoolStatus pool, Func<DiskStatus, bool> condition) =>
        pool.Disks.Count(condition) is > 0 and var count ? $"{count} of {pool.Disks.Count} disks {(count == 1 ? "is" : "are")}" : null;
}
