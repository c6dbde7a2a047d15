using Motley.Disks;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Moving;

/// <summary>A sector turns out to be unreadable while another disk of its row is being rebuilt.</summary>
public class UnreadableSectorTests
{
    private const int BadBlock = 300;

    [Theory]
    [InlineData("2+1", 5, true)]
    [InlineData("2+1", 5, false)]
    [InlineData("parity1", 4, true)]
    [InlineData("parity1", 4, false)]
    public void With_single_parity_the_rebuild_ends_and_only_the_listed_blocks_fail(string scheme, int disks, bool losesData)
    {
        var (rig, bytes, lost, affected) = Harm(scheme, disks, losesData);

        rig.Rebuild();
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
    [InlineData("2+1", 5)]
    [InlineData("parity1", 4)]
    public void A_rebuild_that_nobody_asked_for_gives_up_nothing_that_the_missing_disk_has(string scheme, int disks)
    {
        var (rig, bytes, _, affected) = Harm(scheme, disks, losesData: true);

        rig.Wait(TimeSpan.FromMinutes(11));
        Assert.Contains("to give them up: motley rebuild", rig.Status.RebuildProblem);
        Assert.Equal(affected.Select(range => range.Offset), rig.Status.Volumes[0].LostRanges.Select(range => range.OffsetBytes));

        rig.Reopen();
        rig.CatchUp();
        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal(Health.Healthy, rig.Status.State);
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

    /// <summary>Makes one data block unreadable, and takes away the disk that has its neighbour or its parity.</summary>
    private static (Rig Rig, byte[] Bytes, int Lost, List<(long Offset, long Length)> Affected) Harm(
        string scheme, int disks, bool losesData)
    {
        var rig = new Rig(disks);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, scheme);
        rig.Reopen();
        var (group, row, cell) = rig.Locate("data", BadBlock);
        var other = losesData ? (cell + 1) % group.Layout.DataCells : group.Layout.DataCells;
        var lost = group.PlaceOf(row, other).Disk.Index;
        rig.MakeUnreadable(group.PlaceOf(row, cell));
        rig.Disks[lost].Breakdown = IoStatus.Gone;
        rig.Limit(0);
        long[] blocks = losesData ? [BadBlock, BadBlock + (16 * (other - cell))] : [BadBlock];
        return (rig, bytes, lost, [.. blocks.Order().Select(block => (block * Block, (long)Block))]);
    }
}
