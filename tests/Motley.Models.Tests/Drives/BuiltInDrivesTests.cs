using Motley.Models.Drives;
using Motley.Models.Queueing;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Drives;

public class BuiltInDrivesTests
{
    public static TheoryData<string> Names => [.. BuiltInDrives.All.Select(drive => drive.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_is_found_in_any_letter_case_and_has_a_source(string name)
    {
        var drive = BuiltInDrives.Find(name.ToUpperInvariant());
        Assert.Same(BuiltInDrives.All.Single(other => other.Name == name), drive);
        Assert.NotEmpty(drive.Source);
    }

    [Fact]
    public void An_unknown_name_finds_nothing() => Assert.Null(BuiltInDrives.Find("ibm"));

    [Theory]
    [MemberData(nameof(Names))]
    public void Serving_allocates_nothing(string name)
    {
        var drive = BuiltInDrives.Find(name);
        var (model, random) = (drive.NewModel(true, 0), new Random(1));
        var nowMs = model.Serve(0, 0, 4096, false);
        var before = GC.GetAllocatedBytesForCurrentThread();
        for (var round = 0; round < 1000; round++)
        {
            var offset = random.Offset(drive.SizeBytes, 1 << 20);
            nowMs += model.Arm?.PositioningMs(nowMs, model.Arm.Locate(offset), false) ?? 0;
            nowMs = model.Serve(nowMs, offset, 1 << 20, round % 2 == 0);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Fact]
    public void Models_of_one_profile_share_its_tables()
    {
        BuiltInDrives.OfSize(20L << 40).NewModel(false, 0);
        var before = GC.GetAllocatedBytesForCurrentThread();
        BuiltInDrives.OfSize(20L << 40).NewModel(false, 0.5);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 1, 256);
    }

    [Theory]
    [InlineData(32L << 20)]
    [InlineData(1_000_000_001)]
    [InlineData(4_000_000_000_000)]
    [InlineData(1_000_000_000_000_000)]
    [InlineData(1L << 50)]
    public void A_disk_of_any_size_has_that_size_and_the_usual_speed(long bytes)
    {
        var disk = BuiltInDrives.OfSize(bytes);
        Assert.Equal(bytes, disk.SizeBytes);
        Assert.InRange(disk.NewModel(false, 0).Serve(0, bytes - 512, 512, true), 10, 30);
        Close.To(7.4 + 4.17, Sampling.ServiceMs(disk, Access.Read, 4096, 10_000).Average(), bytes < 1 << 29 ? 0.2 : 0.02);
    }

    [Theory]
    [InlineData((32L << 20) - 1)]
    [InlineData((1L << 50) + 1)]
    public void A_size_past_the_limits_is_refused(long bytes) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => BuiltInDrives.OfSize(bytes));

    [Theory]
    [InlineData("toshiba-mg10", 281)]
    [InlineData("seagate-exos-m", 275)]
    public void A_disk_streams_at_its_datasheets_rate(string name, double mbPerSecond) =>
        Close.To(mbPerSecond, 1e6 / BuiltInDrives.Find(name).NewModel(false, 0).Serve(0, 0, 1_000_000_000, false), 0.002);

    [Fact]
    public void The_Exos_reads_at_its_datasheets_rate_when_it_takes_the_soonest_of_16_requests()
    {
        const int Requests = 20_000;
        var disk = BuiltInDrives.Find("seagate-exos-m");
        var (model, random) = (disk.NewModel(false, 0), new Random(1));
        var queue = Enumerable.Range(0, 15).Select(_ => random.Offset(disk.SizeBytes, 4096)).ToList();
        for (var served = 0; served < Requests; served++)
        {
            queue.Add(random.Offset(disk.SizeBytes, 4096));
            var soonest = queue.MinBy(offset => model.Arm.PositioningMs(model.Arm.FreeAtMs, model.Arm.Locate(offset), false));
            queue.Remove(soonest);
            model.Serve(model.Arm.FreeAtMs, soonest, 4096, false);
        }

        Close.To(170, Requests * 1000 / model.Arm.FreeAtMs, 0.02);
    }

    [Fact]
    public void The_HC310_seeks_as_its_datasheet_says()
    {
        var disk = (HardDiskProfile)BuiltInDrives.Find("wd-ultrastar-hc310");
        var times = ServiceTimes.Of(disk);
        Assert.Equal((0.23, 0.32), (disk.MoveMs(1, isWrite: false), disk.MoveMs(1, isWrite: true)));
        Close.To(7.4, times.MeanSeekMs, 0.005);
        Close.To(8.2 - 7.4, times.Busy(Access.Write, 512).Mean - times.Busy(Access.Read, 512).Mean, 0.005);
    }

    [Theory]
    [InlineData("ibm-18es", 88.01)]
    [InlineData("quantum-atlas-10k", 116.89)]
    [InlineData("seagate-barracuda-st32171w", 74.53)]
    [InlineData("seagate-cheetah-4lp", 91.63)]
    [InlineData("maxtor-15k", 188)]
    public void Hans_drives_make_as_many_small_reads_a_second_as_published(string name, double perSecond) =>
        Close.To(perSecond, 1000 / ServiceTimes.Of(BuiltInDrives.Find(name)).Busy(Access.Read, 512).Mean, 0.005);

    [Fact]
    public void The_Lightning_seeks_as_published()
    {
        var disk = (HardDiskProfile)BuiltInDrives.Find("ibm-lightning");
        Assert.Equal(2, disk.Seek.Ms(1));
        Close.To(12.5, ServiceTimes.Of(disk).MeanSeekMs, 0.025);
        Close.To(25, disk.Seek.Ms(948), 0.03);
    }

    [Fact]
    public void Yus_drive_takes_as_long_as_its_equation_says()
    {
        var disk = BuiltInDrives.Find("seagate-st39133lwv");
        Close.To(2.7 + (9.2 / 3) + 3, Sampling.ServiceMs(disk, Access.Read, 512, 50_000).Average(), 0.01);
        Close.To(2.7 + (9.2 / 3) + 3 + 0.7, Sampling.ServiceMs(disk, Access.Write, 512, 50_000).Average(), 0.01);
    }
}
