using Motley.Cli.Control;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>Answers three questions about a pool: what happened, is my data safe, and what do I type next.</summary>
internal static class StatusSummary
{
    public static List<string> Tell(Report report) =>
    [
        .. WhatHappened(report), .. IsDataSafe(report.Status), .. Losses(report.Status), .. SnapshotSummary.Tell(report),
        .. report.Status.IsReadOnly ? ReadOnlySummary.Tell(report) : WhatToDo(report),
    ];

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

    public static IEnumerable<string> Losses(PoolStatus pool) => pool.Volumes.Where(volume => volume.LostRanges.Count > 0).Select(volume =>
        $"Volume {volume.Name} cannot be read at offset " +
        Prose.List(volume.LostRanges.Select(range => $"{range.OffsetBytes} ({Sizes.Describe(range.LengthBytes)})")) +
        (pool.IsReadOnly ? "." : ". Overwriting or trimming a range mends it.") + (!volume.IsRetrying || pool.IsReadOnly ? "" :
            " Unless they have been given up, these blocks may yet come back, and a served pool goes on trying them. Their neighbours " +
            $"have no redundancy meanwhile. To give them up for good, and protect those again: motley rebuild {pool.Name} --give-up"));

    private static IEnumerable<string> WhatToDo(Report report) =>
    [
        .. DomainSummary.Tell(report.Status), .. RotationSummary.Tell(report.Status, report.Status.Volumes), .. Jobs(report),
        .. Advice.ForThinVolumes(report.Status), .. Advice.ForJournal(report.Status),
        .. Advice.ForErrors(report.Status),
        .. Advice.ForMemory(report.Status), .. Advice.ForBalance(report.Status),
        .. Advice.ForUpgrade(report.Status), .. Advice.For(report),
    ];

    private static IEnumerable<string> WhatHappened(Report report)
    {
        var pool = report.Status;
        var served = report.Server is { } server ? $", and {(server.IsWorker ? "open in" : "served by")} process {server.ProcessId}" : "";
        yield return $"{pool.Name} is {Prose.Word(pool.State)}{(pool.IsReadOnly ? " and read-only" : "")}{served}.";
        if (report.IsOutOfTurn)
        {
            yield return "A command or a server has the pool and does not answer. This was read from the disks, and may be old.";
        }

        foreach (var disk in pool.Disks)
        {
            if (Absence(disk) is { } absence)
            {
                yield return $"Disk {disk.Name} {absence}{(disk.Problem is null ? "" : $": {disk.Problem}")}." +
                    (disk.IsRetired ? " The pool no longer needs it." : "");
            }

            if (disk.IsSlow)
            {
                yield return $"Disk {disk.Name} is slow, and is being read around.";
            }

            if (disk.ChecksumErrors + disk.IoErrors > 0)
            {
                yield return $"Disk {disk.Name} has so far returned {Prose.Count(disk.ChecksumErrors, "damaged block")} and " +
                    $"{Prose.Count(disk.IoErrors, "error")}. Reads and scrubs repair damage, where there is redundancy.";
            }
        }
    }

    private static string? Absence(DiskStatus disk) => disk.State switch
    {
        DiskState.Online => null,
        DiskState.Stale => "is back, and has yet to catch up on writes that it missed",
        DiskState.Failed => "is out of service",
        DiskState.Failing => "is failing",
        DiskState.Leaving => disk.ReplacedBy is null ? "is being removed" : "is being replaced",
        DiskState.Missing when DateTimeOffset.UtcNow - disk.AwaySince is { TotalMinutes: >= 2 } away =>
            $"has been missing for {Prose.Time(away)}",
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

    private static IEnumerable<string> Jobs(Report report)
    {
        var pool = report.Status;
        foreach (var (place, job) in pool.Jobs.Index())
        {
            var isRunning = place == 0 && report.Server is not null;
            yield return isRunning || job.TotalBytes > 0 ? Prose.Progress(job) : $"A {Prose.Job(job.Kind)} is waiting.";
        }

        if (pool is { Jobs: [_, ..], JobLimitBytesPerSecond: { } limit })
        {
            yield return $"Jobs are limited to {Sizes.Describe(limit)} a second.";
        }

        foreach (var kind in pool.PausedJobs)
        {
            yield return $"Any {Prose.Job(kind)} is paused. To resume: {Prose.Command(kind, pool)}";
        }

        if (pool.BalanceProblem is not null)
        {
            yield return $"A {(pool.Volumes.Any(volume => volume.IsConverting) ? "conversion" : "balance")} has stopped short. " +
                $"{pool.BalanceProblem}";
        }

        if (pool.RebuildProblem is not null && pool.Jobs is not [{ Problem: not null }, ..])
        {
            var isRemoval = pool.State == Health.Healthy && pool.Disks.Any(disk => disk is { State: DiskState.Leaving, ReplacedBy: null });
            yield return $"The {(isRemoval ? "removal" : "rebuild")} has stopped short. {pool.RebuildProblem}";
        }
    }
}
