using Motley.Cli.Control;

namespace Motley.Cli.Output;

/// <summary>Answers three questions about a pool: what happened, is my data safe, and what do I type next.</summary>
internal static class StatusStory
{
    public static List<string> Tell(Report report) =>
        [.. WhatHappened(report), .. IsDataSafe(report.Status), .. WhatNext(report)];

    public static string Safety(PoolStatus pool) => string.Join(' ', pool.Volumes.GroupBy(Prose.Safety).Select(alike =>
        alike.Select(volume => $"{volume.Name} ({volume.Scheme})").ToList() switch
        {
            [var only] => $"{only} {alike.Key}.",
            var several => $"Each of {Prose.List(several)} {alike.Key}.",
        }));

    public static string Room(PoolStatus pool) => pool.AvailableBytes.Where(room => room.Value > 0).ToList() is [_, ..] rooms
        ? $"There is room for {Prose.List(rooms.Select(room => $"{Sizes.Describe(room.Value)} of {room.Key}"), "or")}."
        : "There is no room for a new volume.";

    public static string FirstVolume(PoolStatus pool) =>
        $"To make a volume: motley volume create {pool.Name} NAME --size SIZE|max --scheme SCHEME";

    private static IEnumerable<string> WhatHappened(Report report)
    {
        var pool = report.Status;
        var served = report.Server is { } server ? $", and served by process {server.ProcessId}" : "";
        yield return $"{pool.Name} is {Prose.Word(pool.State)}{served}.";
        if (report.IsOutOfTurn)
        {
            yield return "A command or a server has the pool and does not answer. This was read from the disks, and may be old.";
        }

        foreach (var disk in pool.Disks)
        {
            if (Absence(disk) is { } absence)
            {
                yield return $"{disk.Path} {absence}{(disk.Problem is null ? "" : $": {disk.Problem}")}.";
            }

            if (disk.ChecksumErrors + disk.IoErrors > 0)
            {
                yield return $"{disk.Path} has so far returned {Prose.Count(disk.ChecksumErrors, "damaged block")} and " +
                    $"{Prose.Count(disk.IoErrors, "error")}. Damage is repaired on reading, where there is redundancy.";
            }
        }
    }

    private static string? Absence(DiskStatus disk) => disk.State switch
    {
        DiskState.Online => null,
        DiskState.Stale => "is back, and has yet to catch up on writes that it missed",
        DiskState.Failed => "is out of service",
        _ => $"is {Prose.Word(disk.State)}",
    };

    /// <summary>A pool that cannot be opened may know only an old list of its volumes, which proves nothing.</summary>
    private static IEnumerable<string> IsDataSafe(PoolStatus pool)
    {
        if (pool.Problem is not null)
        {
            yield return pool.Problem;
        }

        if (pool.Problem is null || pool.State != Health.Failed)
        {
            yield return pool.Volumes.Count > 0 ? Safety(pool) : "It has no volumes.";
        }
    }

    private static IEnumerable<string> WhatNext(Report report)
    {
        var (pool, isServed) = (report.Status, report.Server is not null);
        if (pool.Problem is not null || report.IsOutOfTurn)
        {
            yield break;
        }

        if (pool.Disks.Any(disk => disk.State is DiskState.Missing or DiskState.Failed))
        {
            var stop = isServed ? $", stop the server ({report.Server!.StopCommand})" : "";
            yield return $"Reconnect what is away{stop} and run: motley serve {pool.Name}";
            yield return "If a disk has moved, first run: motley import DIR|DISK...";
            yield return "If one is gone for good, copy the volumes elsewhere: this version cannot replace a disk.";
        }
        else if (pool.Disks.Any(disk => disk.State == DiskState.Stale))
        {
            yield return isServed ? $"To watch it: motley status {pool.Name}" : $"To let it catch up: motley serve {pool.Name}";
        }
        else if (pool.Volumes.Count == 0)
        {
            yield return FirstVolume(pool);
        }
        else if (!isServed)
        {
            yield return $"To use its volumes: motley serve {pool.Name}";
        }
    }
}
