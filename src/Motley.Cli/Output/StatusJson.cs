using System.Text.Json.Nodes;
using Motley.Cli.Control;
using Motley.Cli.Syntax;

namespace Motley.Cli.Output;

/// <summary>Scripts rely on these fields, so they are spelled out here and do not follow the library's names.</summary>
internal static class StatusJson
{
    public static string Of(Report report) => JsonOutput.Of(Pool(report));

    public static string Of(IEnumerable<Report> reports) => JsonOutput.Of(new JsonObject { ["pools"] = Array(reports, Pool) });

    /// <summary>For a command that changes a pool: its JSON is the status afterwards.</summary>
    public static void PrintOrSay(Terminal terminal, Report report, bool asJson, params string[] lines)
    {
        if (asJson)
        {
            terminal.Output.WriteLine(Of(report));
        }
        else
        {
            System.Array.ForEach(lines, terminal.Say);
        }
    }

    private static JsonObject Pool(Report report) => new()
    {
        ["name"] = report.Status.Name,
        ["id"] = report.Status.Id == Guid.Empty ? null : report.Status.Id.ToString(),
        ["state"] = Prose.Word(report.Status.State),
        ["problem"] = report.Status.Problem,
        ["upgradable"] = report.Status.IsUpgradable,
        ["readOnly"] = report.Status.IsReadOnly,
        ["serverPid"] = report.Server?.ProcessId,
        ["disks"] = Array(report.Status.Disks, Disk),
        ["volumes"] = Array(report.Status.Volumes, volume => Volume(volume, report.Server)),
        ["availableBytes"] = Rooms(report.Status.AvailableBytes),
        ["availableAfterBalanceBytes"] = Rooms(report.Status.AvailableAfterBalanceBytes),
        ["retainedBytes"] = report.Status.RetainedBytes,
        ["interruptedReceives"] = Array(report.Status.InterruptedReceives, volume => volume),
        ["jobs"] = Array(report.Status.Jobs, job => Job(job, report.Status)),
        ["jobLimitBytesPerSecond"] = report.Status.JobLimitBytesPerSecond,
        ["rebuildProblem"] = report.Status.RebuildProblem,
        ["balanceProblem"] = report.Status.BalanceProblem,
        ["journalBytes"] = report.Status.JournalBytes,
        ["wantedMemoryBytes"] = report.Status.WantedMemoryBytes,
        ["lastScrubEnd"] = Time(report.Status.LastScrubEnd),
        ["events"] = Array(report.Status.Events, what => new JsonObject { ["time"] = Time(what.Time), ["text"] = what.Text }),
    };

    private static JsonObject Rooms(IReadOnlyDictionary<string, long> rooms) =>
        new(rooms.Select(room => KeyValuePair.Create(room.Key, (JsonNode?)room.Value)));

    private static JsonObject Disk(DiskStatus disk) => new()
    {
        ["id"] = disk.Id.ToString(),
        ["path"] = disk.Path,
        ["model"] = disk.Model,
        ["serial"] = disk.Serial,
        ["domain"] = disk.Domain,
        ["state"] = Prose.Word(disk.State),
        ["problem"] = disk.Problem,
        ["sizeBytes"] = disk.SizeBytes,
        ["usedBytes"] = disk.UsedBytes,
        ["unusedBytes"] = disk.UnusedBytes,
        ["iops"] = disk.Iops,
        ["load"] = disk.Load,
        ["checksumErrors"] = disk.ChecksumErrors,
        ["ioErrors"] = disk.IoErrors,
        ["awaySince"] = Time(disk.AwaySince),
        ["retired"] = disk.IsRetired,
        ["replacedBy"] = disk.ReplacedBy?.ToString(),
        ["slow"] = disk.IsSlow,
    };

    private static JsonObject Job(JobStatus job, PoolStatus pool) => new()
    {
        ["kind"] = Prose.Word(job.Kind),
        ["doneBytes"] = job.DoneBytes,
        ["totalBytes"] = job.TotalBytes,
        ["secondsLeft"] = job.TimeLeft?.TotalSeconds,
        ["paused"] = pool.PausedJobs.Contains(job.Kind) || job.Problem is not null,
        ["problem"] = job.Problem,
    };

    public static string? Time(DateTimeOffset? time) => time is null ? null : $"{time.Value.UtcDateTime:s}Z";

    private static JsonObject Volume(VolumeStatus volume, ServerInfo? server) => new()
    {
        ["name"] = volume.Name,
        ["scheme"] = volume.Scheme,
        ["state"] = Prose.Word(volume.State),
        ["sizeBytes"] = volume.SizeBytes,
        ["usedBytes"] = volume.UsedBytes,
        ["thin"] = volume.IsThin,
        ["snapshotCount"] = volume.Snapshots.Count,
        ["snapshotBytes"] = volume.SnapshotBytes,
        ["origin"] = volume.Origin,
        ["keep"] = volume.Retention is null ? null : new JsonObject(
            RetentionSyntax.Terms(volume.Retention).Select(term => KeyValuePair.Create(term.Period, (JsonNode?)term.Count))),
        ["rollingBack"] = volume.IsRollingBack,
        ["unreadableSnapshotBlocks"] = volume.HasUnreadableSnapshotBlocks,
        ["converting"] = volume.IsConverting,
        ["failuresTolerated"] = volume.FailuresTolerated,
        ["domainFailuresTolerated"] = volume.DomainFailuresTolerated,
        ["uris"] = Array(server?.UrisOf(volume.Name) ?? [], uri => uri),
        ["retrying"] = volume.IsRetrying,
        ["lacksJournal"] = volume.LacksJournal,
        ["lostRanges"] = Array(
            volume.LostRanges, range => new JsonObject { ["offsetBytes"] = range.OffsetBytes, ["lengthBytes"] = range.LengthBytes }),
    };

    public static JsonArray Array<T>(IEnumerable<T> items, Func<T, JsonNode?> describe) => new([.. items.Select(describe)]);
}
