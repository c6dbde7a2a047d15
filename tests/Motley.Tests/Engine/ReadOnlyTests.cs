using Motley.Devices;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

public class ReadOnlyTests
{
    [Theory]
    [InlineData(2, "mirror")]
    [InlineData(4, "parity1")]
    [InlineData(5, "parity2")]
    public void After_a_cut_at_any_step_it_reads_what_a_real_recovery_would_and_writes_nothing(int disks, string scheme)
    {
        var rig = new Rig(disks);
        var flushed = rig.CreateFull("data", Mebibyte, scheme);
        var (cuts, replays) = (0, 0);
        for (var step = 1; step < 30 * disks; step += disks, cuts++)
        {
            var (ticks, written) = (0, flushed.ToArray());
            rig.Random.Fill(written.AsSpan(5 * Block, 40 * Block));
            rig.Tick = () => rig.Loop.IsStopped |= ++ticks >= step;
            rig.Write("data", 5 * Block, written[(5 * Block)..(45 * Block)]);
            rig.Flush("data");
            flushed = rig.Loop.IsStopped ? flushed : written;
            rig.Tick = () => { };
            rig.CutPower();

            var (writes, hostRecord) = (rig.BlocksWritten, rig.Host.HostRecord);
            rig.Host.Messages.Clear();
            OpenReadOnly(rig, without: [step % disks]);
            Assert.All(rig.Read("data").Chunk(Block).Index(), block => Assert.True(
                block.Item.AsSpan().SequenceEqual(flushed.AsSpan(block.Index * Block, Block))
                || block.Item.AsSpan().SequenceEqual(written.AsSpan(block.Index * Block, Block))));
            rig.Reopen();
            var seen = rig.Read("data");
            rig.Close();
            replays += rig.Host.Messages.Exists(message => message.StartsWith("Replayed", StringComparison.Ordinal)) ? 1 : 0;
            Assert.Equal((writes, hostRecord), (rig.BlocksWritten, rig.Host.HostRecord));

            rig.Host.IsReadOnly = false;
            rig.Open();
            Assert.Equal(seen, flushed = rig.Read("data"));
        }

        Assert.InRange(replays, cuts / 2, cuts);
    }

    [Fact]
    public void Every_change_is_refused_and_no_job_runs()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        rig.Limit(1024);
        rig.Run(rig.Engine.JobScheduler.ScrubAsync);
        rig.Close();
        var writes = rig.BlocksWritten;

        OpenReadOnly(rig, without: [0]);

        Action[] changes =
        [
            () => rig.Write("data", 0, new byte[Block]), () => rig.Trim("data", 0, Block), () => rig.WriteZeroes("data", 0, Block),
            () => rig.Create("more", Mebibyte, "mirror"), () => rig.Resize("data", Block, mayDiscard: true), () => rig.Delete("data"),
            () => rig.Resize("data", 2 * Mebibyte), () => rig.Convert("data", "stripe"), rig.Rebuild, rig.Scrub, rig.Balance,
            () => rig.Add(), () => rig.StartReplacing(0), () => rig.Remove(1), () => rig.Run(rig.Engine.UpgradeAsync),
            () => rig.Run(() => rig.Engine.DiskAdmin.FailAsync(rig.Member(1), "it was asked for", force: true)),
        ];
        Assert.All(changes, change => Assert.Contains("is read-only", Fails(MotleyError.Refused, change).Message));
        rig.Flush("data");
        rig.Wait(TimeSpan.FromMinutes(30));
        Assert.Equal(bytes, rig.Read("data"));
        Assert.True(rig.Status is { IsReadOnly: true, Jobs: [], State: Health.Degraded, Problem: null });
        Assert.Null(rig.StatusOf(0).GraceLeft);
        rig.Close();
        Assert.Equal(writes, rig.BlocksWritten);
    }

    [Fact]
    public void Damage_is_read_around_and_its_repairs_take_no_memory()
    {
        var rig = new Rig(3) { DisksMayHang = true };
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        for (var block = 0; block < 16; block++)
        {
            var (group, row, cell) = rig.Locate("data", block);
            rig.Corrupt(group.AddressOf(row, cell));
        }

        rig.Close();
        OpenReadOnly(rig);
        var (writes, keptBytes) = (rig.BlocksWritten, KeptBytes());

        Assert.Equal(bytes, rig.Read("data"));

        Assert.Equal(16, rig.Status.Disks.Sum(disk => disk.ChecksumErrors));
        Assert.Equal((writes, keptBytes), (rig.BlocksWritten, KeptBytes()));

        long KeptBytes() => rig.Engine.Store.Metadata.Disks.Sum(disk => ((ReadOnlyDisk)disk.TimeoutDisk.Inner).KeptBytes);
    }

    [Fact]
    public void Past_the_tolerance_and_after_a_crash_it_gives_every_block_that_the_disks_at_hand_hold()
    {
        var rig = new Rig(5);
        rig.CreateFull("data", 2 * Mebibyte, "parity1");
        rig.Reopen();
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(2 * Mebibyte));
        rig.CutPower();
        Assert.Contains("import --read-only", Fails(MotleyError.Refused, () => rig.Open(without: [0, 1])).Message);

        OpenReadOnly(rig, without: [0, 1]);

        var held = Enumerable.Range(0, bytes.Length / Block)
            .ToLookup(block => rig.Locate("data", block) is var (group, row, cell) && group.AddressOf(row, cell).Disk.InService);
        Assert.All(held[true], block => Assert.Equal(bytes[(block * Block)..][..Block], rig.Read("data", block * Block, Block)));
        Assert.All(held[false], block => Fails(MotleyError.Unavailable, () => rig.Read("data", block * Block, Block)));
        Assert.True(held[true].Count() > held[false].Count() && held[false].Any());
    }

    private static void OpenReadOnly(Rig rig, int[] without = null)
    {
        rig.Host.IsReadOnly = true;
        rig.Open(without);
    }
}
