using Motley.Membership.Replicas;
using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Replicas;

public class ReplicaTests
{
    private const int Copies = 3;
    private const int Blocks = 1024;

    private readonly Rig _rig = new(
        [.. Enumerable.Repeat(32L * Mebibyte, Copies)], new Limits { CacheBlocks = 100, LoggedRows = 100 }, arm: new PlainArm(100, 7));

    private readonly byte[] _data;

    public ReplicaTests()
    {
        _data = _rig.CreateFull("v", Blocks * Rig.Block, $"sr:1x{Copies}x1");
        _rig.Reopen();
    }

    [Fact]
    public void Closing_leaves_every_copy_current() => Assert.Equal(0, CountOutdated(_data));

    [Fact]
    public void A_power_cut_loses_only_replicas_and_a_scrub_renews_them_without_blaming_a_disk()
    {
        var data = _rig.WriteAndFlush("v", 0, _rig.Random.Bytes(_data.Length));
        _rig.CutPower();
        _rig.Open();
        _rig.Reopen();
        Assert.NotEqual(0, CountOutdated(data));

        _rig.Scrub();
        _rig.Reopen();

        Assert.Equal(data, ReadBlockByBlock());
        Assert.Equal(0, CountOutdated(data));
        Assert.All(_rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
    }

    [Fact]
    public void Reads_go_to_replicas_too_but_never_return_an_outdated_one_and_renew_those_that_they_meet()
    {
        var old = Enumerable.Range(0, Blocks).Select(PlacesOf)
            .SelectMany(block => block.Places[1..].Select(place => (block.Medium, Place: place, Bytes: block.Medium[place]))).ToList();
        var data = _rig.WriteAndFlush("v", 0, _rig.Random.Bytes(_data.Length));
        _rig.Reopen();
        old.ForEach(replica => replica.Medium.Damage(replica.Place, replica.Bytes));

        // Requests that take many turns of the platters leave the heads anywhere.
        _rig.Disks.ForEach(disk => disk.SlowestMicroseconds = 10_000);
        Assert.Equal(data, ReadBlockByBlock());
        _rig.Reopen();

        // One read in three finds the primary nearest.
        Assert.InRange(CountOutdated(data), old.Count / 5, old.Count / 2);
        Assert.All(_rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
    }

    [Fact]
    public void An_unreadable_primary_is_mended_from_a_replica()
    {
        var (medium, places) = PlacesOf(5);
        medium.Damage(places[0], null);

        _rig.Scrub();
        _rig.Reopen();

        Assert.Equal((0, 1), (CountOutdated(_data), _rig.Status.Disks.Sum(disk => disk.IoErrors)));
        Assert.Empty(_rig.Status.Volumes[0].LostRanges);
    }

    [Fact]
    public void A_damaged_block_with_only_outdated_replicas_is_an_error_and_not_its_old_bytes()
    {
        var (medium, places) = PlacesOf(5);
        var old = medium[places[0]];
        _rig.WriteAndFlush("v", 5 * Rig.Block, _rig.Random.Bytes(Rig.Block));
        _rig.Reopen();
        Array.ForEach(places, place => medium.Damage(place, old));

        Fails(MotleyError.Unavailable, () => _rig.Read("v", 5 * Rig.Block, Rig.Block));
    }

    [Fact]
    public void Rotational_copies_do_not_survive_their_disk_and_status_never_says_that_they_do()
    {
        Assert.Equal((Health.Healthy, 0), (_rig.Status.Volumes[0].State, _rig.Status.Volumes[0].FailuresTolerated));

        _rig.TakeOut(1);

        Assert.Equal(Health.Failed, _rig.Status.Volumes[0].State);
        Fails(MotleyError.Unavailable, () => _rig.Read("v"));
    }

    [Fact]
    public void A_read_of_a_mirror_is_served_once_by_whichever_disk_is_ready_first()
    {
        var rig = new Rig([32 * Mebibyte, 32 * Mebibyte], arm: new PlainArm(100, 7));
        var data = rig.CreateFull("v", Blocks * Rig.Block, "sr:1x1x2");
        rig.Reopen();
        rig.Read("v");
        var (found, before) = (new byte[data.Length], rig.Disks.ConvertAll(disk => disk.Reads));
        (rig.Disks[0].Delay, rig.Disks[1].Delay) = (TimeSpan.FromSeconds(10), TimeSpan.FromMilliseconds(1));

        rig.Run(() => Task.WhenAll(Enumerable.Range(0, Blocks).Select(block =>
            rig.Io.ReadAsync(rig.Volume("v"), block * Rig.Block, found.AsMemory(block * Rig.Block, Rig.Block)).AsTask())));

        var (slow, quick) = (rig.Disks[0].Reads - before[0], rig.Disks[1].Reads - before[1]);
        Assert.Equal(data, found);
        Assert.Equal(Blocks, slow + quick);
        Assert.InRange(slow, 1, Blocks / 8);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Disks_that_show_no_rotation_are_reported_once_and_hold_the_volume_all_the_same(bool areWatched)
    {
        var rig = new Rig(2) { DisksMayHang = areWatched };
        rig.Reopen();
        var data = rig.CreateFull("v", Mebibyte, "sr:1x2x1");
        rig.Reopen();
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal(data, rig.Read("v"));
        Assert.All(rig.Status.Disks, disk => Assert.True(HeadCalibrator.FoundNoGain(rig.Status.Events, disk.Id)));
        Assert.Equal(2, rig.Status.Events.Count(what => what.Text.Contains("shows no rotation")));
    }

    private byte[] ReadBlockByBlock() =>
        [.. Enumerable.Range(0, Blocks).SelectMany(block => _rig.Read("v", block * Rig.Block, Rig.Block))];

    private int CountOutdated(byte[] data) => Enumerable.Range(0, Blocks).Sum(block =>
    {
        var (medium, places) = PlacesOf(block);
        return places.Count(place => !data.AsSpan(block * Rig.Block, Rig.Block).SequenceEqual(medium[place]));
    });

    /// <summary>Where a block's copies are on its disk, with the primary first.</summary>
    private (Medium Medium, long[] Places) PlacesOf(int block)
    {
        var (group, row, cell) = _rig.Locate("v", block);
        var address = group.AddressOf(row, cell);
        var slab = group.Slabs[group.MemberOn(address.Disk).Value];
        var first = Enumerable.Range(0, Copies).Select(stripe => group.AddressOf(stripe * group.Shape.RowsPerStripe, 0))
            .Single(start => start.Disk == address.Disk).OffsetBytes / Rig.Block;
        var map = new ReplicaMap(group.Id, first, group.Shape.OfferedBlocks, Copies, slab.Tracks);
        var primary = address.OffsetBytes / Rig.Block;
        return (_rig.MediumOf(address), [.. Enumerable.Range(0, Copies).Select(copy => map.Locate(primary, copy).Block)]);
    }
}
