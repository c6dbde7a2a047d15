using Motley.Devices;
using Motley.Format;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Cases around the last batch that take more coincidences than the torture test often meets.</summary>
public class LastBatchTests
{
    /// <summary>
    /// The second disk's log has room for the batch in one record, but not in two. A second recovery that kept the rows which the first
    /// had dropped could not log them all there, and would overwrite their old version all the same.
    /// </summary>
    [Fact]
    public void Rows_that_one_recovery_dropped_stay_dropped_although_the_next_can_read_them()
    {
        var rig = new Rig(2);
        var old = rig.CreateFull("data", 2 * Mebibyte, "mirror");
        rig.Reopen();
        var (written, forgetWrites) = (rig.Random.Bytes(old.Length), rig.Media[1].TakeImage());
        CutAtFlush(rig, blocks => blocks.Any(IsLogRecord));
        rig.WriteAndFlush("data", 0, written);
        forgetWrites();

        // The first recovery can read only the start of the first disk's record, and is cut once it has logged those rows on the second.
        var log = rig.Member(0).Geometry;
        for (var block = (log.LogOffsetBytes / Block) + 16; block < log.SlabsOffsetBytes / Block; block++)
        {
            rig.Media[0].Damage(block, new byte[Block]);
        }

        Recover(rig, cutAt: blocks => blocks.Any(IsLogRecord));
        Assert.True(rig.Loop.IsStopped);
        var (images, hostRecord) = (rig.Media.ConvertAll(medium => medium.TakeImage()), rig.Host.HostRecord);

        for (var (step, wasCut) = (0, true); wasCut; step++)
        {
            images.ForEach(restore => restore());
            rig.Host.HostRecord = hostRecord;
            var flushes = 0;
            Recover(rig, cutAt: _ => flushes++ == step);
            wasCut = rig.Loop.IsStopped;
            rig.Open(without: [0]);

            AssertOldOrWritten(old, written, rig.Read("data"));
        }
    }

    [Fact]
    public void A_row_that_was_lost_with_its_disks_is_not_made_to_look_committed_by_the_next_batch()
    {
        var rig = new Rig(3);
        var old = rig.CreateFull("wide", Mebibyte / 8, "parity1");
        rig.CreateFull("safe", Block, "mirror3");
        rig.Reopen();

        // Whole rows need no reads, so the disks are found gone only when the first has been sent its record.
        rig.Read("wide");
        var written = rig.Random.Bytes(old.Length);
        rig.Write("wide", 0, written);
        rig.Disks[1].Breakdown = rig.Disks[2].Breakdown = IoStatus.Gone;
        Fails(MotleyError.Unavailable, () => rig.Flush("wide"));
        var later = rig.WriteAndFlush("safe", 0, rig.Random.Bytes(Block));
        rig.CutPower();
        rig.Open();

        AssertOldOrWritten(old, written, rig.Read("wide"));
        Assert.Equal(later, rig.Read("safe"));
    }

    /// <summary>The record that fills a gap is a disk's third batch, so the next recovery takes the first for settled.</summary>
    [Fact]
    public void A_cut_in_recovery_tears_no_cell_that_the_next_recovery_would_leave_alone()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", 3 * Block, "mirror");
        rig.Reopen();
        var first = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block));
        rig.WriteAndFlush("data", Block, rig.Random.Bytes(Block));
        var (group, row, _) = rig.Locate("data", 0);
        var home = PlaceOn(group, group.MemberOn(rig.Member(1)).Value, row).OffsetBytes / Block;
        var forgetWrites = rig.Media[1].TakeImage();
        CutAtFlush(rig, blocks => blocks.Any(IsLogRecord));
        rig.WriteAndFlush("data", 2 * Block, rig.Random.Bytes(Block));
        forgetWrites();

        Recover(rig, cutAt: blocks => blocks.Any(block => block.SequenceEqual(first)));
        if (rig.Loop.IsStopped)
        {
            rig.Media[1].FlipBit(home, 0);
        }

        rig.Open(without: [0]);
        Assert.Equal(first, rig.Read("data", 0, Block));
    }

    private static bool IsLogRecord(byte[] block) => (FrameKind)BitConverter.ToUInt32(block) == FrameKind.LogRecord;

    private static void AssertOldOrWritten(byte[] old, byte[] written, byte[] found) => Assert.All(
        found.Chunk(Block).Zip(old.Chunk(Block), written.Chunk(Block)),
        block => Assert.True(block.First.SequenceEqual(block.Second) || block.First.SequenceEqual(block.Third)));

    /// <summary>Stops at the first flush of the second disk whose blocks meet a condition, with all that was written durable.</summary>
    private static void CutAtFlush(Rig rig, Func<IEnumerable<byte[]>, bool> condition) => rig.Disks[1].SkipsFlush = blocks =>
    {
        if (!rig.Loop.IsStopped && condition(blocks))
        {
            rig.Media.ForEach(medium => medium.Flush(medium.Writes));
            rig.Loop.IsStopped = true;
        }

        return false;
    };

    private static void Recover(Rig rig, Func<IEnumerable<byte[]>, bool> cutAt)
    {
        rig.Tick = () => CutAtFlush(rig, cutAt);
        rig.Open();
        rig.Tick = () => { };
    }
}
