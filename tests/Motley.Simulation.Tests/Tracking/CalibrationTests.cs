using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Devices.Tracking;
using Motley.Models.Drives;
using Motley.Primitives;
using Motley.Simulation.Reproducing.Yu;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;
using Motley.Testing;
using static Motley.Simulation.Tests.Tracking.Slots;

namespace Motley.Simulation.Tests.Tracking;

public class CalibrationTests
{
    private const string NoRotation = "shows no rotation";

    [Theory]
    [InlineData("toshiba-mg10")]
    [InlineData("wd-ultrastar-hc310")]
    [InlineData("ibm-18es")]
    [InlineData("quantum-atlas-10k")]
    [InlineData("seagate-barracuda-st32171w")]
    [InlineData("ibm-lightning")]
    public void It_finds_the_period_the_zones_and_the_skews(string name)
    {
        var drive = HardDisk(name);
        var bands = drive.GetPlatters().Bands;
        var bench = new TrackingBench(drive, new Unsteadiness(), seed: 1);

        var found = bench.Calibrate();

        Assert.Equal(1 + new Unsteadiness().SpeedError, drive.TurnMs / found.TurnMs, tolerance: 2 * new Unsteadiness().Drift);
        Assert.Equal(bands.Select(band => band.SectorsPerTrack), found.Zones.Select(zone => zone.SectorsPerTrack));
        Assert.All(found.Zones, zone => Assert.Equal(drive.Heads, zone.Heads));
        foreach (var (band, zone) in bands.Zip(found.Zones))
        {
            var skew = band.Locate(band.FirstSector + band.SectorsPerTrack).Angle - band.Locate(band.FirstSector).Angle;
            Assert.Equal(Angles.Forward(skew), zone.TrackSkew, tolerance: 0.002);
            Assert.InRange(zone.FirstSector - band.FirstSector, -Probe.SectorsPerBlock, zone.SectorsPerCylinder);
        }

        Assert.Equal((found.Reads, 0), (bench.Counts().Reads, bench.Counts().Writes));
    }

    [Fact]
    public void It_places_blocks_where_the_drive_has_them()
    {
        var drive = HardDisk("toshiba-mg10");
        var (arm, truth, dice) = (Calibrated(drive).Disk.Arm!, drive.NewModel(countsOverheads: false, phase: 0).Arm!, new Dice(1));
        var zero = arm.Locate(0).Angle - truth.Locate(0).Angle;

        var right = Enumerable.Range(0, 1000).Select(_ => dice.NextBelow(drive.SizeBytes / Block.Bytes) * Block.Bytes).Count(offsetBytes =>
        {
            var (found, real) = (arm.Locate(offsetBytes), truth.Locate(offsetBytes));
            return found.Head == real.Head
                && Math.Abs(found.Cylinder - real.Cylinder) <= real.Cylinder / 100
                && Math.Abs(Angles.Nearest(found.Angle - real.Angle - zero)) < 0.005;
        });

        Assert.InRange(right, 990, 1000);
    }

    [Fact]
    public void The_arm_and_a_queue_of_one_appear_only_once_it_is_calibrated()
    {
        var clock = new VirtualClock();
        var drive = new ModelledDisk("disk", Cheetah, Cheetah.NewModel(countsOverheads: false, phase: 0), clock);
        var disk = new TrackedDisk(new FickleDisk(drive), clock.Provider);
        Assert.Equal((null, FickleDisk.Depth), (disk.Arm, disk.QueueDepth));

        clock.Run(() => disk.CalibrateAsync(), () => true);

        Assert.NotNull(disk.Arm);
        Assert.Equal((1, "turns at 10,000 rpm, in 1 zone"), (disk.QueueDepth, disk.Calibration?.ToString()));
    }

    [Fact]
    public void An_unsteady_drive_hides_its_arm() => Assert.Null(new TrackingBench(Cheetah, new Unsteadiness(), seed: 1).Drive.Arm);

    [Theory]
    [InlineData("samsung-870-evo")]
    [InlineData("samsung-pm983")]
    public void An_SSD_shows_no_rotation(string name) => AssertNoRotation(BuiltInDrives.Find(name)!);

