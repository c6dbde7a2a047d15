using Motley.Cli.Control;
using Motley.Engine;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>What to type next.</summary>
internal static class Advice
{
    /// <summary>More than a few bad sectors would explain.</summary>
    private const int ManyErrors = 100;

    public static IEnumerable<string> For(Report report)
    {
        var (pool, isServed) = (report.Status, report.Server is { IsWorker: false });
        var away = pool.Disks.Where(disk => disk.State is DiskState.Missing or DiskState.Failed && disk.ReplacedBy is null).ToList();
        var isRebuilding = pool.Jobs.Any(job => job.Kind == JobKind.Rebuild);
        if (pool.Problem is not null || report.IsOutOfTurn)
        {
            yield break;
        }

        if (away.Count > 0)
        {
            foreach (var line in ForDisks(pool, away, isServed, isRebuilding))
            {
                yield return line;
            }
        }

        var replaced = pool.Disks.FirstOrDefault(disk => disk.ReplacedBy is not null);
        if (replaced is { State: DiskState.Missing or DiskState.Failed } && pool.Volumes.Any(volume => volume.State == Health.Failed))
        {
            yield return $"Disk {replaced.Name} stays listed while a failed volume needs it. Reconnect it, or delete that volume.";
        }
        else if (replaced is { State: DiskState.Leaving } && away.Exists(disk => disk.Id == replaced.ReplacedBy))
        {
            yield return $"To keep the old disk instead: motley disk online {pool.Name} {Prose.Id(replaced)}";
        }
        else if (replaced is not null && !isRebuilding && pool.Volumes.Any(volume => volume.IsRetrying))
        {
            yield return $"Disk {replaced.Name} stays listed, since it may have the blocks that cannot be read. Keep it as it is.";
        }
        else if (!isRebuilding && pool.RebuildProblem is null
            && (replaced is not null || pool.Disks.Any(disk => disk.State == DiskState.Stale)))
        {
            yield return $"To let it catch up: motley serve {pool.Name}";
        }
        else if (pool.Volumes.Count == 0)
        {
            yield return StatusSummary.FirstVolume(pool);
        }
        else if (!isServed && away.TrueForAll(disk => disk.IsRetired))
        {
            yield return $"To use its volumes: motley serve {pool.Name}";
        }
    }

    public static IEnumerable<string> ForErrors(PoolStatus pool)
    {
        foreach (var disk in pool.Disks.Where(disk => disk.State is not (DiskState.Missing or DiskState.Failed)))
        {
            var id = Prose.Id(disk);
            if (Headline.IsFailing(disk))
            {
                yield return $"Check the cable, power or server of disk {disk.Name}. " +
                    $"To stop waiting for it, even if a volume then fails: motley disk fail {pool.Name} {id} --force";
            }
            else if (disk is { IoErrors: >= ManyErrors, State: not DiskState.Leaving })
            {
                yield return $"Disk {disk.Name} has had too many errors to be trusted. Unless you have found and mended their cause: " +
                    $"motley disk replace {pool.Name} {id} NEW";
            }
        }
    }

    public static IEnumerable<string> ForThinVolumes(PoolStatus pool) => pool.Volumes
        .Where(volume => volume.IsOutOfRoom && volume.State == Health.Healthy && pool.Problem is null)
        .Select(volume => $"The pool has no more room for thin volume {volume.Name}, so its writes to new places will fail. " +
            $"Trim or delete something, or: motley disk add {pool.Name} DISK");

    public static IEnumerable<string> ForMemory(PoolStatus pool) => pool.WantedMemoryBytes is { } wanted
        ? [$"More memory would make reads from its hard disks faster. It can use: motley serve {pool.Name} --memory {(wanted >> 20) + 1}M"]
        : [];

    public static IEnumerable<string> ForJournal(PoolStatus pool) => pool.Volumes.Where(volume => volume.LacksJournal).Select(volume =>
        $"Some of the latest writes to volume {volume.Name} are in the journal, on disks that are missing or cannot be read. Reconnect "
        + "those, for until then every request to it fails. To read it without them: motley import --read-only --force DIR|DISK... "
                + $"To give them up for good, which a file system on it must then be checked for: motley rebuild {pool.Name} --give-up");

