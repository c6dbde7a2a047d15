using Motley.Engine;
using Motley.Models.Drives;
using Motley.Simulation.Planning;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests.Planning;

/// <summary>The planner's formulas against the engine on modelled drives.</summary>
public class ComparisonTests(ITestOutputHelper output)
{
    private const long GB = 1_000_000_000;

    [Fact]
    public void Usable_space_is_what_the_engine_then_gives() => ParallelEnumerable.Range(1, 40).ForAll(seed =>
    {
        var random = new Random(seed);
        var scale = new[] { GB / 10, 3 * GB, 100 * GB }[seed % 3];
        DriveProfile[] drives = [.. Enumerable.Range(0, random.Next(4, 15)).Select(_ => BuiltInDrives.OfSize(scale * random.Next(1, 6)))];
        var scheme = Scheme.Named.Append(Scheme.Parse("2+2")).ElementAt(seed % 10);

        var planned = new Comparison(DriveFigures.Of(drives), scheme).Best;

        Assert.Equal(Simulator.Run(new Scenario { Disks = drives, Scheme = scheme, Requests = 1 }).VolumeBytes, planned.UsableBytes);
        Assert.InRange(planned.UsableBytes, 1, planned.LimitBytes);
    });

    [Theory]
    [InlineData("mirror", 0)]
    [InlineData("parity1", 1)]
    [InlineData("4+2", 0)]
    [InlineData("4+2", 1)]
    public void Speeds_are_near_the_simulators(string name, int failed)
    {
        DriveProfile[] drives = [.. Enumerable.Range(0, 8).Select(disk => BuiltInDrives.OfSize((disk < 4 ? 800 : 400) * GB))];
        var planned = new Comparison(DriveFigures.Of(drives), Scheme.Parse(name), fill: 1).Best;
        var speeds = failed == 0 ? planned.Healthy : planned.Degraded;
        var scenario = new Scenario { Disks = drives, Scheme = Scheme.Parse(name), FailedDisks = failed, Requests = 10_000 };

        Near(speeds.ReadsPerSecond, Rate(isClassic: true, readShare: 1), "reads");
        Near(speeds.WritesPerSecond, Rate(isClassic: true, readShare: 0), "writes");
        Near(speeds.ReadsPerSecond, Rate(isClassic: false, readShare: 1), "checked reads");
        Near(speeds.ColdReadsPerSecond, Rate(isClassic: false, readShare: 1, MemoryBudget.LeastBytes), "cold reads");

        double Rate(bool isClassic, double readShare, long? memoryBytes = null) => Simulator.Run(scenario with
        {
            IsClassic = isClassic,
            MemoryBytes = memoryBytes,
            Workload = new SyntheticWorkload { Depth = 256, ReadShare = readShare },
        }).ThroughputPerSecond;
    }

    [Theory]
    [InlineData("4+2", 16, false)]
    [InlineData("parity2", 6, true)]
    public void A_rebuild_takes_about_as_long_as_the_simulators(string name, int disks, bool needsNewDisk)
    {
        DriveProfile[] drives = [.. Enumerable.Repeat(BuiltInDrives.OfSize(20 * GB), disks)];
        var planned = new Comparison(DriveFigures.Of(drives), Scheme.Parse(name)).Best.Rebuild;

        var outcome = Simulator.Run(new Scenario
        {
            Disks = drives,
            Scheme = Scheme.Parse(name),
            Fill = Comparison.UsualFill,
            FailedDisks = 1,
            Workload = new IdleWorkload(),
            Events = [needsNewDisk ? new DiskEvent.Replace(0, 0, null) : new DiskEvent.Rebuild(0)],
        });

        Assert.Equal(needsNewDisk, planned.NeedsNewDisk);
        Near(planned.Seconds, outcome.RebuildSeconds.Value, "seconds");
    }

    [Theory]
    [InlineData("stripe", 1, 4000)]
    [InlineData("parity1", 3, 100)]
    [InlineData("mirror", 2, 20_000)]
    [InlineData("parity2", 6, 8000)]
    public void The_roomiest_safe_scheme_is_recommended_or_else_the_safest(string expected, int disks, int gigabytes) => Assert.Equal(
        expected, new Comparison(DriveFigures.Of([.. Enumerable.Repeat(BuiltInDrives.OfSize(gigabytes * GB), disks)]), null).Best.Name);

    private void Near(double planned, double simulated, string what)
    {
        output.WriteLine($"{what}: planned {planned:F0}, simulated {simulated:F0}");
        Assert.InRange(planned / simulated, 0.7, 1.3);
    }
}