    [Fact]
    public void A_disk_that_answers_from_its_cache_shows_no_rotation()
    {
        var cached = new HashSet<long>();
        AssertNoRotation(OddCheetah((model, nowMs, offsetBytes) => cached.Add(offsetBytes) ? model(nowMs, offsetBytes) : nowMs + 0.1));
    }

    [Theory]
    [InlineData(2.0)]
    [InlineData(5.0)]
    [InlineData(8.333)]
    [InlineData(80.0)]
    public void A_device_that_always_takes_the_same_time_shows_no_rotation(double ms) =>
        AssertNoRotation(OddCheetah((_, nowMs, _) => nowMs + ms));

    [Fact]
    public void A_device_that_takes_random_times_shows_no_rotation()
    {
        var dice = new Dice(1);
        AssertNoRotation(OddCheetah((_, nowMs, _) => nowMs + dice.NextExponential(8)));
    }

    [Fact]
    public async Task A_file_shows_no_rotation_and_still_works()
    {
        using var folder = new TempFolder();
        await using var file = FileDisk.Open(folder.SparseFile("disk", 16 << 20), DiskAccess.Exclusive);
        await using var disk = new TrackedDisk(file, TimeProvider.System);
        var (written, read) = (BlockPool.Aligned(Block.Bytes), BlockPool.Aligned(Block.Bytes));
        new Random(1).NextBytes(written.Span);

        await new SerialExecutor().RunAsync(async () =>
        {
            Assert.Equal(NoRotation, (await disk.CalibrateAsync()).StopReason);
            Assert.Equal(IoStatus.Ok, await disk.WriteAsync(Block.Bytes, new[] { written }));
            Assert.Equal(IoStatus.Ok, await disk.FlushAsync());
            Assert.Equal(IoStatus.Ok, await disk.ReadAsync(Block.Bytes, new[] { read }));
        });

        Assert.Equal(written.ToArray(), read.ToArray());
        Assert.Equal((null, ((IDisk)file).QueueDepth), (disk.Arm, disk.QueueDepth));
    }

    [Fact]
    public void A_disk_whose_blocks_are_shuffled_is_not_tracked()
    {
        var blocks = Cheetah.SizeBytes / Block.Bytes;
        var shuffled = OddCheetah((model, nowMs, offsetBytes) => model(nowMs, new Dice(offsetBytes).NextBelow(blocks) * Block.Bytes));
        var bench = new TrackingBench(shuffled, new Unsteadiness(), seed: 1);

        Assert.Equal("turns, but its tracks follow no pattern that timing shows", bench.Calibrate().StopReason);
        Assert.Null(bench.Disk.Arm);
    }

    [Fact]
    public void However_bad_the_noise_it_either_predicts_well_or_says_that_it_cannot()
    {
        var (dice, drives) = (new Dice(1), BuiltInDrives.All.OfType<HardDiskProfile>().ToList());
        var outcomes = new HashSet<bool>();
        for (var seed = 0; seed < 30; seed++)
        {
            var drive = drives[(int)dice.NextBelow(drives.Count)];
            var noise = new Unsteadiness { JitterMs = dice.NextExponential(0.2), StallShare = dice.NextExponential(0.005) };
            var bench = new TrackingBench(drive, noise, seed);

            var found = bench.Calibrate();

            outcomes.Add(found.IsTracked);
            var isSound = !found.IsTracked || bench.ErrorsMs(2000).ShareWithin(drive.TurnMs / 2) > 0.9;
            Assert.True(isSound, $"{drive.Name}, {noise}, seed {seed}");
        }

        Assert.Equal(2, outcomes.Count);
    }

    [Fact]
    public void It_keeps_to_its_reads()
    {
        var bench = new TrackingBench(Cheetah, new Unsteadiness(), seed: 1);

        Assert.Equal("could not be surveyed in the reads allowed", bench.Calibrate(new() { Reads = 1000 }).StopReason);
        Assert.InRange(bench.Counts().Reads, 990, 1000);
    }

