using Motley.Cli.Control;

namespace Motley.Cli.Output;

/// <summary>What to type next.</summary>
internal static class Advice
{
    public static IEnumerable<string> For(Report report)
    {
        var (pool, isServed) = (report.Status, report.Server is { IsWorker: false });
        var away = pool.Disks.Where(disk => disk.State is DiskState.Missing or DiskState.Failed && disk.ReplacedBy is null).ToList();
        var isRebuilding = pool.Jobs.Any(job => job.Kind == JobKind.Rebuild);
        if (pool.Problem is not null || report.IsOutOfTurn)
        {
            yield break;
        }

        foreach (var line in away.Count > 0 ? ForDisks(pool, away, isServed, isRebuilding) : [])
        {
            yield return line;
        }

        if (!isRebuilding && pool.RebuildProblem is null
            && pool.Disks.Any(disk => disk.State == DiskState.Stale || disk.ReplacedBy is not null))
        {
            yield return $"To let it catch up: motley serve {pool.Name}";
        }
        else if (pool.Volumes.Count == 0)
        {
            yield return StatusStory.FirstVolume(pool);
        }
        else if (!isServed && away.TrueForAll(disk => disk.IsRetired))
        {
            yield return $"To use its volumes: motley serve {pool.Name}";
        }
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
            yield return $"If the fault has been mended: motley disk online {pool.Name} {Quoting.ForShell(failed.Path)}";
        }

        if (needed.Count > 0 && !isRebuilding && pool.RebuildProblem is null && pool.State != Health.Failed)
        {
            var starts = needed.Min(disk => disk.GraceLeft) is { } wait ? $"A rebuild starts in {Prose.Time(wait)}. " : "";
            yield return $"{starts}To rebuild into free space now: motley rebuild {pool.Name}";
        }

        yield return $"To swap the disk: motley disk replace {pool.Name} {Quoting.ForShell(needed.Concat(away).First().Path)} NEW";
    }
}
