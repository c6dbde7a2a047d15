using Motley.Devices;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

/// <summary>A sector turns out to be unreadable while another disk of its row is being rebuilt.</summary>
public class UnreadableSectorTests
{
    private const int BadBlock = 300;

    [Theory]
    [InlineData("2+1", 5, true)]
    [InlineData("2+1", 5, false)]
    [InlineData("parity1", 4, true)]
    [InlineData("parity1", 4, false)]
    public void Only_the_listed_blocks_fail_and_giving_them_up_protects_the_rest(string scheme, int disks, bool losesData)
    {
        var (rig, bytes, lost, affected) = Harm(scheme, disks, losesData);

        rig.Rebuild();
        GiveUp(rig);
        Assert.Equal((null, 0), (rig.Status.RebuildProblem, rig.StatusOf(lost).UsedBytes));
        rig.Reopen(lost);

        Assert.Equal(affected, rig.Status.Volumes[0].LostRanges.Select(range => (range.OffsetBytes, range.LengthBytes)));
        Assert.Equal((Health.Degraded, 1), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));

        // The rest of the row is protected again.
        var next = Enumerable.Range(0, disks).First(disk => disk != lost);
        rig.Reopen(lost, next);
        for (var offset = 0; offset < bytes.Length; offset += Block)
        {
            if (affected.Contains((offset, Block)))
            {
                Fails(MotleyError.Unavailable, () => rig.Read("data", offset, Block));
                rig.WriteAndFlush("data", offset, bytes[offset..(offset + Block)]);
            }

            Assert.Equal(bytes[offset..(offset + Block)], rig.Read("data", offset, Block));
        }

