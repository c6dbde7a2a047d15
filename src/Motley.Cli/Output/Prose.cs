using Motley.Membership;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>Turns of phrase that several commands share.</summary>
internal static class Prose
{
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>"a", "a and b", or "a, b and c".</summary>
    public static string List(IEnumerable<string> items, string conjunction = "and") => items.ToArray() switch
    {
        [.. { Length: > 0 } most, var last] => $"{string.Join(", ", most)} {conjunction} {last}",
        var few => string.Concat(few),
    };

    /// <summary>A state's name, in text and in JSON alike.</summary>
    public static string Word(Enum state) => state.ToString().ToLowerInvariant();

    /// <summary>In the largest unit that gives at least 2.</summary>
    public static string Time(TimeSpan time) =>
        time.TotalDays >= 2 ? Count((long)time.TotalDays, "day")
        : time.TotalHours >= 2 ? Count((long)time.TotalHours, "hour")
        : time.TotalMinutes >= 2 ? Count((long)time.TotalMinutes, "minute")
        : Count((long)Math.Max(0, time.TotalSeconds), "second");

    public static double Share(JobStatus job) => job.TotalBytes > 0 ? (double)job.DoneBytes / job.TotalBytes : 0;

    public static string Progress(JobStatus job) => Activity(job.Kind)
        + (job.TotalBytes > 0 ? $": {Math.Floor(100 * Share(job))}% of {Sizes.Describe(job.TotalBytes)}" : "")
        + (job.TimeLeft is { } left ? $", {Time(left)} left." : ".")
        + (job.Problem is null ? "" : $" {job.Problem}");

    public static string Job(JobKind kind) =>
        kind switch { JobKind.Convert => "conversion", JobKind.Remove => "removal", JobKind.Tune => "tuning", _ => Word(kind) };

    /// <summary>What starts or resumes a job.</summary>
    public static string Command(JobKind kind, PoolStatus pool) => kind switch
    {
        JobKind.Convert when pool.Volumes.FirstOrDefault(volume => volume.IsConverting) is var volume =>
            $"motley volume convert {pool.Name} {volume?.Name ?? "NAME"} --scheme {volume?.Scheme ?? "SCHEME"}",
        JobKind.Remove when pool.Disks.FirstOrDefault(disk => disk is { State: DiskState.Leaving, ReplacedBy: null }) is var disk =>
            $"motley disk remove {pool.Name} {(disk is null ? "DISK" : Id(disk))}",
        _ => $"motley {Word(kind)} {pool.Name}",
    };

    /// <summary>What names a disk in a command to copy. A path may lead to another disk by the time that it is pasted.</summary>
    public static string Id(DiskStatus disk) => DiskName.Shorten(disk.Id);

    /// <summary>Where a disk is, and what is printed on it. The old path of one that is away is left out if it could mislead.</summary>
    public static string Whereabouts(DiskStatus disk)
    {
        var path = disk.IsNamedByPath || disk.State is not (DiskState.Missing or DiskState.Failed) ? disk.Path : null;
        return string.Join("  ", new[] { path, disk.Model, disk.Serial }.OfType<string>().DefaultIfEmpty("-"));
    }

    public static string Kind(VolumeStatus volume) => volume.IsThin ? $"thin {volume.Scheme}" : volume.Scheme;

    /// <summary>Completes a sentence whose subject is the volume.</summary>
    public static string Safety(VolumeStatus volume) => (volume.State, volume.FailuresTolerated) switch
    {
        (Health.Failed, _) when volume.LacksJournal => "lacks some of its latest writes",
        (Health.Failed, _) => "has lost more than it tolerates: what is gone gives errors, never wrong bytes",
        (_, var disks) when volume.LostRanges.Count > 0 => $"has blocks that cannot be read; the rest can lose {Count(disks, "disk")}",
        (Health.Healthy, 0) => "has no redundancy",
        (Health.Healthy, var disks) => $"can lose any {Count(disks, "disk")}",
        (_, 0) => "is whole, but has no redundancy left",
        (_, var disks) => $"can lose {Count(disks, "more disk")}",
    };

    private static string Activity(JobKind kind) => kind switch
    {
        JobKind.Scrub => "Scrubbing",
        JobKind.Balance => "Balancing",
        JobKind.Convert => "Converting",
        JobKind.Remove => "Emptying a disk",
        JobKind.Tune => "Moving hot data",
        _ => "Rebuilding",
    };
}
