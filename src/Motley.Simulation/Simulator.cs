using Motley.Engine;
using Motley.Primitives;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation;

/// <summary>Runs scenarios. A run keeps to the calling thread and shares nothing, so many can go at once.</summary>
internal static class Simulator
{
    /// <exception cref="MotleyException">The scenario is impossible, or its trace cannot be read.</exception>
    public static Outcome Run(Scenario scenario, CancellationToken cancellation = default)
    {
        Check(scenario);
        var clock = new VirtualClock();
        var run = new Run(scenario, clock);
        Outcome? outcome = null;
        clock.Run(async () => outcome = await run.RunAsync(), () => run.Failure is null && !cancellation.IsCancellationRequested);
        run.Failure?.Throw();
        return outcome ?? throw new OperationCanceledException(cancellation);
    }

    /// <summary>Refuses at once what is impossible or past a limit.</summary>
    public static void Check(Scenario scenario)
    {
        var (disks, scheme) = (scenario.Disks.Count, scenario.ChosenScheme);
        Require(disks is >= 1 and <= SimulationLimits.Disks, $"A pool has from 1 to {SimulationLimits.Disks} disks, not {disks}");
        Require(disks >= scheme.MinWidth, $"{scheme} needs {scheme.MinWidth} disks, and there are {disks}");
        Require(
            scenario.FailedDisks >= 0 && scenario.FailedDisks <= scheme.FailuresTolerated,
            $"{scheme} can start with from 0 to {scheme.FailuresTolerated} failed disks, not {scenario.FailedDisks}");
        Require(
            scenario.UnitBytes is > 0 and <= SimulationLimits.UnitBytes && scenario.UnitBytes % Block.Bytes == 0,
            $"The stripe unit must be a multiple of 4 KiB, up to {Sizes.Describe(SimulationLimits.UnitBytes)}");
        Require(scenario.IsClassic || !scenario.HoldsDiskForRewrite, $"Only classic mode can hold a disk for a rewrite");
        Require(scenario.IsClassic || !scenario.CopiesInForeground, $"Only classic mode can write rotational copies in the foreground");
        Require(
            scenario.CacheBytes is >= 0 and <= SimulationLimits.CacheBytes,
            $"The cache can have up to {Sizes.Describe(SimulationLimits.CacheBytes)}");
        Require(
            scenario.Requests is null or (>= 1 and <= SimulationLimits.Requests)
            && scenario.WarmUpRequests is null or (>= 0 and <= SimulationLimits.Requests),
            $"A run measures from 1 to {SimulationLimits.Requests:N0} requests, after at most as many to warm up");
        Require(!(scenario.MemoryBytes < MemoryBudget.LeastBytes), $"The engine needs {Sizes.Describe(MemoryBudget.LeastBytes)} of memory");
        CheckLayout(scenario);
        CheckWorkload(scenario);
        CheckEvents(scenario);
    }

    private static void CheckLayout(Scenario scenario)
    {
        var (slabBytes, moves) = (scenario.SlabBytes, scenario.Moves);
        Require(scenario.Fill is > 0 and <= 1, $"The volume must fill more than none of the pool, and at most all");
        Require(scenario.Placement.LinesInPattern >= 1, $"A pattern has at least one line");
        Require(scenario.DisksPerDomain >= 1, $"A failure domain has at least one disk");
        Require(scenario.IsClassic || slabBytes is null, $"Only classic mode can choose the size of a slab");
        Require(slabBytes is null || (slabBytes > 0 && slabBytes % scenario.UnitBytes == 0), $"A slab must be whole stripe units");
        Require(
            slabBytes is null || scenario.Disks.Sum(disk => disk.SizeBytes / slabBytes) <= SimulationLimits.Slabs,
            $"A pool has at most {SimulationLimits.Slabs:N0} slabs, so these disks need larger ones");
        Require(scenario.IsClassic || !(moves.Piggybacks || moves.SendsUserWrites), $"Piggybacks and user writes need classic mode");
        Require(moves.StripesAtOnce is null or (>= 1 and <= 1024), $"A stripe-oriented rebuild works on from 1 to 1,024 stripes at once");
        Require(scenario.RebuildBytesPerSecond is null or >= 1024, $"A rebuild's limit must be at least 1 KiB a second");
    }

