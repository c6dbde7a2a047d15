using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Counts of disk requests, which are the same on every machine.</summary>
public class CostTests
{
    [Theory]
    [InlineData("4+2", 6, 1.5)]
    [InlineData("mirror", 2, 2)]
    [InlineData("parity3", 12, 12.0 / 9)]
    [InlineData("stripe", 3, 1)]
    public void Writing_fresh_space_in_order_costs_little_more_than_the_scheme_must_write(string scheme, int disks, double must)
    {
        const int Mebibytes = 96;
        var rig = new Rig(disks, 1L << 30);
        rig.Create("data", Mebibytes * Mebibyte, scheme);
        var (before, bytes) = (rig.BlocksWritten, rig.Random.Bytes(Mebibyte));

        Enumerable.Range(0, Mebibytes).ToList().ForEach(index => rig.Write("data", index * Mebibyte, bytes));
        rig.Close();

        Assert.InRange((rig.BlocksWritten - before) * Block / (must * Mebibytes * Mebibyte), 1, 1.05);
    }

    [Fact]
    public void A_long_overwrite_on_small_disks_with_room_to_spare_is_written_once_and_seldom_flushed()
    {
        const int Mebibytes = 1024;
        var rig = new Rig(6, 400 * Mebibyte);
        rig.Create("data", Mebibytes * Mebibyte, "4+2");
        rig.Disks.ForEach(disk => disk.SlowestMicroseconds = 1);
        rig.Media.ForEach(medium => medium.SharesBlocks = true);
        var bytes = Enumerable.Range(0, Mebibyte).Select(index => (byte)(1 << (index >> 16 & 3))).ToArray();
        WriteAll();
        var (blocks, flushes) = (rig.BlocksWritten, rig.Disks.Sum(disk => disk.Flushes));

        WriteAll();

        Assert.InRange((rig.Disks.Sum(disk => disk.Flushes) - flushes) / (double)Mebibytes, 0, 0.1);
        Assert.InRange((rig.BlocksWritten - blocks) * Block / ((double)Mebibytes * Mebibyte), 1.5, 1.6);

        void WriteAll()
        {
            Enumerable.Range(0, Mebibytes).ToList().ForEach(index => rig.Write("data", index * Mebibyte, bytes));
            rig.Flush("data");
        }
    }

    [Fact]
    public void A_flush_is_answered_before_its_writes_are_in_place_and_they_survive_a_cut()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromMilliseconds(10));
        var (group, row, cell) = rig.Locate("data", 0);
        var (address, old) = (group.AddressOf(row, cell), bytes[..Block]);
        rig.Random.Bytes(Block).CopyTo(bytes, 0);

        rig.Write("data", 0, bytes[..Block]);
        rig.Run(() => rig.Io.FlushAsync(rig.Volume("data")));

        Assert.Equal(old, rig.MediumOf(address)[address.OffsetBytes / Block]);
        Assert.All(rig.Media, medium => Assert.Empty(medium.CachedSince(0)));
        rig.CutPower();
        rig.Open();
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Space_that_was_never_written_is_read_mapped_and_trimmed_without_any_disk()
    {
        var rig = new Rig(4, 1L << 40);
        rig.Create("data", null, "parity1");
        var (size, requests) = (rig.Volume("data").SizeBytes, 0);
        rig.Tick = () => requests++;

        Assert.Equal(new byte[Mebibyte], rig.Read("data", size / 2, Mebibyte));
        rig.Trim("data", 0, size);
        rig.Flush("data");

        Assert.Equal([new VolumeRange(0, size, false)], rig.Run(() => rig.Engine.Io.GetAllocationAsync(rig.Volume("data"), 0, size)));
        Assert.Equal(0, requests);
    }

    [Fact]
    public void Writes_that_nobody_flushes_are_stored_within_seconds_and_then_the_disks_rest()
    {
        var rig = new Rig(2);
        rig.Create("data", Mebibyte, "mirror");
        var bytes = rig.Random.Bytes(Mebibyte);
        rig.Write("data", 0, bytes);
        rig.Wait(TimeSpan.FromSeconds(12));
        var requests = 0;
        rig.Tick = () => requests++;
        rig.Wait(TimeSpan.FromMinutes(10));
        Assert.Equal(0, requests);

        rig.CutPower();
        rig.Open();
        Assert.Equal(bytes, rig.Read("data"));
    }
}
