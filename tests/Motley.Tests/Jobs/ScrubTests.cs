using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Rows;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class ScrubTests
{
    [Fact]
    public void Every_kind_of_damage_is_blamed_on_its_disk_and_repaired_and_the_count_lasts()
    {
        var rig = new Rig(4);
        rig.CreateFull("data", 6 * Mebibyte, "parity1");
        rig.Reopen();
        var (group, disk, medium) = (rig.Locate("data", 0).Group, rig.Member(2), rig.Media[2]);
        var member = group.MemberOn(disk).Value;

        // Four stripes give the disk data and parity alike.
        long[] offsets =
        [
            .. Enumerable.Range(0, 4).Select(stripe => PlaceOn(group, member, 16 * stripe).OffsetBytes),
            Enumerable.Range(0, 3).SelectMany(group.AddressesOfPage).First(address => address.Disk == disk).OffsetBytes,
            disk.SizeBytes - (Mebibyte / 2),
        ];
        var sound = offsets.Select(offset => medium[offset / Block]).ToList();
        Array.ForEach(offsets, offset => medium.FlipBit(offset / Block, 99));
        Array.ForEach([0, 1], area => medium.FlipBit(disk.Geometry.MetadataOffsetBytes(area) / Block, 99));
        rig.MakeUnreadable(PlaceOn(group, member, 5));

        rig.Scrub();
        rig.Reopen();
        rig.Scrub();

        Assert.Equal(
            [(0, 0), (0, 0), (offsets.Length + 1, 1), (0, 0)], rig.Status.Disks.Select(disk => (disk.ChecksumErrors, disk.IoErrors)));
        Assert.Equal(sound, offsets.Select(offset => medium[offset / Block]));
        Assert.Equal(["8", "0"], rig.Status.Events.Where(what => what.Text.Contains("has ended"))
            .Select(what => what.Text.Split(':', '.')[2].Trim()));
    }

    [Fact]
    public void A_label_that_cannot_be_read_counts_as_an_error_and_not_as_wrong_bytes()
    {
        var rig = new Rig(2);
        rig.Media[1].Damage(Mebibyte / 2 / Block, null);

        rig.Scrub();

        Assert.Equal((0, 1), (rig.StatusOf(1).ChecksumErrors, rig.StatusOf(1).IoErrors));
        Assert.NotNull(rig.Media[1][Mebibyte / 2 / Block]);
    }

    [Fact]
    public void Parity_that_matches_its_checksum_but_not_its_data_is_computed_anew()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", Mebibyte, "parity1");
        var (group, row, _) = rig.Locate("data", 7);
        var (address, wrong) = (group.AddressOf(row, 2), rig.Random.Bytes(Block));
        var page = rig.Run(() => rig.Engine.Store.Checksums.PinAsync(new RowKey(group, row).Page, Priority.Commit).AsTask());
        page[row][2] = Checksum.Of(wrong);
        rig.MediumOf(address).Damage(address.OffsetBytes / Block, wrong);
        rig.Reopen();

        rig.Scrub();

        Assert.Contains(rig.Status.Events, what => what.Text.Contains("did not match its data"));
        rig.Reopen(group.AddressOf(row, 0).Disk.Index);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void What_is_past_repair_is_listed_until_it_reads_again()
    {
        var rig = new Rig(2);
        rig.CreateFull("data", 2 * Mebibyte, "stripe");
        var addresses = ((long[])[10, 11, 400]).Select(block => rig.Locate("data", block))
            .Select(at => at.Group.AddressOf(at.Row, at.Cell));
        addresses.ToList().ForEach(rig.Corrupt);

        rig.Scrub();
        rig.Reopen();
        Assert.Equal([(10 * Block, 2 * Block), (400 * Block, Block)], Lost());

        rig.Media.ForEach(medium => medium.UndoDamage());
        rig.Scrub();
        Assert.Equal((Health.Healthy, 0), (rig.Status.State, Lost().Count));

        List<(long, long)> Lost() => [.. rig.Status.Volumes[0].LostRanges.Select(range => (range.OffsetBytes, range.LengthBytes))];
    }

    [Fact]
    public void A_scrub_gives_way_to_a_rebuild_even_when_paused_and_goes_on_after_a_cut_from_where_it_was()
    {
        var rig = new Rig(3, 64 * Mebibyte);
        rig.CreateFull("data", 40 * Mebibyte, "mirror");
        rig.Limit(2 * Mebibyte);
        rig.Run(rig.Engine.JobScheduler.ScrubAsync);
        rig.WaitUntilDone(0.75);
        rig.Pause(JobKind.Scrub);
        rig.CutPower();

        rig.Open(without: [0]);
        rig.Run(rig.Engine.DiskAdmin.RebuildAsync);
        rig.Wait(TimeSpan.FromMinutes(1));
        Assert.Equal((Health.Healthy, JobKind.Scrub), (rig.Status.State, Assert.Single(rig.Status.Jobs).Kind));

        var read = rig.Disks.Sum(disk => disk.BytesRead);
        rig.Scrub();
        Assert.InRange(rig.Disks.Sum(disk => disk.BytesRead) - read, 15 * Mebibyte, 36 * Mebibyte);
        Assert.NotNull(rig.Status.LastScrubEnd);
    }

    [Fact]
    public void It_leaves_no_damage_behind_in_the_logs()
    {
        var rig = new Rig(3, limits: new() { WritebackPeriod = TimeSpan.FromMinutes(30) });
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        var disks = rig.Locate("data", 0).Group.Slabs.Select(slab => slab.Disk).ToList();
        foreach (var block in Enumerable.Range((int)(disks[0].Geometry.LogOffsetBytes / Block), 256))
        {
            rig.Media[disks[0].Index].Damage(block, new byte[Block]);
        }

        rig.Scrub();

        rig.CutPower();
        rig.Open(without: [disks[1].Index]);
        Assert.Equal(bytes, rig.Read("data"));
    }
}
