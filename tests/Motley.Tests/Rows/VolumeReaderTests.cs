using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Rows;

public class VolumeReaderTests
{
    [Theory]
    [InlineData("4+2", 6)]
    [InlineData("evenodd", 7)]
    public void With_two_disks_gone_a_long_read_fetches_no_more_than_it_returns(string scheme, int disks)
    {
        var rig = new Rig(disks);
        var bytes = rig.CreateFull("data", 5 * Mebibyte, scheme);
        rig.Reopen(without: [1, 2]);
        rig.Read("data");
        var beforeBytes = rig.Disks.Sum(disk => disk.BytesRead);

        Assert.Equal(bytes[..(20 * 16 * Block)], rig.Read("data", 0, 20 * 16 * Block));
        Assert.Equal(20 * 16 * Block, rig.Disks.Sum(disk => disk.BytesRead) - beforeBytes);
    }

    [Fact]
    public void A_block_is_decoded_from_its_row_as_it_is_stored_whatever_has_been_trimmed_or_is_still_in_the_cache()
    {
        var rig = new Rig(5);
        var bytes = rig.CreateFull("data", Mebibyte, "4+1");
        var (group, row, cell) = rig.Locate("data", 0);
        rig.Trim("data", 16 * Block, 8 * Block);
        Array.Clear(bytes, 16 * Block, 8 * Block);
        rig.Reopen(without: group.AddressOf(row, cell).Disk.Index);
        rig.Random.Fill(bytes.AsSpan(36 * Block, 8 * Block));
        rig.Write("data", 36 * Block, bytes[(36 * Block)..(44 * Block)]);
        rig.Read("data");
        var beforeBytes = rig.Disks.Sum(disk => disk.BytesRead);

        // Of the stripe's 64 blocks on the disks that are left, only the trimmed ones are not needed.
        Assert.Equal(bytes[..(64 * Block)], rig.Read("data", 0, 64 * Block));
        Assert.Equal(56 * Block, rig.Disks.Sum(disk => disk.BytesRead) - beforeBytes);
    }

    [Fact]
    public void Damaged_parity_that_spoils_a_decoded_block_is_found_and_repaired()
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", Mebibyte, "4+2");
        var (group, row, cell) = rig.Locate("data", 3);
        var parity = group.AddressOf(row, 4);
        rig.Reopen(without: group.AddressOf(row, cell).Disk.Index);
        rig.Corrupt(parity);

        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal(bytes, rig.Read("data"));
        Assert.Equal((1, 1), (rig.StatusOf(parity.Disk.Index).ChecksumErrors, rig.Status.Disks.Sum(disk => disk.ChecksumErrors)));
    }

    [Fact]
    public void More_decoding_at_once_than_the_first_pass_has_room_for_gives_the_same_bytes()
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "4+2");
        rig.Reopen(without: [0, 3]);
        rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromMilliseconds(1));
        var backs = Enumerable.Range(0, 30).Select(_ => new byte[2 * Mebibyte]).ToList();

        rig.Run(() => Task.WhenAll(backs.Select((back, at) => rig.Io.ReadAsync(rig.Volume("data"), at * 3 * Block, back).AsTask())));

        Assert.All(backs, (back, at) => Assert.True(bytes.AsSpan(at * 3 * Block, back.Length).SequenceEqual(back)));
    }

    [Fact]
    public void Reading_the_checksum_table_ahead_is_not_misled_by_copies_that_missed_a_write()
    {
        var rig = new Rig(6, 1L << 30);
        rig.CreateFull("data", 12 * Mebibyte, "4+2");
        rig.Reopen();
        var (group, row, _) = rig.Locate("data", 8 * Mebibyte / Block);
        var copies = group.AddressesOfPage(group.Shape.PageOf(row)).ToList();
        var old = copies.ConvertAll(address => rig.MediumOf(address)[address.OffsetBytes / Block]);
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(12 * Mebibyte));
        rig.Close();

        foreach (var copy in Enumerable.Range(0, copies.Count))
        {
            int[] behind = [copy, (copy + 1) % copies.Count];
            var sound = rig.MediumOf(copies[0])[copies[0].OffsetBytes / Block];
            Array.ForEach(behind, at => rig.MediumOf(copies[at]).Damage(copies[at].OffsetBytes / Block, old[at]));
            rig.Open();
            for (var offset = 0; offset < bytes.Length; offset += Mebibyte)
            {
                Assert.True(bytes.AsSpan(offset, Mebibyte).SequenceEqual(rig.Read("data", offset, Mebibyte)));
            }

            rig.Close();
            Assert.All(copies, address => Assert.Equal(sound, rig.MediumOf(address)[address.OffsetBytes / Block]));
        }
    }
}
