using Motley.Devices;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

public class DamageTests
{
    [Theory]
    [InlineData("mirror")]
    [InlineData("parity1")]
    [InlineData("4+2")]
    public void A_damaged_block_is_read_right_counted_against_its_disk_and_repaired(string scheme)
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", Mebibyte, scheme);
        var (group, row, cell) = rig.Locate("data", 40);
        var address = group.AddressOf(row, cell);
        rig.Corrupt(address);

        Assert.Equal(bytes, rig.Read("data"));
        rig.Reopen();

        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal(bytes[(40 * Block)..(41 * Block)], rig.Media[address.Disk.Index][address.OffsetBytes / Block]);
        Assert.Equal(
            Enumerable.Range(0, 6).Select(disk => disk == address.Disk.Index ? 1L : 0),
            rig.Status.Disks.Select(disk => disk.ChecksumErrors));
    }

    [Fact]
    public void Past_the_tolerance_only_the_damaged_blocks_fail_and_only_until_they_are_overwritten()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", Mebibyte, "3+1");
        var (group, row, _) = rig.Locate("data", 0);
        rig.Corrupt(group.AddressOf(row, 0));
        rig.Corrupt(group.AddressOf(row, 1));
        int[] Unreadable() =>
            [.. Enumerable.Range(0, 256).Where(block => Record.Exception(() => rig.Read("data", block * Block, Block)) is not null)];

        Assert.Equal([0, 16], Unreadable());

        // The very bytes that were there, as a restore from backup would write.
        rig.WriteAndFlush("data", 0, bytes[..Block]);
        Assert.Equal([16], Unreadable());

        rig.WriteAndFlush("data", 16 * Block, bytes[(16 * Block)..(17 * Block)]);
        rig.Reopen(without: group.AddressOf(row, 2).Disk.Index);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Damage_in_old_data_is_never_folded_into_parity()
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", Mebibyte, "5+1");
        var (group, row, cell) = rig.Locate("data", 0);
        rig.Corrupt(group.AddressOf(row, cell));

        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)).CopyTo(bytes, 0);
        rig.Reopen(without: group.AddressOf(row, 1).Disk.Index);

        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_checksum_page_that_is_wiped_everywhere_gives_errors_and_not_zeros()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        var addresses = rig.Locate("data", 0).Group.AddressesOfPage(0).ToList();
        rig.Close();
        addresses.ForEach(address => rig.Media[address.Disk.Index].Damage(address.OffsetBytes / Block, new byte[Block]));
        rig.Open();

        Fails(MotleyError.Unavailable, () => rig.Read("data", 0, Block));

        rig.WriteAndFlush("data", 0, bytes);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_drops_a_block_and_its_checksum_together_is_caught()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Mebibyte, "mirror");
        rig.Reopen();
        var liar = rig.Media[0];
        var before = liar.WrittenBlocks.Where(block => block * Block >= rig.Engine.Store.Metadata.Disks[0].Geometry.SlabsOffsetBytes)
            .ToDictionary(block => block, block => liar[block]);
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Close();
        before.ToList().ForEach(old => liar.Damage(old.Key, old.Value));
        rig.Open();

        Assert.Equal(bytes, rig.Read("data"));
        Assert.True(rig.Status.Disks is [{ ChecksumErrors: > 0 }, { ChecksumErrors: 0 }]);
    }

    [Fact]
    public void A_failed_write_takes_its_disk_out_for_good_and_the_volume_goes_on()
    {
        var rig = new Rig(3);
        rig.Create("data", Mebibyte, "parity1");
        rig.Disks[1].Breakdown = IoStatus.Failed;
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Disks[1].Breakdown = null;
        var writes = rig.Media[1].Writes;
        rig.WriteAndFlush("data", 0, bytes);
        rig.CatchUp();

        Assert.Equal(writes, rig.Media[1].Writes);
        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal(
            (Health.Healthy, DiskState.Failed, 1), (rig.Status.State, rig.Status.Disks[1].State, rig.Status.Volumes[0].FailuresTolerated));
    }

    [Fact]
    public void Writes_that_are_lost_with_their_disks_fail_the_flush_and_spare_the_flushed_data()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("fragile", Mebibyte, "parity1");
        var safe = rig.CreateFull("safe", Mebibyte, "parity2");
        rig.Write("fragile", 0, rig.Random.Bytes(Block));
        rig.Disks[0].Breakdown = rig.Disks[1].Breakdown = IoStatus.Gone;

        Fails(MotleyError.Unavailable, () => rig.Flush("fragile"));
        Fails(MotleyError.Unavailable, () => rig.Read("fragile", 0, Block));
        Fails(MotleyError.Unavailable, () => rig.Write("fragile", 0, bytes));
        rig.WriteAndFlush("safe", 0, safe);
        Fails(MotleyError.Unavailable, rig.Close);
        rig.Open();

        Assert.Equal(bytes, rig.Read("fragile"));
        Assert.Equal(safe, rig.Read("safe"));
    }
}
