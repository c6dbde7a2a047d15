using Microsoft.Extensions.Logging;
using Motley.Membership;

namespace Motley.Cli.Watching;

/// <summary>Scripts rely on these words, so they are spelled out here and do not follow the engine's names.</summary>
internal static class EventKinds
{
    public const string ServerStarted = "server-started";
    public const string ServerFailed = "server-failed";
    public const string VolumeFailed = "volume-failed";

    private const string DiskMissing = "disk-missing";

    public static IReadOnlyDictionary<string, string> OfEngine { get; } = new Dictionary<string, string>
    {
        [nameof(Events.DiskLost)] = "disk-failed",
        [nameof(Events.DiskMissing)] = DiskMissing,
        [nameof(Events.DiskLeftOut)] = "disk-refused",
        [nameof(Events.MemberLeftOut)] = "disk-refused",
        [nameof(Events.DiskBack)] = "disk-returned",
        [nameof(Events.CaughtUp)] = "disk-caught-up",
        [nameof(Events.DiskSlow)] = "disk-slow",
        [nameof(Events.DiskFailing)] = "disk-failing",
        [nameof(Events.DiskAwaited)] = "disk-awaited",
        [nameof(Events.DiskRecovered)] = "disk-recovered",
        [nameof(Events.DamageFound)] = "disk-damaged",
        [nameof(Events.DiskJoined)] = "disk-added",
        [nameof(Events.DiskPartlyUsed)] = "disk-partly-used",
        [nameof(Events.DiskLeft)] = "disk-removed",
        [nameof(Events.DiskGrew)] = "disk-grown",
        [nameof(Events.DiskShortened)] = "disk-shortened",
        [nameof(Events.DiskSurveyed)] = "disk-surveyed",
        [nameof(Events.BlocksLost)] = "data-lost",
        [nameof(Events.JournalUnreadable)] = "data-lost",
        [nameof(Events.BlocksRecovered)] = "data-recovered",
        [nameof(Events.BlocksGivenUp)] = "data-given-up",
        [nameof(Events.WritesLost)] = "writes-lost",
        [nameof(Events.RedundancyMended)] = "redundancy-mended",
        [nameof(Events.RebuildStarted)] = "rebuild-started",
        [nameof(Events.RebuildEnded)] = "rebuild-ended",
        [nameof(Events.RebuildStuck)] = "rebuild-stuck",
        [nameof(Events.ScrubStarted)] = "scrub-started",
        [nameof(Events.ScrubEnded)] = "scrub-ended",
        [nameof(Events.ScrubCancelled)] = "scrub-cancelled",
        [nameof(Events.RemovalStarted)] = "removal-started",
        [nameof(Events.BalanceStarted)] = "balance-started",
        [nameof(Events.SlabResizeStarted)] = "slab-resize-started",
        [nameof(Events.BalanceEnded)] = "balance-ended",
        [nameof(Events.ConversionStarted)] = "conversion-started",
        [nameof(Events.Converted)] = "conversion-ended",
        [nameof(Events.Compacting)] = "compacting",
        [nameof(Events.Tuning)] = "tuning-started",
        [nameof(Events.JobStuck)] = "job-stuck",
        [nameof(Events.SnapshotDropped)] = "snapshot-dropped",
        [nameof(Events.SnapshotWorkStuck)] = "snapshot-work-stuck",
        [nameof(Events.RolledBack)] = "volume-rolled-back",
        [nameof(Events.Upgraded)] = "pool-upgraded",
        [nameof(Events.Replayed)] = "pool-recovered",
        [nameof(Events.DisksAreOld)] = "pool-outdated",
        [nameof(Events.Halted)] = "pool-stopped",
        [nameof(Events.PoolFull)] = "pool-full",
        [nameof(Events.PoolFullOfSnapshots)] = "pool-full",
        [nameof(Events.HostFull)] = "host-full",
        [nameof(Events.NoteNotSaved)] = "note-not-saved",
    };

    /// <summary>Returns null for what is only logged, such as the comings and goings of clients.</summary>
    public static Notice? Recognise(EventId id, LogLevel level, string message, IEnumerable<KeyValuePair<string, object?>> fields)
    {
        if (!OfEngine.TryGetValue(id.Name ?? "", out var kind))
        {
            return null;
        }

        var (badBlocks, lostRanges) = (Field("Errors") as long?, Field("LostRanges") as int?);
        var disk = Field("Disk") as DiskName?;
        return new Notice(
            id.Name == nameof(Events.DiskLost) && Field("Problem") is PoolDisk.GoneAway ? DiskMissing : kind,
            lostRanges > 0 ? LogLevel.Error : badBlocks > 0 ? LogLevel.Warning : level,
            message)
        {
            Disk = disk?.Path ?? Field("Path") as string,
            DiskId = disk?.Id,
            Disks = (Field("Disks") as DiskNameList)?.Paths,
            Volume = Field("Volume") as string ?? (Field("Snapshot") as string)?.Split('@')[0],
            BadBlocks = badBlocks,
            LostRanges = lostRanges,
        };

        object? Field(string name) => fields.FirstOrDefault(field => field.Key == name).Value;
    }
}
