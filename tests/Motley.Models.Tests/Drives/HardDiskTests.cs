using Motley.Models.Drives;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Drives;

public class HardDiskTests
{
    private const int Sector = 512;

    /// <summary>A turn takes 10 ms, so a sector takes 1 ms in the outer zone (sectors 0 to 39) and 2 ms in the inner (40 to 59).</summary>
    private static readonly HardDiskProfile Toy = new()
    {
        Name = "toy",
        CapacityBytes = 60 * Sector,
        Rpm = 6000,
        Heads = 2,
        Zones = [new(0, 1, SectorsPerTrack: 10, TrackSkew: 1, CylinderSkew: 3), new(2, 3, 5, 1, 2)],
        Seek = new SeekFormula(firstMs: 2, linearMs: 1),
        HeadSwitchMs = 0.5,
        WriteSettleMs = 0.25,
    };

    public static TheoryData<string> Disks => [.. BuiltInDrives.All.OfType<HardDiskProfile>().Select(disk => disk.Name)];

    [Theory]
    [InlineData(0, 1, 1)]
    [InlineData(4, 2, 4 + 2)]
    [InlineData(10, 1, 1 + 1)]
    [InlineData(19, 1, 10 + 1)]
    [InlineData(20, 1, 4 + 1)]
    [InlineData(8, 4, 8 + 2 + 1 + 2)]
    [InlineData(0, 40, 40 + 1 + 3 + 1)]
    [InlineData(0, 60, 45 + 4 + 40 + 2 + 4 + 2)]
    public void A_read_takes_the_time_worked_out_by_hand(int sector, int sectors, double ms) =>
        Assert.Equal(ms, Toy.NewModel(false, 0).Serve(0, sector * Sector, sectors * Sector, isWrite: false), 1e-9);

    [Fact]
    public void The_phase_turns_the_platters() => Assert.Equal(2.5, Toy.NewModel(false, 0.25).Serve(0, 4 * Sector, Sector, false), 1e-9);

    [Fact]
    public void A_write_that_settles_too_late_for_the_skew_loses_a_turn()
    {
        var slow = Toy with { WriteSettleMs = 0.75 };
        Assert.Equal(21, slow.NewModel(false, 0).Serve(0, 0, 20 * Sector, isWrite: false), 1e-9);
        Assert.Equal(31, slow.NewModel(false, 0).Serve(0, 0, 20 * Sector, isWrite: true), 1e-9);
    }

    [Fact]
    public void A_skew_that_is_not_given_is_the_least_that_covers_a_write()
    {
        var unskewed = Toy with { WriteSettleMs = 0.75, Zones = [new(0, 2, SectorsPerTrack: 10)] };
        Assert.Equal(30 + 2 + 3, unskewed.NewModel(false, 0).Serve(0, 0, 30 * Sector, isWrite: true), 1e-9);
    }

    [Fact]
    public void Overheads_count_only_when_asked_for_and_depend_on_the_request_before()
    {
        var disk = Toy with { Overheads = new(ReadAfterReadMs: 1.5, ReadAfterWriteMs: 0.5, WriteAfterReadMs: 2.5, 0, 0) };
        Assert.Equal(2, disk.NewModel(false, 0).Serve(0, Sector, Sector, false), 1e-9);

        var model = disk.NewModel(true, 0);
        Assert.Equal(12, model.Serve(0, Sector, Sector, false), 1e-9);
        Assert.Equal(25, model.Serve(12, 4 * Sector, Sector, true), 1e-9);
        Assert.Equal(27, model.Serve(25, 6 * Sector, Sector, false), 1e-9);
    }

    [Fact]
    public void A_slow_bus_holds_up_the_end_of_a_read_and_the_start_of_a_write()
    {
        var disk = Toy with { Overheads = new(0, 0, 0, 0, BusMsPerSector: 2) };
        Assert.Equal(1 + (4 * 2), disk.NewModel(true, 0).Serve(0, 0, 4 * Sector, false), 1e-9);
        Assert.Equal(5 + 4, disk.NewModel(true, 0).Serve(0, 5 * Sector, 4 * Sector, true), 1e-9);
        Assert.Equal(14 + 4, disk.NewModel(true, 0).Serve(0, 4 * Sector, 4 * Sector, true), 1e-9);
    }