    [Fact]
    public void It_keeps_to_its_time_even_if_the_disk_hangs()
    {
        var hanging = OddCheetah((model, nowMs, offsetBytes) => nowMs < 5000 ? model(nowMs, offsetBytes) : 1e12);
        var bench = new TrackingBench(hanging, new Unsteadiness(), seed: 1);

        var found = bench.Calibrate(new() { Time = TimeSpan.FromSeconds(20) });

        Assert.Equal(("could not be surveyed in the time allowed", 20_000), (found.StopReason, bench.Clock.NowMs));
    }

    [Fact]
    public void A_failed_read_ends_it()
    {
        var bench = new TrackingBench(Cheetah, new Unsteadiness(), seed: 1);
        var disk = new TrackedDisk(new FickleDisk(bench.Drive) { FailsFromBytes = Cheetah.SizeBytes / 2 }, bench.Clock.Provider);

        Assert.Equal("failed a read while it was being surveyed", bench.Run(() => disk.CalibrateAsync()).StopReason);
    }

    [Fact]
    public void It_can_be_cancelled_and_tried_again()
    {
        var bench = new TrackingBench(Cheetah, new Unsteadiness(), seed: 1);
        using var cancellation = new CancellationTokenSource(TimeSpan.FromSeconds(10), bench.Clock.Provider);

        Assert.ThrowsAny<OperationCanceledException>(() => bench.Run(() => bench.Disk.CalibrateAsync(cancellation: cancellation.Token)));

        Assert.Equal((null, null, 10_000), (bench.Disk.Arm, bench.Disk.Calibration, bench.Clock.NowMs));
        Assert.True(bench.Calibrate().IsTracked);
    }

    [Fact]
    public void It_takes_turns_with_a_client_that_never_rests()
    {
        var drive = HardDisk("seagate-cheetah-4lp");
        var bench = new TrackingBench(drive, new Unsteadiness(), seed: 1);
        var fickle = new FickleDisk(bench.Drive);
        var (disk, dice, longestMs) = (new TrackedDisk(fickle, bench.Clock.Provider), new Dice(1), 0.0);

        var found = bench.Run(async () =>
        {
            var calibration = disk.CalibrateAsync();
            while (!calibration.IsCompleted)
            {
                var startMs = bench.Clock.NowMs;
                await disk.WriteAsync(dice.NextBelow(disk.SizeBytes / Block.Bytes) * Block.Bytes, new[] { DummyBuffer.Bytes(Block.Bytes) });
                longestMs = Math.Max(longestMs, bench.Clock.NowMs - startMs);
            }

            return await calibration;
        });

        Assert.Equal(drive.Zones.Select(zone => zone.SectorsPerTrack), found.Zones.Select(zone => zone.SectorsPerTrack));
        Assert.Equal(1, fickle.MostAtOnce);
        Assert.InRange(longestMs, 0, 20 * drive.TurnMs);
    }

    private static void AssertNoRotation(DriveProfile drive)
    {
        var bench = new TrackingBench(drive, new Unsteadiness(), seed: 1);

        Assert.Equal(NoRotation, bench.Calibrate().ToString());
        Assert.InRange(bench.Counts().Reads, 1, 36);
        Assert.Equal((null, bench.Drive.QueueDepth), (bench.Disk.Arm, bench.Disk.QueueDepth));
    }

    /// <summary>Claims a deep queue, notes how much of it is used, and fails reads past some offset.</summary>
    private sealed class FickleDisk(IDisk disk) : IDisk
    {
        public const int Depth = 8;

        private int _running;

        public long FailsFromBytes { get; init; } = long.MaxValue;

        public int MostAtOnce { get; private set; }

        public string Path => disk.Path;

        public long SizeBytes => disk.SizeBytes;

        public int QueueDepth => Depth;

        public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
            offsetBytes >= FailsFromBytes ? new(IoStatus.Failed) : CountAsync(disk.ReadAsync(offsetBytes, targets));

        public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
            CountAsync(disk.WriteAsync(offsetBytes, sources));

        public ValueTask<IoStatus> FlushAsync() => disk.FlushAsync();

        public ValueTask DisposeAsync() => default;

        private async ValueTask<IoStatus> CountAsync(ValueTask<IoStatus> request)
        {
            MostAtOnce = Math.Max(MostAtOnce, ++_running);
            var status = await request;
            _running--;
            return status;
        }
    }
}