        Assert.Empty(rig.Status.Volumes[0].LostRanges);
    }

    [Theory]
    [InlineData("2+2", 6)]
    [InlineData("parity2", 5)]
    public void With_double_parity_nothing_is_lost(string scheme, int disks)
    {
        var (rig, bytes, _, _) = Harm(scheme, disks, losesData: true);

        rig.Rebuild();

        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData("2+1", 5, false)]
    [InlineData("2+1", 5, true)]
    [InlineData("parity1", 4, false)]
    [InlineData("parity1", 4, true)]
    public void A_rebuild_gives_up_nothing_that_the_missing_disk_has(string scheme, int disks, bool isAskedFor)
    {
        var (rig, bytes, _, affected) = Harm(scheme, disks, losesData: true);

        if (isAskedFor)
        {
            rig.Rebuild();
        }

        rig.Wait(TimeSpan.FromMinutes(11));
        Assert.Equal(affected.Select(range => range.Offset), rig.Status.Volumes[0].LostRanges.Select(range => range.OffsetBytes));

        rig.Reopen();
        rig.CatchUp();
        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal(Health.Healthy, rig.Status.State);
    }

    [Fact]
    public void A_rebuild_protects_all_but_the_row_of_a_bad_sector_and_keeps_the_old_slab_through_a_cut()
    {
        var (rig, bytes, lost, affected) = Harm("2+1", 5, losesData: true);
        var (group, row, cell) = rig.Locate("data", BadBlock);
        var third = group.AddressOf(row, group.Layout.DataCells).Disk.Index;

        rig.StartReplacing(lost);
        rig.CatchUp();
        Assert.Equal((null, 1), (rig.Status.RebuildProblem, rig.Status.Volumes[0].FailuresTolerated));
        rig.CutPower();
        rig.Host.Moves = rig.Host.Moves with { StartsByItself = false };
        rig.Open(without: [lost, third]);
        Assert.Equal(affected.Select(range => range.Offset), FailingOffsets(rig, bytes));

        rig.Host.Moves = rig.Host.Moves with { StartsByItself = true };
        rig.Reopen();
        rig.CatchUp();
        Assert.Equal((Health.Healthy, 5), (rig.Status.State, rig.Status.Disks.Count));
        Assert.Equal(bytes, rig.Read("data"));
        Assert.NotNull(rig.MediumOf(group.AddressOf(row, cell))[group.AddressOf(row, cell).OffsetBytes / Block]);
    }

    [Fact]
    public void Overwriting_the_listed_blocks_lets_the_old_disk_go()
    {
        var (rig, bytes, lost, affected) = Harm("2+1", 5, losesData: true);
        rig.StartReplacing(lost);
        rig.Wait(TimeSpan.FromMinutes(30));

        affected.ForEach(range => rig.Write("data", range.Offset, bytes[(int)range.Offset..][..Block]));
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal((Health.Healthy, 5), (rig.Status.State, rig.Status.Disks.Count));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_pool_of_the_first_format_leaves_the_group_on_the_old_disk_until_the_blocks_are_given_up()
    {
        var (rig, _, lost, _) = Harm("2+1", 5, losesData: true);
        rig.Engine.Store.Metadata.Features &= ~Motley.Format.Features.FormerSlabs;

        rig.Rebuild();
        Assert.Contains("motley upgrade tank", rig.Status.RebuildProblem);
        Assert.Contains("motley rebuild tank --give-up", rig.Status.RebuildProblem);
        Assert.Empty(rig.Engine.Store.Metadata.GroupsWithFormerSlabs);

        GiveUp(rig);
        Assert.Equal((null, 0, 1), (rig.Status.RebuildProblem, rig.StatusOf(lost).UsedBytes, rig.Status.Volumes[0].FailuresTolerated));
    }

    [Fact]
    public void A_conversion_leaves_the_extent_of_a_bad_sector_where_it_is_and_ends_when_that_comes_back()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "stripe");
        var (group, row, cell) = rig.Locate("data", BadBlock);
        rig.MakeUnreadable(group.AddressOf(row, cell));

        rig.Convert("data", "mirror");
        Assert.Contains("--give-up", rig.Status.BalanceProblem);
        Assert.Equal(1, group.UsedSlots.SetCount);

        rig.Media.ForEach(medium => medium.UndoDamage());
        rig.Wait(TimeSpan.FromMinutes(1));
        Assert.Equal((Health.Healthy, false), (rig.Status.State, rig.Status.Volumes[0].IsConverting));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void An_unprotected_block_that_can_be_read_again_is_put_under_the_parity_again()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "3+1");
        var (group, row, _) = rig.Locate("data", 0);
        rig.MakeUnreadable(group.AddressOf(row, 1));
        rig.MakeUnreadable(group.AddressOf(row, 3));

        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)).CopyTo(bytes, 0);
        Assert.Equal(16 * Block, rig.Status.Volumes[0].LostRanges.Single().OffsetBytes);
        rig.Media.ForEach(medium => medium.UndoDamage());
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal(Health.Healthy, rig.Status.State);
        rig.Reopen(without: group.AddressOf(row, 1).Disk.Index);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_checksum_page_that_cannot_be_read_holds_up_a_rebuild_only_until_it_comes_back_or_is_given_up()
    {
        foreach (var comesBack in (bool[])[true, false])
        {
            var rig = new Rig(5);
            var bytes = rig.CreateFull("data", 4 * Mebibyte, "2+1");
            rig.Reopen();
            var group = rig.Locate("data", 0).Group;
            group.AddressesOfPage(0).ToList().ForEach(rig.MakeUnreadable);
            rig.TakeOut(group.Slabs[0].Disk.Index);
            rig.Rebuild();
            Assert.Contains("--give-up", rig.Status.RebuildProblem);

            if (comesBack)
            {
                rig.Media.ForEach(medium => medium.UndoDamage());
                rig.Wait(TimeSpan.FromMinutes(1));
                Assert.Equal(bytes, rig.Read("data"));
            }
            else
            {
                GiveUp(rig);
            }

            Assert.Equal((null, 1), (rig.Status.RebuildProblem, rig.Status.Volumes[0].FailuresTolerated));
            Assert.Equal(comesBack, rig.Status.Volumes[0].LostRanges.Count == 0);
        }
    }

    [Fact]
    public void Nothing_is_given_up_while_a_disk_fails_every_read()
    {
        var (rig, bytes, _, _) = Harm("2+1", 5, losesData: true);
        var (group, row, cell) = rig.Locate("data", BadBlock);
        var disk = rig.Disks[group.AddressOf(row, cell).Disk.Index];
        rig.Rebuild();
        disk.FailsReads = true;

        Assert.Contains("may yet recover", Fails(MotleyError.Refused, () => GiveUp(rig)).Message);

        disk.FailsReads = false;
        disk.Medium.UndoDamage();
        rig.Wait(TimeSpan.FromMinutes(1));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_is_replaced_while_it_works_makes_up_for_the_others_and_they_for_it()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "parity1");
        var (group, row, _) = rig.Locate("data", BadBlock);
        rig.MakeUnreadable(PlaceOn(group, 0, row));
        rig.MakeUnreadable(PlaceOn(group, 1, row + 1));

        rig.StartReplacing(0);
        rig.CatchUp();

        Assert.Equal(["disk1", "disk2", "disk3"], rig.Status.Disks.Select(disk => disk.Path));
        Assert.Equal(bytes, rig.Read("data"));
    }

    private static void GiveUp(Rig rig)
    {
        rig.Run(rig.Engine.JobScheduler.GiveUpAsync);
        rig.Rebuild();
    }

    private static List<long> FailingOffsets(Rig rig, byte[] bytes) => [.. Enumerable.Range(0, bytes.Length / Block)
        .Select(block => (long)block * Block).Where(offset => Record.Exception(() => rig.Read("data", offset, Block)) is not null)];

    /// <summary>Makes one data block unreadable, and takes away the disk that has its neighbour or its parity.</summary>
    private static (Rig Rig, byte[] Bytes, int Lost, List<(long Offset, long Length)> Affected) Harm(
        string scheme, int disks, bool losesData)
    {
        var rig = new Rig(disks);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, scheme);
        rig.Reopen();
        var (group, row, cell) = rig.Locate("data", BadBlock);
        var other = losesData ? (cell + 1) % group.Layout.DataCells : group.Layout.DataCells;
        var lost = group.AddressOf(row, other).Disk.Index;
        rig.MakeUnreadable(group.AddressOf(row, cell));
        rig.Disks[lost].Breakdown = IoStatus.Gone;
        rig.Limit(0);
        long[] blocks = losesData ? [BadBlock, BadBlock + (16 * (other - cell))] : [BadBlock];
        return (rig, bytes, lost, [.. blocks.Order().Select(block => (block * Block, (long)Block))]);
    }
}
