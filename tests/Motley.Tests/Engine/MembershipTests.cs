using Motley.Devices;
using Motley.Format;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

public class MembershipTests
{
    [Fact]
    public void A_disk_that_was_away_is_stale_until_it_has_caught_up_and_can_then_stand_alone()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", 4 * Mebibyte, "mirror");
        rig.Reopen(without: 0);
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(4 * Mebibyte));
        rig.Reopen();

        Assert.Equal((Health.Rebuilding, DiskState.Stale), (rig.Status.State, rig.Status.Disks[0].State));
        rig.CatchUp();
        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Status.Disks[0].ChecksumErrors));
        rig.Reopen(without: 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_missed_nothing_is_online_at_once()
    {
        var rig = new Rig(3);
        rig.CreateFull("data", Mebibyte, "parity1");
        rig.Reopen(without: 2);
        rig.Read("data");
        rig.Reopen();

        Assert.Equal(Health.Healthy, rig.Status.State);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_stale_disk_alone_is_served_only_by_force(bool hostRemembers)
    {
        var rig = new Rig(2);
        var old = rig.CreateFull("data", Mebibyte, "mirror");
        rig.Reopen(without: 0);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Close();
        rig.Host.HostRecord = hostRemembers ? rig.Host.HostRecord : null;
        var writes = rig.BlocksWritten;

        Assert.Contains("--force", Fails(MotleyError.Refused, () => rig.Open(without: [1])).Message);
        Assert.Equal(writes, rig.BlocksWritten);

        rig.Open(without: [1], force: true);
        Assert.Equal(old, rig.Read("data"));
    }

    [Fact]
    public void Halves_that_were_used_apart_are_never_joined()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Mebibyte, "mirror");
        rig.Reopen(without: 0);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block));
        rig.Close();
        rig.Open(without: [1], force: true);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block));
        rig.Close();
        var writes = rig.BlocksWritten;

        Assert.Contains("split", Fails(MotleyError.Refused, () => rig.Open(force: true)).Message);
        Assert.Equal(writes, rig.BlocksWritten);
    }

    [Fact]
    public void A_disk_that_wrote_on_from_the_other_s_last_commit_is_not_taken_for_stale()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Mebibyte, "mirror");
        var rollBack = rig.Media[0].TakeImage();
        var generation = rig.Engine.Store.Metadata.Generation;
        while (rig.Engine.Store.Metadata.Generation == generation)
        {
            rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte / 4));
        }

        rig.CutPower();
        rollBack();
        rig.Open(without: [1]);
        rig.Close();

        Assert.Contains("split", Fails(MotleyError.Refused, () => rig.Open()).Message);
    }

    [Fact]
    public void Mirror_disks_that_dropped_out_in_turn_may_return_in_any_order()
    {
        foreach (var order in (int[][])[[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]])
        {
            var rig = new Rig(3);
            var newest = rig.CreateFull("data", Mebibyte, "mirror3");
            foreach (var disk in rig.Disks[..2])
            {
                disk.Breakdown = IoStatus.Gone;
                newest = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
            }

            rig.CutPower();
            for (var back = 1; back <= 3; back++)
            {
                if (Array.IndexOf(order, 2) >= back)
                {
                    Fails(MotleyError.Refused, () => rig.Open(without: order[back..]));
                    continue;
                }

                rig.Open(without: order[back..]);
                Assert.Equal(newest, rig.Read("data"));
                rig.CatchUp();
                rig.Close();
            }

            rig.Open(without: [1, 2]);
            Assert.Equal(newest, rig.Read("data"));
        }
    }

    [Fact]
    public void An_old_image_of_a_disk_is_noticed_and_brought_up_to_date()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Mebibyte, "mirror");
        rig.Close();
        var rollBack = rig.Media[0].TakeImage();
        rig.Open();
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Close();
        rollBack();
        rig.Open();
        rig.CatchUp();
        rig.Reopen(without: 1);

        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Losing_too_many_disks_for_a_while_costs_nothing()
    {
        var rig = new Rig(5);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "parity1");
        rig.Reopen(0, 1);

        Assert.Equal((Health.Failed, Health.Failed), (rig.Status.State, rig.Status.Volumes[0].State));
        Fails(MotleyError.Unavailable, () => rig.Read("data"));
        Fails(MotleyError.Unavailable, () => rig.Trim("data", 0, Mebibyte));

        rig.Reopen();
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void After_a_cut_a_pool_waits_for_enough_disks_to_settle_its_last_writes()
    {
        var rig = new Rig(5);
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        rig.CutPower();
        var writes = rig.BlocksWritten;

        Assert.Matches(@"disks \w{8} at disk0, \w{8} at disk1\.", Fails(MotleyError.Refused, () => rig.Open(without: [0, 1])).Message);
        Assert.Equal(writes, rig.BlocksWritten);

        rig.Open(without: [0]);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_minority_that_the_host_cannot_vouch_for_stops_instead_of_writing()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        (rig.Host.CannotSaveNotes, rig.Host.CannotVoidNotes, rig.Disks[0].Breakdown) = (true, true, IoStatus.Gone);

        Fails(MotleyError.NoSpace, () => rig.WriteAndFlush("data", Block, rig.Random.Bytes(Block)));

        rig.Host.CannotSaveNotes = false;
        rig.Open(without: [1]);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Either_end_of_every_disk_can_be_destroyed_and_is_mended(int end)
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", Mebibyte, "stripe");
        var geometry = rig.Engine.Store.Metadata.Disks[0].Geometry;
        (long First, long End)[] ends = [(0, geometry.LogOffsetBytes), (geometry.MetadataOffsetBytes(2), geometry.SizeBytes)];
        foreach (var (first, last) in (IEnumerable<(long, long)>)[ends[end], ends[1 - end]])
        {
            rig.Close();
            for (var block = first / Block; block < last / Block; block++)
            {
                rig.Media.ForEach(medium => medium.Damage(block, new byte[Block]));
            }

            rig.Open();
            Assert.Equal(Health.Healthy, rig.Status.State);
            Assert.Equal(bytes, rig.Read("data"));
        }
    }

    [Theory]
    [InlineData(2, "", "format version 2")]
    [InlineData(1, "encryption", "encryption")]
    public void A_newer_format_is_refused_by_name(int version, string feature, string expected)
    {
        var rig = new Rig(2);
        rig.Close();
        var label = rig.Run(() => Label.ReadAsync(rig.Disks[1]));
        rig.Media[1].Damage(0, null);
        rig.Run(() => (label with { Version = version, RequiredFeatures = feature is "" ? [] : [feature] }).RestoreAsync(rig.Disks[1]));
        var writes = rig.BlocksWritten;

        Assert.Contains(expected, Fails(MotleyError.NewerFormat, () => rig.Open(force: true)).Message);
        Assert.Equal(writes, rig.BlocksWritten);
    }
}
