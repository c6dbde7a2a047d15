using Motley.Format;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>A client writes blocks that look like log records, and they go through the log.</summary>
public class ForgedRecordTests
{
    private const long DiskBytes = 256 * Mebibyte;

    [Theory]
    [InlineData(true, 1)]
    [InlineData(false, 1)]
    [InlineData(false, 300)]
    public void Blocks_that_start_like_long_records_cost_one_pass_over_the_log(bool isUpgraded, int blocksApart)
    {
        var rig = FormatRig.Make(2, isUpgraded, DiskBytes);
        var bytes = rig.CreateFull("data", 3 * Mebibyte, "mirror");
        rig.Reopen();
        for (var offset = 0; offset < bytes.Length; offset += blocksApart * Block)
        {
            var epoch = Fields.BytesOf(rig.Member(0).Record.LogEpoch + 1);
            byte[] start = [.. "MtlR"u8, .. BitConverter.GetBytes(Mebibyte), .. new byte[8], .. epoch];
            start.CopyTo(bytes, offset);
        }

        // Once the records are of an old epoch, the search goes through their blocks.
        rig.WriteAndFlush("data", 0, bytes);
        rig.Run(rig.Engine.CheckpointAsync);
        Assert.Equal(bytes[16], rig.Member(0).Record.LogEpoch);
        rig.CutPower();
        rig.Open();

        Assert.InRange(rig.Disks[0].BytesRead, rig.Member(0).Geometry.LogBytes, rig.Member(0).Geometry.LogBytes + Mebibyte);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_block_that_is_a_sealed_record_for_its_very_place_is_not_replayed()
    {
        // The first run shows where the block will lie, and in which epoch the log will be searched.
        var (_, offset, epoch) = WriteThroughLog(null);
        var (rig, _, _) = WriteThroughLog(rig => new Frame(FrameKind.LogRecord, writer =>
        {
            // One entry, by which row 0 of the first group is zeros.
            writer.WriteNumbers(epoch, 1, 1, rig.Locate("data", 0).Group.Id, 0, 0, 1);
            writer.Write(0UL);
            writer.WriteNumbers(1, 1, 0);
        }).FirstBlock(rig.Member(0).SaltAt(offset)).ToArray());

        rig.Open();

        Assert.Contains(rig.Read("data", 0, Block), value => value != 0);
    }

    [Fact]
    public void An_escaped_block_comes_back_from_the_log_as_it_was()
    {
        var rig = new Rig(1);
        var bytes = rig.CreateFull("data", Mebibyte, "stripe");
        rig.Reopen();
        "MtlR"u8.CopyTo(bytes);
        new byte[4].CopyTo(bytes, Block);
        rig.WriteAndFlush("data", 0, bytes[..(2 * Block)]);

        // What has been written in place since the flush is lost, so only the log has the blocks.
        rig.Media[0].TakeImage()();
        rig.Open();

        Assert.Equal(bytes, rig.Read("data"));
    }

    private static (Rig Rig, long OffsetBytes, long Epoch) WriteThroughLog(Func<Rig, byte[]> forge)
    {
        var rig = new Rig(1);
        rig.CreateFull("data", Mebibyte, "stripe");
        rig.Reopen();
        var block = rig.WriteAndFlush("data", 9 * Block, forge?.Invoke(rig) ?? rig.Random.Bytes(Block));
        rig.Run(rig.Engine.CheckpointAsync);
        rig.CutPower();
        var logged = rig.Media[0].WrittenBlocks.Where(at => rig.Media[0][at].AsSpan(4).SequenceEqual(block.AsSpan(4))).Min();
        Assert.InRange(logged * Block, rig.Member(0).Geometry.LogOffsetBytes, rig.Member(0).Geometry.SlabsOffsetBytes);
        return (rig, logged * Block, rig.Member(0).Record.LogEpoch);
    }
}
