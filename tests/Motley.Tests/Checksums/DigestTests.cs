using Motley.Checksums;
using Motley.Metadata;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Checksums;

public class DigestTests
{
    private const int VolumeBytes = 8 * Mebibyte;

    /// <summary>No page stays in memory, and no write goes to the journal.</summary>
    private static readonly Limits Cold = new() { IdlePages = 0, SmallWriteBlocks = 0 };

    [Theory]
    [InlineData("4+2")]
    [InlineData("mirror")]
    [InlineData("parity1:unstriped")]
    [InlineData("rm2:5x2")]
    public void Once_warm_a_read_is_one_request_whatever_has_been_written_since(string scheme)
    {
        var (rig, bytes) = Warm(scheme);
        foreach (var block in Enumerable.Range(0, 50).Select(_ => rig.Random.Next(VolumeBytes / Block)))
        {
            rig.WriteAndFlush("data", block * Block, rig.Random.Bytes(Block)).CopyTo(bytes, block * Block);
        }

        rig.Run(rig.Engine.CheckpointAsync);

        Assert.Equal(100, RequestsToRead(rig, bytes, blocks: 100));
    }

    [Fact]
    public void With_too_little_memory_reads_are_dearer_and_right_and_the_status_says_what_would_help()
    {
        var (rig, bytes) = Warm("4+2", Cold with { DigestBytes = 5000 });

        Assert.InRange(RequestsToRead(rig, bytes, blocks: 100), 150, 400);
        Assert.InRange(rig.Engine.Store.Checksums.Digests.UsedBytes, 1, 5000);
        Assert.NotNull(rig.Status.WantedMemoryBytes);
        Assert.Null(Warm("4+2").Rig.Status.WantedMemoryBytes);
    }

    [Fact]
    public void A_tebibyte_takes_at_most_64_mebibytes() => Assert.InRange(CellDigests.BytesFor(1L << 40), 60 << 20, 64 << 20);

    [Fact]
    public void A_lost_write_is_caught_and_mended()
    {
        var (rig, bytes) = Warm("4+2");
        var address = AddressOf(rig, block: 5);
        var old = rig.MediumOf(address)[address.OffsetBytes / Block];
        var fresh = rig.WriteAndFlush("data", 5 * Block, rig.Random.Bytes(Block));
        rig.Run(rig.Engine.CheckpointAsync);

        rig.MediumOf(address).Damage(address.OffsetBytes / Block, old);

        Assert.Equal(bytes[(5 * Block)..(6 * Block)], old);
        Assert.Equal(fresh, rig.Read("data", 5 * Block, Block));
        Assert.Equal(fresh, rig.MediumOf(address)[address.OffsetBytes / Block]);
    }

    [Fact]
    public void Two_blocks_of_a_cell_that_have_traded_places_are_caught()
    {
        var (rig, bytes) = Warm("4+2");
        var (medium, first) = (rig.MediumOf(AddressOf(rig, 0)), AddressOf(rig, 0).OffsetBytes / Block);
        var (one, other) = (medium[first + 3], medium[first + 9]);

        medium.Damage(first + 3, other);
        medium.Damage(first + 9, one);

        Assert.Equal(bytes[(3 * Block)..(4 * Block)], rig.Read("data", 3 * Block, Block));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(12)]
    public void What_a_trim_has_left_on_the_disks_is_never_read(int bulkTrimPages)
    {
        var (rig, bytes) = Warm("4+2", Cold with { BulkTrimPages = bulkTrimPages });

        rig.Trim("data", 5 * Block, 6 * Mebibyte);
        Array.Clear(bytes, 5 * Block, 6 * Mebibyte);
        foreach (var offset in Enumerable.Range(1, 5).Select(mebibyte => mebibyte * Mebibyte))
        {
            rig.WriteAndFlush("data", offset, rig.Random.Bytes(Block)).CopyTo(bytes, offset);
        }

        rig.Run(rig.Engine.CheckpointAsync);

        RequestsToRead(rig, bytes, blocks: 1000);
    }

    [Fact]
    public void Opening_does_not_wait_for_them_and_fast_disks_get_none()
    {
        var (rig, _) = Warm("4+2");

        rig.Reopen();
        Assert.Equal((true, 0), (rig.Engine.Warmer.IsRunning, rig.Engine.Store.Checksums.Digests.UsedBytes));

        rig.Host.HardDiskIops = 0;
        rig.Reopen();
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        Assert.Equal((false, 0), (rig.Engine.Warmer.IsRunning, rig.Engine.Store.Checksums.Digests.UsedBytes));
    }

    private static (Rig Rig, byte[] Bytes) Warm(string scheme, Limits limits = null)
    {
        var rig = OnHardDisks(6, limits: limits ?? Cold);
        var bytes = rig.CreateFull("data", VolumeBytes, scheme);
        rig.Reopen();
        rig.Run(rig.Engine.Warmer.WaitAsync);
        return (rig, bytes);
    }

    private static DiskAddress AddressOf(Rig rig, int block) =>
        rig.Locate("data", block) is var (group, row, cell) ? group.AddressOf(row, cell) : default;

    /// <summary>Reads and checks random blocks, none right after another.</summary>
    private static int RequestsToRead(Rig rig, byte[] bytes, int blocks)
    {
        var before = rig.Disks.Sum(disk => disk.Reads);
        foreach (var offset in Enumerable.Range(0, blocks).Select(_ => 2 * Block * rig.Random.Next(VolumeBytes / Block / 2)))
        {
            Assert.True(bytes.AsSpan(offset, Block).SequenceEqual(rig.Read("data", offset, Block)), $"Offset {offset} is wrong.");
        }

        return rig.Disks.Sum(disk => disk.Reads) - before;
    }
}