    private static void CheckWorkload(Scenario scenario)
    {
        var workload = scenario.Workload;
        Require(
            workload.Depth is null or (>= 1 and <= SimulationLimits.Backlog), $"The depth must be from 1 to {SimulationLimits.Backlog:N0}");
        Require(workload.ThinkMs is >= 0 and <= 86_400_000, $"Clients can think for up to a day");
        Require(workload.ThinkMs == 0 || scenario.ChosenDepth is not null, $"Only the clients of a closed workload think: give a depth");
        Require(workload is not TraceWorkload { Speed: not (> 0 and <= 1e9) }, $"A trace's speed must be above 0, and at most 1e9");
        if (workload is not SyntheticWorkload synthetic)
        {
            return;
        }

        var rate = synthetic.RatePerSecond;
        Require(rate is null || workload.Depth is null, $"A workload has a rate or a depth, not both");
        Require(rate is null or (> 0 and <= SimulationLimits.RatePerSecond), $"The rate must be above 0, and at most 1e9 a second");
        Require(
            synthetic.Bursts is not var (on, off) || (on * rate >= 0.01 && off is >= 0 and <= SimulationLimits.Seconds),
            $"Bursts need a rate, a length in which it brings at least 0.01 requests, and a pause that is not negative");
        Require(synthetic.ReadShare is >= 0 and <= 1, $"The share of reads must be from 0 to 1");
        Require(
            new[] { synthetic.Sizes, synthetic.WriteSizes ?? synthetic.Sizes }.All(sizes => sizes.Any(size => size.Weight > 0)
                && sizes.All(size => size is ( >= 1 and <= SimulationLimits.RequestBytes, >= 0 and <= 1e15))),
            $"A request has from 1 byte to {Sizes.Describe(SimulationLimits.RequestBytes)}, and some size must have a weight");
        Require(synthetic.RunLength >= 1, $"A run has at least one request");
        Require(synthetic.Skew is null or ( >= 0 and <= 1, > 0 and <= 1), $"A skew's two shares must be from 0 to 1, and its space not 0");
        Require(synthetic.FlushEvery is null or >= 1, $"A flush can follow every write at most");

        var gapSeconds = (1 + (synthetic.Bursts?.OffSeconds / synthetic.Bursts?.OnSeconds ?? 0)) / rate
            ?? workload.ThinkMs / 1000 / scenario.ChosenDepth;
        if (!scenario.EndsWithEvents && gapSeconds * (scenario.ChosenRequests + scenario.ChosenWarmUp) > SimulationLimits.Seconds)
        {
            throw SimulationLimits.TooLong();
        }
    }

    private static void CheckEvents(Scenario scenario)
    {
        Require(scenario.Events.Count <= SimulationLimits.Events, $"A scenario has at most {SimulationLimits.Events} events");
        Require(
            scenario.Events.Count > 0 || !(scenario.EndsWithEvents || scenario.Workload is IdleWorkload),
            $"A run that is idle, or ends with its events, needs an event");
        Require(
            !scenario.IsClassic
                        || !(scenario.Tunes
                            || scenario.Events.Any(happening =>
                                happening is DiskEvent.Scrub or DiskEvent.Convert or DiskEvent.TakeSnapshot)),
                        $"Classic mode has no scrub, conversion or tuner, and no snapshots");
        Require(
            scenario.Fill < 1 || scenario.VolumeBytes is not null
                || !scenario.Events.Any(happening => happening is DiskEvent.TakeSnapshot),
            $"A snapshot needs room: give a fill below 1");
        Require(
            !scenario.StartsAfterEvents || !(scenario.EndsWithEvents || scenario.Workload is IdleWorkload),
            $"A run that starts after its events cannot be idle, or end with them");
        var disks = scenario.Disks.Count;
        HashSet<int?> gone = [];
        foreach (var happening in scenario.Events.OrderBy(happening => happening.AtSeconds))
        {
            var leaving = (happening as DiskEvent.Replace)?.Disk ?? (happening as DiskEvent.Remove)?.Disk;
            var (at, disk) = (happening.AtSeconds, (happening as DiskEvent.Fail)?.Disk ?? leaving);
            Require(at is >= 0 and <= SimulationLimits.Seconds, $"An event comes from 0 s to ten years into the run, not at {at} s");
            Require(disk is null || (disk >= 0 && disk < disks), $"At {at} s there is no disk {disk}: they are numbered 0 to {disks - 1}");
            Require(disk is null || !gone.Contains(disk), $"At {at} s disk {disk} has been replaced or removed already");
            gone.Add(leaving);
            disks += happening is DiskEvent.Add or DiskEvent.Replace ? 1 : 0;
            Require(disks <= SimulationLimits.Disks, $"A run has at most {SimulationLimits.Disks} disks, with those that events bring");
        }
    }

    private static void Require(bool condition, FormattableString rule)
    {
        if (!condition)
        {
            throw new MotleyException(MotleyError.InvalidArgument, FormattableString.Invariant(rule) + ".");
        }
    }
}
