using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

public class SpaceTests
{
    [Fact]
    public void A_pool_full_of_thin_data_refuses_new_writes_while_reads_overwrites_trims_and_deletes_work()
    {
        var rig = new Rig(3);
        var reserved = rig.CreateFull("reserved", Mebibyte, "mirror");
        rig.Create("thin", 1L << 40, "parity1", thin: true);
        rig.Create("other", Mebibyte, "mirror", thin: true);
        var room = (int)rig.Status.AvailableBytes["parity1"];
        var bytes = rig.WriteAndFlush("thin", 0, rig.Random.Bytes(room));

        Fails(MotleyError.NoSpace, () => rig.Write("thin", 1L << 39, reserved));
        Fails(MotleyError.NoSpace, () => rig.WriteZeroes("thin", 1L << 39, Mebibyte));
        rig.WriteAndFlush("reserved", 0, reserved);
        rig.WriteAndFlush("thin", 0, bytes[..Mebibyte]);
        Assert.True(bytes.AsSpan().SequenceEqual(rig.Read("thin", 0, room)));

        rig.Trim("thin", 0, Mebibyte);
        rig.WriteAndFlush("thin", 1L << 39, reserved);
        rig.Delete("thin");
        rig.WriteAndFlush("other", 0, reserved);
        Assert.Equal(reserved, rig.Read("other"));
    }

    [Fact]
    public void Many_small_trims_give_a_thin_volume_s_space_back_and_written_zeroes_keep_theirs()
    {
        var rig = new Rig(2);
        rig.Create("thin", 16 * Mebibyte, "mirror", thin: true);
        rig.WriteAndFlush("thin", 0, rig.Random.Bytes(2 * Mebibyte));
        rig.WriteZeroes("thin", 8 * Mebibyte, Mebibyte);
        rig.Trim("thin", 8 * Mebibyte, Block);
        Enumerable.Range(0, 2 * Mebibyte / 512).ToList().ForEach(sector => rig.Trim("thin", sector * 512, 512));
        rig.Flush("thin");

        Assert.Equal(Mebibyte, rig.Status.Volumes[0].UsedBytes);

        rig.Trim("thin", 0, 16 * Mebibyte);
        rig.Flush("thin");
        Assert.All(rig.Status.Disks, disk => Assert.Equal(0, disk.UsedBytes));
    }

    [Fact]
    public void A_write_at_any_step_of_giving_an_extent_back_keeps_it()
    {
        var rig = new Rig(2);
        rig.Create("thin", Mebibyte, "mirror", thin: true);
        var bytes = rig.Random.Bytes(Block);
        var steps = 0;
        for (var struck = true; struck; steps++)
        {
            rig.WriteAndFlush("thin", 0, bytes);
            rig.Trim("thin", 0, Mebibyte);
            (var ticks, var write, struck) = (0, Task.CompletedTask, false);
            rig.Tick = () => (struck, write) =
                ticks++ == steps ? (true, rig.Io.WriteAsync(rig.Volume("thin"), 0, bytes).AsTask()) : (struck, write);
            rig.Flush("thin");
            rig.Tick = () => { };
            rig.Run(() => write);

            Assert.Equal(struck ? bytes : new byte[Block], rig.Read("thin", 0, Block));
        }

        Assert.True(steps > 20);
    }

    [Fact]
    public void A_full_host_refuses_writes_blames_no_disk_and_recovers_once_it_has_room()
    {
        var rig = new Rig(3);
        rig.Create("data", 2 * Mebibyte, "parity1");
        var first = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Disks.ForEach(disk => disk.IsHostFull = true);

        Fails(MotleyError.NoSpace, () => rig.WriteAndFlush("data", Mebibyte, first));
        Fails(MotleyError.NoSpace, () => rig.Write("data", 0, first));
        Assert.Equal(first, rig.Read("data", 0, Mebibyte));
        Assert.Contains("is full", rig.Status.Problem);

        rig.Disks.ForEach(disk => disk.IsHostFull = false);
        rig.Wait(TimeSpan.FromSeconds(2));
        rig.Flush("data");
        rig.CutPower();
        rig.Open();
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal([.. first, .. first], rig.Read("data"));
    }

    [Fact]
    public void Shrinking_cuts_off_data_only_when_told_to_and_growing_again_gives_zeros()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "parity1");

        Fails(MotleyError.Refused, () => rig.Resize("data", 1536));
        Assert.Equal(bytes, rig.Read("data"));

        rig.Resize("data", 1536, mayDiscard: true);
        Fails(MotleyError.InvalidArgument, () => rig.Read("data", 1536, 512));
        rig.Resize("data", 4 * Mebibyte);
        Array.Clear(bytes, 1536, bytes.Length - 1536);
        Assert.Equal(bytes, rig.Read("data"));
        rig.Resize("data", 1536);
    }

    [Fact]
    public void A_new_volume_never_shows_what_a_deleted_one_held()
    {
        var rig = new Rig(2);
        rig.CreateFull("secret", 4 * Mebibyte, "mirror");
        rig.Delete("secret");
        rig.Create("new", 4 * Mebibyte, "mirror");
        rig.WriteAndFlush("new", 0, [7]);
        rig.CutPower();
        rig.Open();

        Assert.Equal(7, rig.Read("new").Sum(value => value));
    }

    [Theory]
    [InlineData("a b", 512, "mirror", MotleyError.InvalidArgument)]
    [InlineData("../up", 512, "mirror", MotleyError.InvalidArgument)]
    [InlineData("new", 0, "mirror", MotleyError.InvalidArgument)]
    [InlineData("new", -512, "mirror", MotleyError.InvalidArgument)]
    [InlineData("new", long.MaxValue, "mirror", MotleyError.InvalidArgument)]
    [InlineData("new", 1L << 30, "mirror", MotleyError.NoSpace)]
    [InlineData("new", 512, "parity2", MotleyError.Refused)]
    [InlineData("old", 512, "mirror", MotleyError.Refused)]
    public void A_volume_that_cannot_be_made_changes_nothing(string name, long sizeBytes, string scheme, MotleyError error)
    {
        var rig = new Rig(2);
        rig.Create("old", 512, "mirror");
        var writes = rig.BlocksWritten;

        Fails(error, () => rig.Create(name, sizeBytes, scheme));

        Assert.Equal(writes, rig.BlocksWritten);
        Assert.Single(rig.Status.Volumes);
    }
}