    public static IEnumerable<string> ForUpgrade(PoolStatus pool) => pool is { IsUpgradable: true, State: Health.Healthy }
        ? [$"The pool has an older format, in which small writes are slower and partitioning tools can erase its labels. "
            + $"To update it: motley upgrade {pool.Name}"]
        : [];

    /// <summary>For the schemes in use, where a balance would gain more than a hundredth of the pool.</summary>
    public static IEnumerable<string> ForBalance(PoolStatus pool)
    {
        var gains = pool.Volumes.Select(volume => volume.Scheme).DefaultIfEmpty($"{Scheme.Stripe}").Distinct()
            .Select(scheme => (scheme, Now: pool.AvailableBytes.GetValueOrDefault(scheme),
                After: pool.AvailableAfterBalanceBytes.GetValueOrDefault(scheme)))
            .Where(room => room.After - room.Now > pool.Disks.Sum(disk => disk.SizeBytes) / 100)
            .Select(room => $"{Sizes.Describe(room.Now)} of {room.scheme} now, and about {Sizes.Describe(room.After)} after a balance")
            .ToList();
        var ending = pool.Jobs.Any(job => job.Kind == JobKind.Balance) ? "." : $": motley balance {pool.Name}";
        return gains is [] ? ForUnusedSpace(pool) : [$"There is room for {string.Join("; ", gains)}{ending}"];
    }

    /// <summary>For space that a balance alone would not win.</summary>
    private static string[] ForUnusedSpace(PoolStatus pool)
    {
        var unusedBytes = pool.Disks.Sum(disk => disk.UnusedBytes);
        if (unusedBytes <= pool.Disks.Sum(disk => disk.SizeBytes) / 100 || pool is not { State: Health.Healthy, Jobs: [] })
        {
            return [];
        }

        var first = pool.IsUpgradable ? $"run motley upgrade {pool.Name}, "
            : pool.Disks.Any(disk => disk.IsRetired) ? "remove the disks that are out of service, "
            : "";
        return [$"{Sizes.Describe(unusedBytes)} of the disks is not in use. To use it, {first}replace or remove any disk that is far " +
            $"smaller than the others, and run: motley balance {pool.Name}"];
    }

    private static IEnumerable<string> ForDisks(PoolStatus pool, List<DiskStatus> away, bool isServed, bool isRebuilding)
    {
        var needed = away.FindAll(disk => !disk.IsRetired);
        if (needed.Exists(disk => disk.State == DiskState.Missing))
        {
            yield return isServed
                ? "Reconnect what is away, and it is taken back."
                : $"Reconnect what is away and run: motley serve {pool.Name}";
            yield return "If a disk has moved, first run: motley import DIR|DISK...";
        }

        if (needed.Find(disk => disk.State == DiskState.Failed) is { } failed)
        {
            var (id, place) = (Prose.Id(failed), failed.IsNamedByPath ? Quoting.ForShell(failed.Path) : "ITS-PATH");
            yield return failed.Problem == PoolAssembly.UsedApart
                ? $"To overwrite it and use it again: motley disk replace {pool.Name} {id} {place} --force"
                : $"If the fault has been mended: motley disk online {pool.Name} {id}";
        }

        var lacksRedundancy = !pool.Volumes.Any(volume => volume.IsRetrying) || needed.Exists(disk => disk.GraceLeft is not null);
        if (needed.Count > 0 && lacksRedundancy && !isRebuilding && pool.RebuildProblem is null && pool.State != Health.Failed)
        {
            var starts = needed.Min(disk => disk.GraceLeft) is { } wait ? $"A rebuild starts in {Prose.Time(wait)}. " : "";
            yield return $"{starts}To rebuild into free space now: motley rebuild {pool.Name}";
        }

        yield return $"To swap the disk: motley disk replace {pool.Name} {Prose.Id(needed.Concat(away).First())} NEW";
    }
}
