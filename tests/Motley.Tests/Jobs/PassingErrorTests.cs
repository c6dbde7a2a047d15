using Motley.Metadata;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

/// <summary>One disk of a single-parity volume is gone, and another has read errors that pass. All times are the loop's.</summary>
public class PassingErrorTests
{
    private const int BadBlock = 300;

    private static readonly TimeSpan Spell = TimeSpan.FromSeconds(20);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_run_of_errors_pauses_a_rebuild_which_then_goes_on_and_loses_nothing(bool isReplaced)
    {
        var (rig, bytes) = Degraded(disks: 4);
        rig.Disks[1].FailsReads = true;

        rig.Run(() => isReplaced ? rig.Engine.DiskAdmin.ReplaceAsync(rig.Member(0), rig.NewDisk()) : rig.Engine.DiskAdmin.RebuildAsync());
        rig.Wait(Spell);
        var meanwhile = rig.Status;
        rig.Disks[1].FailsReads = false;
        rig.Wait(Spell);

        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal((Health.Healthy, 1), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));
        Assert.Equal(JobKind.Rebuild, meanwhile.Jobs[0].Kind);
        Assert.Contains("disk1 fails every read", meanwhile.RebuildProblem);
        Assert.NotEqual(DiskState.Online, meanwhile.Disks[1].State);
        Assert.All(rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
        rig.Reopen(0, 2);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void A_block_that_could_not_be_read_is_listed_and_comes_back_by_itself(bool isReplaced, bool restarts)
    {
        var (rig, bytes) = Degraded(disks: 4);
        var bad = BadPlace(rig);
        rig.MakeUnreadable(bad);
        rig.Run(() => isReplaced ? rig.Engine.DiskAdmin.ReplaceAsync(rig.Member(0), rig.NewDisk()) : rig.Engine.DiskAdmin.RebuildAsync());
        rig.Wait(TimeSpan.FromMinutes(50));
        Assert.Equal(2 * Block, rig.Status.Volumes[0].LostRanges.Sum(range => range.LengthBytes));
        Assert.InRange(rig.Disks[bad.Disk.Index].FailedReads, 1, 200);

        rig.MediumOf(bad).UndoDamage();
        if (restarts)
        {
            rig.CutPower();
            rig.Open(without: [0]);
        }

        rig.Wait(TimeSpan.FromMinutes(55));

        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Status.Volumes[0].LostRanges.Count));
        Assert.Equal(isReplaced, rig.Status.Disks.All(disk => disk.Path != "disk0"));
        rig.Reopen(0, bad.Disk.Index);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(64)]
    public void A_rebuild_gets_past_sectors_that_take_longer_to_fail_than_the_timeout(int sectors)
    {
        var (rig, _) = Degraded(disks: 3);
        var bad = BadPlace(rig);
        Enumerable.Range(0, sectors).ToList().ForEach(at => rig.MakeUnreadable(bad with { OffsetBytes = bad.OffsetBytes + (at * Block) }));
        rig.Disks[bad.Disk.Index].ErrorDelay = TimeSpan.FromSeconds(40);

        rig.StartReplacing(0);
        rig.CatchUp();

        Assert.Equal((DiskState.Online, 1), (rig.StatusOf(bad.Disk.Index).State, rig.Status.Volumes[0].FailuresTolerated));
        Assert.InRange(rig.Status.Volumes[0].LostRanges.Sum(range => range.LengthBytes) / Block, sectors, 4 * sectors);
        Assert.InRange(rig.Disks[bad.Disk.Index].FailedReads, 1, sectors == 1 ? 3 : 32);

        // Trying them again costs neither the disk nor much of its time, before or after a restart.
        rig.Reopen(without: 0);
        rig.Disks.Single(disk => disk.Medium == rig.MediumOf(bad)).ErrorDelay = TimeSpan.FromSeconds(40);
        rig.Wait(TimeSpan.FromMinutes(50));
        Assert.Equal(DiskState.Online, rig.StatusOf(bad.Disk.Index).State);
    }

    [Theory]
    [InlineData(20)]
    [InlineData(600)]
    public void A_write_waits_for_the_errors_to_pass_and_does_not_cost_its_neighbour(int seconds)
    {
        var (rig, bytes) = Degraded(disks: 3);
        var failing = rig.Disks[BadPlace(rig).Disk.Index];
        var block = BlockOn(rig, BadPlace(rig));
        rig.Read("data");
        failing.FailsReads = true;
        rig.Loop.After(TimeSpan.FromSeconds(seconds), () => failing.FailsReads = false);

        rig.WriteAndFlush("data", block * Block, rig.Random.Bytes(Block)).CopyTo(bytes, block * Block);
        rig.Wait(TimeSpan.FromSeconds(seconds));

        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_write_does_not_start_a_checksum_page_afresh_because_its_copies_fail_for_a_while()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        rig.Reopen();
        rig.Disks.ForEach(disk => disk.FailsReads = true);
        rig.Loop.After(Spell, () => rig.Disks.ForEach(disk => disk.FailsReads = false));

        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)).CopyTo(bytes, 0);
        rig.Wait(Spell);

        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(JobKind.Convert)]
    [InlineData(JobKind.Balance)]
    [InlineData(JobKind.Remove)]
    [InlineData(JobKind.Scrub)]
    public void No_job_loses_a_volume_without_redundancy_to_errors_that_pass(JobKind kind)
    {
        var rig = new Rig(3, 64 * Mebibyte);
        var bytes = rig.CreateFull("data", 12 * Mebibyte, "stripe");
        rig.Add(64 * Mebibyte);
        rig.Disks[1].FailsReads = true;

        rig.Run(() => kind switch
        {
            JobKind.Convert => rig.Engine.Admin.ConvertAsync("data", Scheme.Mirror),
            JobKind.Balance => rig.Engine.JobScheduler.BalanceAsync(),
            JobKind.Remove => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(1)),
            _ => rig.Engine.JobScheduler.ScrubAsync(),
        });
        rig.Wait(Spell);
        var meanwhile = rig.Status;
        rig.Disks[1].FailsReads = false;
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal((Health.Healthy, 0, null), (rig.Status.State, rig.Status.Jobs.Count, rig.Status.BalanceProblem));
        Assert.Equal(kind, meanwhile.Jobs.Single().Kind);
    }

    [Fact]
    public void A_disk_that_goes_on_failing_every_read_is_taken_out_if_no_volume_needs_it()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 2 * Mebibyte, "parity1");
        rig.Disks[1].FailsReads = true;

        Assert.Equal(bytes, rig.Read("data"));
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal((DiskState.Failed, Health.Healthy), (rig.StatusOf(1).State, rig.Status.State));
    }

    /// <summary>Disk 0 is gone.</summary>
    private static (Rig Rig, byte[] Bytes) Degraded(int disks)
    {
        var rig = new Rig(disks) { DisksMayHang = true };
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "parity1");
        rig.Reopen();
        rig.TakeOut(0);
        return (rig, bytes);
    }

    /// <summary>A data block whose row has another on disk 0.</summary>
    private static DiskAddress BadPlace(Rig rig)
    {
        var (group, row, cell) = Enumerable.Range(BadBlock, 200).Select(block => rig.Locate("data", block))
            .First(block => block.Group.AddressOf(block.Row, block.Cell).Disk.Index == 0);
        return group.AddressOf(row, (cell + 1) % group.Layout.DataCells);
    }

    private static int BlockOn(Rig rig, DiskAddress address) =>
        Enumerable.Range(0, 1024)
            .First(block => rig.Locate("data", block) is var (group, row, cell) && group.AddressOf(row, cell) == address);
}
