using Motley.Cli.Control;

namespace Motley.Cli.Output;

/// <summary>What to type next for a pool that is read-only, where all the usual advice would be refused.</summary>
internal static class ReadOnlySummary
{
    public static IEnumerable<string> Tell(Report report)
    {
        foreach (var volume in report.Status.Volumes.Where(volume => volume.LacksJournal))
        {
            yield return $"Some of the latest writes to volume {volume.Name} are on disks that are missing or cannot be read. If the pool "
                + "was imported with --force, those blocks read as they were before. If not, every request to the volume fails.";
        }

        yield return "Nothing is written to its disks, so nothing is repaired. To let it be written: motley import DIR|DISK...";
        if (report is { Server: null, IsOutOfTurn: false, Status.Problem: null })
        {
            yield return $"To read its volumes: motley serve {report.Status.Name}";
        }
    }
}
