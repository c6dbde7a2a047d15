using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Devices.Scheduling;
using Motley.Layouts;

namespace Motley.Cli.Simulating;

/// <summary>Every setting. The flags, their help, the keys of a scenario file and the sweeps all come from this table.</summary>
internal static class Settings
{
    public static Setting<IReadOnlyList<PlannedEvent>> Events { get; } = new(
        "events", "LIST",
        $"What happens to the disks, such as '{PlannedEvent.Examples}'.",
        PlannedEvent.ParseList,
        (d, events) => d with { Scenario = d.Scenario with { Events = [.. events.SelectMany(planned => planned.Load(d.Files))] } })
    { TakesList = true };

    public static IReadOnlyList<Setting> All { get; } =
        [.. OfPool(), .. LoadSettings.All, .. OfPace(), .. OfRequests(), .. RebuildSettings.All, .. OfRun()];

    /// <exception cref="FormatException">The word names no setting.</exception>
    public static Setting Find(string word) => NameSyntax.Find(word, "a setting", All, setting => setting.Name);

    private static Setting[] OfPool() =>
    [
        new Setting<DiskList>(
            "disks", "LIST", "Sizes, built-in drives or drive files: 2x4TB,8TB or 19xibm-18es or 6xmy-drive.json.",
            DiskList.Parse, (d, list) => d with { Scenario = d.Scenario with { Disks = d.Files.Drives(list) } }) { TakesList = true },
        Setting.Of(
            "scheme", "SCHEME", $"{SchemeSyntax.Choices}. By default, parity1.",
            Scheme.Parse, (d, scheme) => d with { Scenario = d.Scenario with { Scheme = scheme } }),
        Setting.Of(
            "placement", "NAME", NameSyntax.PatternHelp,
            NameSyntax.Pattern, (d, pattern) => d with { Scenario = d.Scenario with { Pattern = pattern } }),
        Setting.Of(
            "fill", "FRACTION", "The share of the pool that the volume takes. The rest is free for a rebuild. By default, all.",
            NumberSyntax.Share, (d, share) => d with { Scenario = d.Scenario with { Fill = share } }),
        Setting.Of(
            "domain-size", "N", "Every N disks in turn share a failure domain. By default, 1.",
            text => NumberSyntax.Count(text, 1), (d, disks) => d with { Scenario = d.Scenario with { DisksPerDomain = disks } }),
        Setting.Switch(
            "equal-disks", "Use only as much of each disk as the smallest has, as an ordinary array does.",
            (d, on) => d with { Scenario = d.Scenario with { CutsDisksToSmallest = on } }),
        Setting.Of(
            "slab", "SIZE", "In classic mode, how much of a disk a group takes. One stripe unit gives the papers' layouts.",
            SizeSyntax.Parse, (d, bytes) => d with { Scenario = d.Scenario with { SlabBytes = bytes } }),
        Setting.Of(
            "unit", "SIZE", "The stripe unit, a multiple of 4K. By default, 64K.",
            WorkloadSyntax.SmallSize, (d, bytes) => d with { Scenario = d.Scenario with { UnitBytes = bytes } }),
        Setting.Switch(
            "classic", "Update parity in place, with no log, cache or checksums, as the papers do.",
            (d, on) => d with { Scenario = d.Scenario with { IsClassic = on } }),
        Setting.Switch(
            "hold-disk", "In classic mode, a disk serves nothing between reading a block and rewriting it.",
            (d, on) => d with { Scenario = d.Scenario with { HoldsDiskForRewrite = on } }),
        Setting.Switch(
            "foreground-copies", "In classic mode, a write ends only when it has reached every rotational copy.",
            (d, on) => d with { Scenario = d.Scenario with { CopiesInForeground = on } }),
        Setting.Of(
            "scheduler", "NAME", $"{Prose.List(Enum.GetValues<Scheduler>().Select(name => Prose.Word(name)), "or")}. By default, fcfs.",
            text => NameSyntax.Find<Scheduler>(text, "a scheduler"),
            (d, scheduler) => d with { Scenario = d.Scenario with { Scheduler = scheduler } }),
        Setting.Switch(
            "reads-first", "Serve clients' reads before all writes.",
            (d, on) => d with { Scenario = d.Scenario with { ReadsFirst = on } }),
        Setting.Switch(
            "overheads", "Count the controller's overheads, for drives whose profiles give them.",
            (d, on) => d with { Scenario = d.Scenario with { CountsOverheads = on } }),
        Setting.Of(
            "failed", "N", "The first N disks have failed before the run.",
            text => NumberSyntax.Count(text, 0), (d, disks) => d with { Scenario = d.Scenario with { FailedDisks = disks } }),
        Setting.Switch(
            "empty", "Start with a volume that has never been written, instead of a full one.",
            (d, on) => d with { Scenario = d.Scenario with { StartsEmpty = on } }),
        Setting.Of(
            "memory", "SIZE", "What the engine's own caches may take, as in 'serve'. By default, all that they can use.",
            SizeSyntax.Parse, (d, bytes) => d with { Scenario = d.Scenario with { MemoryBytes = bytes } }),
        Setting.Switch(
            "cold", "The server has just started, and reads its checksums while the requests come.",
            (d, on) => d with { Scenario = d.Scenario with { StartsCold = on } }),
        Setting.Of(
            "cache", "SIZE", "An LRU cache in front of the volume. By default, 0.",
            text => text == "0" ? 0 : SizeSyntax.Parse(text), (d, bytes) => d with { Scenario = d.Scenario with { CacheBytes = bytes } }),
    ];

