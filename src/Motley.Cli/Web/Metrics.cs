using Motley.Cli.Output;
using Motley.Membership;

namespace Motley.Cli.Web;

/// <summary>Alerts rely on these names and labels. A disk is labelled with its id too, because two can have had the same path.</summary>
internal static class Metrics
{
    public static string Of(PoolStatus pool)
    {
        var text = new Exposition(pool.Name);
        text.Gauge("motley_pool_state", "1 for the state that the pool is in.", States([], pool.State));
        text.Gauge(
            "motley_pool_available_bytes",
            "The largest volume of a scheme that can be made now.",
            pool.AvailableBytes.Select(room => new Series([("scheme", room.Key)], room.Value)));
        text.Gauge(
            "motley_pool_last_scrub_timestamp_seconds",
            "When a scrub last ran to its end, or 0.",
            [new Series([], pool.LastScrubEnd?.ToUnixTimeSeconds() ?? 0)]);
        text.Gauge("motley_pool_retained_bytes", "What clones still need of deleted volumes.", [new Series([], pool.RetainedBytes)]);
        AddVolumes(text, pool);
        AddDisks(text, pool);
        AddJobs(text, pool);
        return text.ToString();
    }

    private static void AddVolumes(Exposition text, PoolStatus pool)
    {
        text.Gauge(
            "motley_volume_state",
            "1 for the state that a volume is in.",
            pool.Volumes.SelectMany(volume => States([("volume", volume.Name)], volume.State)));
        text.Gauge("motley_volume_size_bytes", "The size that clients see.", Each(volume => volume.SizeBytes));
        text.Gauge("motley_volume_used_bytes", "How much of a volume has space in the pool.", Each(volume => volume.UsedBytes));
        text.Gauge("motley_volume_failures_tolerated", "How many more disks a volume can lose.", Each(volume => volume.FailuresTolerated));
        text.Gauge(
            "motley_volume_lost_bytes",
            "How much of a volume has been found unreadable.",
            Each(volume => volume.LostRanges.Sum(range => range.LengthBytes)));
        text.Gauge("motley_volume_snapshots", "How many snapshots a volume has.", Each(volume => volume.Snapshots.Count));
        text.Gauge("motley_volume_snapshot_bytes", "The room that its snapshots take.", Each(volume => volume.SnapshotBytes));
        text.Gauge(
            "motley_volume_last_snapshot_timestamp_seconds",
            "When its newest snapshot was taken, or 0.",
            Each(volume => volume.Snapshots is [.., var newest] ? newest.Time.ToUnixTimeSeconds() : 0));
        text.Gauge(
            "motley_volume_snapshots_unreadable",
            "1 if its snapshots have blocks that cannot be read.",
            Each(volume => volume.HasUnreadableSnapshotBlocks ? 1 : 0));

        IEnumerable<Series> Each(Func<VolumeStatus, double> value) =>
            pool.Volumes.Select(volume => new Series([("volume", volume.Name)], value(volume)));
    }

    private static void AddDisks(Exposition text, PoolStatus pool)
    {
        text.Gauge("motley_disk_state", "1 for the state that a disk is in.", pool.Disks.SelectMany(disk => States(Of(disk), disk.State)));
        text.Gauge("motley_disk_slow", "1 while a disk is being read around.", Each(disk => disk.IsSlow ? 1 : 0));
        text.Gauge("motley_disk_size_bytes", "The size of a disk.", Each(disk => disk.SizeBytes));
        text.Gauge("motley_disk_used_bytes", "How much of a disk belongs to volumes.", Each(disk => disk.UsedBytes));
        text.Gauge("motley_disk_iops", "The small random requests that a disk can serve in a second.", Each(disk => disk.Iops));
        text.Counter("motley_disk_checksum_errors_total", "Wrong blocks that a disk has returned.", Each(disk => disk.ChecksumErrors));
        text.Counter("motley_disk_io_errors_total", "Requests that a disk has failed.", Each(disk => disk.IoErrors));

        var flows = pool.Disks.SelectMany(disk => FlowsOf(disk, pool.DiskUses[disk.Id].Traffic)).ToList();
        text.Counter(
            "motley_disk_transferred_bytes_total",
            "What a disk has read or written.",
            flows.Select(each => new Series(each.Labels, each.Flow.Total.Bytes)));
        text.Histogram(
            "motley_disk_request_duration_seconds",
            "How long a disk has taken over its reads or writes.",
            flows.SelectMany(each => Durations(each.Labels, each.Flow)));

        IEnumerable<Series> Each(Func<DiskStatus, double> value) => pool.Disks.Select(disk => new Series(Of(disk), value(disk)));
    }

    private static void AddJobs(Exposition text, PoolStatus pool)
    {
        var jobs = pool.Jobs.DistinctBy(job => job.Kind).ToList();
        text.Gauge("motley_job_done_bytes", "How much of a job is done.", jobs.Select(job => new Series(Of(job.Kind), job.DoneBytes)));
        text.Gauge("motley_job_size_bytes", "How much work a job has.", jobs.Select(job => new Series(Of(job.Kind), job.TotalBytes)));
        text.Gauge(
            "motley_job_paused",
            "1 while jobs of a kind are paused.",
            Enum.GetValues<JobKind>().Select(kind => new Series(Of(kind), pool.PausedJobs.Contains(kind) ? 1 : 0)));
    }

    private static (string, string)[] Of(DiskStatus disk) => [("id", $"{disk.Id}"), ("path", disk.Path)];

    /// <summary>Prometheus keeps the label "job" for itself.</summary>
    private static (string, string)[] Of(JobKind kind) => [("kind", Prose.Word(kind))];

    private static ((string, string)[] Labels, IoHistogram Flow)[] FlowsOf(DiskStatus disk, IoCountersReading traffic) =>
        [([.. Of(disk), ("operation", "read")], traffic.Reads), ([.. Of(disk), ("operation", "write")], traffic.Writes)];

    private static IEnumerable<Series> States<T>((string, string)[] labels, T present)
        where T : struct, Enum =>
        Enum.GetValues<T>().Select(state => new Series([.. labels, ("state", Prose.Word(state))], state.Equals(present) ? 1 : 0));

    private static IEnumerable<Series> Durations((string, string)[] labels, IoHistogram flow) =>
    [
        .. IoCounters.BoundsMs.Append(double.PositiveInfinity).Zip(flow.Within.Append(flow.Total.Requests), (boundMs, count) =>
            new Series([.. labels, ("le", Exposition.Number(Math.Round(boundMs / 1000, 6)))], count, "_bucket")),
        new Series(labels, flow.Total.Ms / 1000, "_sum"),
        new Series(labels, flow.Total.Requests, "_count"),
    ];
}
