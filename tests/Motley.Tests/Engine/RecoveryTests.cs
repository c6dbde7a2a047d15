using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Metadata;
using Motley.Rows;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Moments too narrow for the torture test to meet often, tried one by one.</summary>
public class RecoveryTests
{
    [Theory]
    [InlineData(0, false)]
    [InlineData(1, false)]
    [InlineData(0, true)]
    [InlineData(1, true)]
    public void A_write_that_one_mirror_disk_logged_survives_losing_either_at_any_step_of_recovery(int victim, bool alsoPower)
    {
        var (rig, old, written) = CutAfterOneDiskLogged();
        var (images, hostRecord) = (rig.Media.ConvertAll(medium => medium.TakeImage()), rig.Host.HostRecord);
        var (step, outcomes) = (0, new HashSet<bool>());
        for (var struck = true; struck; step++)
        {
            images.ForEach(restore => restore());
            (rig.Host.HostRecord, struck) = (hostRecord, false);
            var ticks = 0;
            rig.Tick = () =>
            {
                if (ticks++ == step)
                {
                    (struck, rig.Disks[victim].Breakdown, rig.Loop.IsStopped) = (true, IoStatus.Gone, alsoPower);
                }
            };
            rig.Open();
            rig.Tick = () => { };
            rig.CutPower();
            rig.Open(without: [victim]);

            var bytes = rig.Read("data", 0, Block);
            Assert.True(bytes.SequenceEqual(old) || bytes.SequenceEqual(written), $"Step {step}");
            outcomes.Add(bytes.SequenceEqual(written));
        }

        Assert.Equal(victim == 0 ? 2 : 1, outcomes.Count);
    }

    [Fact]
    public void An_unflushed_write_in_the_log_of_an_absent_disk_never_comes_back_over_a_trim()
    {
        var (rig, _, _) = CutAfterOneDiskLogged(overwrite: false);
        rig.Open(without: [0]);
        rig.Trim("data", 0, Block);
        rig.Close();
        rig.Open(without: [1], force: true);

        Fails(MotleyError.Unavailable, () => rig.Read("data", 0, Block));
    }

    [Fact]
    public void Old_bytes_read_from_a_stale_disk_are_not_held_against_it_if_it_catches_up_meanwhile()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", Block, "mirror");
        var (group, index, cell) = rig.Locate("data", 0);
        var (key, address) = (new RowKey(group, index), group.AddressOf(index, cell));
        rig.Corrupt(address);
        group.StaleMembers = MemberSet.Of(group.MemberOn(address.Disk).Value);
        rig.Tick = () => group.StaleMembers = MemberSet.None;
        Assert.True(rig.Engine.Store.Checksums.TryGet(key.Page, out var page));
        var row = new Row(key, page[index]) { Wanted = CellSet.Of(cell) };

        rig.Run(() => new RowFetcher(new(rig.Engine.Store.Blocks), Priority.Read).RecoverAsync([row]).AsTask());

        Assert.Equal((CellSet.Of(cell), 0), (row.Damaged, address.Disk.Record.ChecksumErrors));
    }

    /// <summary>Cuts the power when disk 0 has flushed a write to its log, and disk 1 has nothing of it.</summary>
    private static (Rig Rig, byte[] Old, byte[] Written) CutAfterOneDiskLogged(bool overwrite = true)
    {
        // The third disk holds none of the volume. It lets the pool go on when the other two have never met.
        var rig = new Rig(overwrite ? 2 : 3);
        rig.Create("data", Block, "mirror");
        var old = overwrite ? rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)) : new byte[Block];
        rig.Reopen();
        var (written, restoreSecond) = (rig.Random.Bytes(Block), rig.Media[1].TakeImage());
        rig.Disks[1].SkipsFlush = _ =>
        {
            rig.Media[0].Flush(rig.Media[0].Writes);
            return rig.Loop.IsStopped = true;
        };
        rig.Write("data", 0, written);
        rig.Flush("data");
        restoreSecond();
        return (rig, old, written);
    }
}