    private static Setting[] OfPace() =>
    [
        Setting.Of(
            "rate", "PER_SECOND", "Requests arrive at random at this rate, for the whole pool.",
            NumberSyntax.Positive, (d, rate) => d with { Synthetic = d.Synthetic with { RatePerSecond = rate } }),
        Setting.Of(
            "bursts", "ON/OFF", "They arrive only in bursts: 2s/8s gives the mean burst and the mean pause.",
            WorkloadSyntax.Bursts, (d, bursts) => d with { Synthetic = d.Synthetic with { Bursts = bursts } }),
        Setting.Of(
            "depth", "N", "N clients each wait for one request before making the next. By default, one for each disk.",
            text => NumberSyntax.Count(text, 1), (d, depth) => d with { Depth = depth }),
        Setting.Of(
            "think", "TIME", "The mean pause of such a client between requests, such as 5ms.",
            DurationSyntax.Seconds, (d, seconds) => d with { ThinkMs = seconds * 1000 }),
        Setting.Switch("idle", "No requests at all: run only the events.", (d, on) => d with { IsIdle = on }),
    ];

    private static Setting[] OfRequests() =>
    [
        Setting.Of(
            "reads", "FRACTION", "The share of reads, such as 0.75 or 75%. By default, all.",
            NumberSyntax.Share, (d, share) => d with { Synthetic = d.Synthetic with { ReadShare = share } }),
        Setting.Of(
            "size", "SIZE", "The size of a request, or a weighted mix such as 4K:70,64K:30. By default, 4K.",
            WorkloadSyntax.Sizes, (d, sizes) => d with { Synthetic = d.Synthetic with { Sizes = sizes } }) with { TakesList = true },
        Setting.Of(
            "write-size", "SIZE", "The same for writes, if they differ.",
            WorkloadSyntax.Sizes, (d, sizes) => d with { Synthetic = d.Synthetic with { WriteSizes = sizes } }) with { TakesList = true },
        Setting.Of(
            "run-length", "N", "The mean length of a sequential run of requests, or inf. By default, 1: all are random.",
            WorkloadSyntax.RunLength, (d, length) => d with { Synthetic = d.Synthetic with { RunLength = length } }),
        Setting.Of(
            "skew", "HOT/SPACE", "80/20 sends 80% of the requests to the first 20% of the volume.",
            WorkloadSyntax.Skew, (d, skew) => d with { Synthetic = d.Synthetic with { Skew = skew } }),
        Setting.Of(
            "flush-every", "N", "A flush follows every N writes.",
            text => NumberSyntax.Count(text, 1), (d, writes) => d with { Synthetic = d.Synthetic with { FlushEvery = writes } }),
        new Setting<string>(
            "trace", "FILE", "Replay a trace instead: SPC, MSR Cambridge, blkparse, fio or CSV, gzipped or not.",
            WorkloadSyntax.TracePath, (d, path) => d with { Trace = d.Files.Trace(path) }),
        Setting.Of(
            "speed", "FACTOR", "2 replays the trace in half the time.",
            NumberSyntax.Positive, (d, speed) => d with { Speed = speed }),
    ];

    private static Setting[] OfRun() =>
    [
        Setting.Of(
            "requests", "N", "How many requests to measure. By default, 100000, or all of a trace.",
            text => NumberSyntax.Whole(text, 1), (d, count) => d with { Scenario = d.Scenario with { Requests = count } }),
        Setting.Of(
            "warm-up", "N", "How many to make first. By default, a tenth as many, or none of a trace.",
            text => NumberSyntax.Whole(text, 0), (d, count) => d with { Scenario = d.Scenario with { WarmUpRequests = count } }),
        Events,
        Setting.Switch(
            "until-done", "End the run when the last event, and the job that it started, has ended.",
            (d, on) => d with { Scenario = d.Scenario with { EndsWithEvents = on } }),
        Setting.Switch(
            "afterwards", "Run the events one at a time, each to its end, and only then make requests.",
            (d, on) => d with { Scenario = d.Scenario with { StartsAfterEvents = on } }),
        Setting.Of(
            "seed", "N", "The same seed gives the same output. By default, 1.",
            text => NumberSyntax.Whole(text, long.MinValue), (d, seed) => d with { Scenario = d.Scenario with { Seed = seed } }),
    ];
}
