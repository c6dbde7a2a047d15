using Motley.Cli.Control;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>The figures of a report, in columns. Paths come last, where their length disturbs nothing.</summary>
internal static class StatusTables
{
    public static TextTable Pools(IEnumerable<Report> reports) => Table(
        ["POOL", "STATE", "DISKS", "SIZE", "USED", "VOLUMES", "SERVED"],
        reports,
        report =>
        [
            report.Status.Name,
            report.Status.State,
            report.Status.Disks.Count,
            Sizes.Describe(report.Status.Disks.Sum(disk => disk.SizeBytes)),
            Sizes.Describe(report.Status.Disks.Sum(disk => disk.UsedBytes)),
            report.Status.Volumes.Count,
            report.Server is { IsWorker: false } ? "yes" : "no",
        ]);

    public static TextTable Volumes(Report report) => Table(
        ["VOLUME", "STATE", "SCHEME", "SIZE", "USED", "CAN LOSE", report.Server is { IsWorker: false } ? "URI" : ""],
        report.Status.Volumes,
        volume =>
        [
            volume.Name,
            volume.State,
            Prose.Kind(volume),
            Sizes.Describe(volume.SizeBytes),
            Sizes.Describe(volume.UsedBytes),
            Prose.Count(volume.FailuresTolerated, "disk"),
            string.Join(' ', report.Server?.UrisOf(volume.Name) ?? []),
        ]);

    public static TextTable Disks(PoolStatus pool) => Table(
        ["STATE", "SIZE", "USED", "DAMAGED", "ERRORS", "ID", .. HasDomains(pool) ? ["DOMAIN"] : Array.Empty<string>(), "DISK"],
        pool.Disks,
        disk =>
        [
            disk.State,
            Sizes.Describe(disk.SizeBytes),
            Sizes.Describe(disk.UsedBytes),
            disk.ChecksumErrors,
            disk.IoErrors,
            Prose.Id(disk),
            .. HasDomains(pool) ? [disk.Domain ?? "-"] : Array.Empty<string>(),
            Prose.Whereabouts(disk),
        ]);

    public static TextTable Events(IEnumerable<PoolEvent> events) =>
        Table(["TIME", "EVENT"], events, happening => [$"{happening.Time.UtcDateTime:s}Z", happening.Text]);

    private static bool HasDomains(PoolStatus pool) => pool.Disks.Any(disk => disk.Domain is not null);

    private static TextTable Table<T>(string[] headings, IEnumerable<T> rows, Func<T, object[]> cellsOf) =>
        new(headings, rows.Select(cellsOf));
}