    [Theory]
    [InlineData(-Sector, Sector)]
    [InlineData(59 * Sector, 2 * Sector)]
    [InlineData(0, 0)]
    [InlineData(Sector, 0)]
    public void A_request_that_is_not_on_the_disk_is_a_broken_invariant(long offset, int length) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => Toy.NewModel(false, 0).Serve(0, offset, length, false));

    [Fact]
    public void A_measured_curve_is_straight_between_its_points_and_level_outside_them()
    {
        var curve = new MeasuredSeek([(2, 1), (6, 3), (7, 2)]);
        Assert.Equal([1, 1, 1.5, 2, 2.5, 3, 2, 2], Enumerable.Range(1, 8).Select(curve.Ms));
    }

    [Theory]
    [MemberData(nameof(Disks))]
    public void Requests_that_follow_on_take_as_long_as_one_even_after_a_year_and_on_a_coarse_clock(string name)
    {
        const double YearMs = 3.2e10;
        const int Bytes = 8 << 20;
        var disk = (HardDiskProfile)BuiltInDrives.Find(name);
        var random = new Random(1);
        foreach (var band in disk.GetPlatters().Bands)
        {
            var start = Math.Min((band.EndSector * Sector) - (Bytes / 2), (disk.SizeBytes / Sector * Sector) - Bytes);
            var (model, nowMs, isWrite) = (disk.NewModel(false, 0.7), YearMs, random.Next(2) == 0);
            for (var done = 0; done < Bytes;)
            {
                var length = Math.Min(Bytes - done, random.Next(1, 9) * Sector);
                nowMs = model.Serve(Math.Ceiling(nowMs * 10_000) / 10_000, start + done, length, isWrite);
                done += length;
            }

            Assert.Equal(disk.NewModel(false, 0.7).Serve(YearMs, start, Bytes, isWrite), nowMs, 1e-3);
        }
    }

    [Theory]
    [MemberData(nameof(Disks))]
    public void Rewriting_what_was_just_read_takes_one_turn(string name)
    {
        var disk = (HardDiskProfile)BuiltInDrives.Find(name);
        var (model, random, nowMs) = (disk.NewModel(false, 0.1), new Random(2), 0.0);
        for (var round = 0; round < 5000; round++)
        {
            var (offset, length) = (random.Offset(disk.SizeBytes, 4096), random.Next(1, 9) * Sector);
            var readMs = model.Serve(nowMs, offset, length, isWrite: false);

            // Some of these disks are too slow to get back from the next track within the turn.
            var staysOnTrack = model.Arm.Locate(offset) with { Angle = 0 } == model.Arm.Locate(offset + length - 1) with { Angle = 0 };
            nowMs = model.Serve(readMs, offset, length, isWrite: true);
            var turns = (nowMs - readMs) / disk.TurnMs;
            Assert.Equal(staysOnTrack ? 1 : Math.Clamp(Math.Round(turns), 1, 2), turns, 1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(Disks))]
    public void The_arm_foretells_when_a_request_will_start(string name)
    {
        var disk = (HardDiskProfile)BuiltInDrives.Find(name);
        var (model, random) = (disk.NewModel(false, 0.9), new Random(3));
        for (var round = 0; round < 2000; round++)
        {
            var (offset, isWrite, startMs) = (random.Offset(disk.SizeBytes, Sector), random.Next(2) == 0, model.Arm.FreeAtMs + 1);
            var spot = model.Arm.Locate(offset);
            var sectorMs = disk.TurnMs / disk.Zones.Last(zone => zone.FirstCylinder <= spot.Cylinder).SectorsPerTrack;
            var foretoldMs = startMs + model.Arm.PositioningMs(startMs, spot, isWrite) + sectorMs;
            Assert.Equal(foretoldMs, model.Serve(startMs, offset, Sector, isWrite), 1e-6);
            Assert.Equal(spot.Cylinder, model.Arm.Cylinder);
        }
    }
}
