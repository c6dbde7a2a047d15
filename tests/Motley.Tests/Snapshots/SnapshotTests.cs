using Motley.Engine;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Snapshots;

public class SnapshotTests
{
    private Rig _rig = new(4, 64 * Mebibyte);

    private long StoreBytes => _rig.Status.Volumes[0].SnapshotBytes;

    [Fact]
    public void Taking_one_reads_only_metadata_and_takes_no_room_at_any_size()
    {
        _rig = new Rig(4, 1L << 40);
        _rig.Create("data", 2L << 40, "parity1");
        var (reads, room) = (_rig.Disks.Sum(disk => disk.Reads), _rig.Status.AvailableBytes["parity1"]);

        Take("one");

        Assert.Equal(room, _rig.Status.AvailableBytes["parity1"]);
        Assert.InRange(_rig.Disks.Sum(disk => disk.Reads) - reads, 0, 2 * _rig.Disks.Count);
    }

    [Fact]
    public void On_hard_disks_it_does_not_wait_for_the_journal_and_survives_a_cut_with_each_version_there()
    {
        _rig = OnHardDisks(4, 512 * Mebibyte, new Limits { WritebackPeriod = TimeSpan.FromMinutes(30), ClosingEntries = 0 });
        _rig.CreateFull("data", Mebibyte, "parity1");
        var versions = Enumerable.Range(0, 3).Select(version =>
        {
            _rig.Write("data", Block, _rig.Random.Bytes(Block));
            Take($"v{version}");
            return _rig.Read("data");
        }).ToList();
        Assert.Equal(3 * Block, _rig.Status.JournalBytes);

        _rig.CutPower();
        _rig.Open();

        Assert.Equal(versions, Enumerable.Range(0, 3).Select(version => Read($"v{version}")));
        _rig.Run(_rig.Engine.SettleWritesAsync);
        Assert.Equal(versions, Enumerable.Range(0, 3).Select(version => Read($"v{version}")));
    }

    [Fact]
    public void A_cut_at_any_request_of_an_overwrite_leaves_it_whole()
    {
        var bytes = _rig.CreateFull("data", Mebibyte, "parity1");
        Take("one");
        _rig.WriteAndFlush("data", 0, _rig.Random.Bytes(Block));
        _rig.Close();
        var (images, record) = (_rig.Media.ConvertAll(medium => medium.TakeImage()), _rig.Host.HostRecord);
        for (var (round, wasCut) = (0, true); wasCut; round++)
        {
            images.ForEach(putBack => putBack());
            (_rig.Host.HostRecord, _rig.Tick, var left) = (record, () => { }, round / 3);
            _rig.Open();
            _rig.Write("data", Block, _rig.Random.Bytes(40 * Block));
            _rig.Tick = () => _rig.Loop.IsStopped |= left-- <= 0;
            _rig.Loop.Run(() => _rig.Io.FlushAsync(_rig.Volume("data")));
            (wasCut, _rig.Tick) = (left < 0, () => { });
            _rig.CutPower();

            _rig.Open();
            Assert.Equal(bytes, Read("one"));
        }
    }

    [Fact]
    public void A_stream_is_durable_once_it_is_committed()
    {
        var (bytes, receipts) = (_rig.Random.Bytes(Mebibyte), _rig.Engine.Receipts);
        var terms = new ReceiveTerms("data", "one", Guid.NewGuid(), DateTimeOffset.UnixEpoch, Mebibyte, null);
        var volume = _rig.Run(() => receipts.BeginAsync(terms));
        _rig.Run(() => receipts.WriteAsync(volume, 0, bytes));
        Assert.Empty(_rig.Status.Volumes);

        _rig.Run(() => receipts.CommitAsync(volume, terms));
        _rig.CutPower();

        _rig.Open();
        Assert.Equal(bytes, Read("one"));
    }

    [Fact]
    public void Each_says_what_it_alone_holds_and_deleting_it_frees_that()
    {
        _rig.CreateFull("data", 16 * Mebibyte, "parity1");
        Take("a");
        Take("b");
        Scatter(every: 2);
        Take("c");
        var bytes = _rig.Read("data");
        Scatter(every: 4);
        Assert.Equal(new() { ["a"] = 0, ["b"] = 0, ["c"] = 4 * Mebibyte }, Measure());
        Delete("a");
        Assert.Equal(8 * Mebibyte, Measure()["b"]);

        Delete("b");

        Assert.InRange(StoreBytes, 4 * Mebibyte, 5 * Mebibyte);
        Assert.Equal(bytes, Read("c"));
        Delete("c");
        Assert.Single(_rig.Engine.Store.Metadata.Volumes);
    }

    [Fact]
    public void Blocks_that_outlive_their_neighbours_are_packed_so_that_the_room_goes_back_to_the_pool()
    {
        var bytes = _rig.CreateFull("data", 16 * Mebibyte, "parity1");
        Take("old");
        Scatter(every: 2);
        Take("new");
        Scatter(every: 1);
        Assert.InRange(StoreBytes, 24 * Mebibyte, 25 * Mebibyte);

        Delete("new");

        Assert.InRange(StoreBytes, 16 * Mebibyte, 17 * Mebibyte);
        _rig.Reopen();
        Assert.Equal(bytes, Read("old"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void In_a_full_pool_scheduled_ones_go_and_one_made_by_hand_stops_the_writes_until_it_is_deleted(bool onHardDisks)
    {
        _rig = onHardDisks ? OnHardDisks(4, 64 * Mebibyte) : _rig;
        var bytes = _rig.CreateFull("data", 16 * Mebibyte, "parity1");
        _rig.Create("rest", _rig.Status.AvailableBytes["parity1"] - (9 * Mebibyte), "parity1");
        Take("scheduled", isScheduled: true);
        Scatter(every: 1);
        Assert.Empty(_rig.Status.Volumes[0].Snapshots);
        Assert.Contains(_rig.Status.Events, what => what.Text.Contains("data@scheduled has been deleted"));

        bytes = _rig.Read("data");
        Take("mine");
        Scatter(every: 8);
        Take("later");
        Assert.Contains("snapshot list", Fails(MotleyError.NoSpace, () => Scatter(every: 1)).Message);
        _rig.Flush("data");
        Delete("later");

        Assert.Equal(bytes, Read("mine"));
        Delete("mine");
        Scatter(every: 1);
    }

    [Fact]
    public void A_write_fails_if_the_store_can_get_only_some_of_the_room_that_its_index_needs()
    {
        _rig.Create("data", 8L << 30, "parity1", thin: true);
        var bytes = _rig.WriteAndFlush("data", 0, _rig.Random.Bytes(Block));
        _rig.Create("rest", _rig.Status.AvailableBytes["parity1"] - (12 * Mebibyte), "parity1");
        Take("mine");

        Fails(MotleyError.NoSpace, () => _rig.Write("data", 0, new byte[Block]));

        Assert.Equal(bytes, _rig.Read("data", 0, Block));
    }

    [Fact]
    public void A_rollback_shows_at_once_keeps_later_snapshots_and_takes_writes_while_it_copies()
    {
        var old = _rig.CreateFull("data", 8 * Mebibyte, "parity1");
        Take("old");
        _rig.Resize("data", 9 * Mebibyte);
        Scatter(every: 1);
        Take("new");
        var later = _rig.Read("data");
        _rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromMilliseconds(10));

        _rig.Run(() => _rig.Engine.Snapshots.RollBackAsync("data", "old"));
        _rig.WriteAndFlush("data", (8 * Mebibyte) - 700, _rig.Random.Bytes(100)).CopyTo(old, (8 * Mebibyte) - 700);

        Assert.True(_rig.Status.Volumes[0].IsRollingBack);
        _rig.CutPower();
        _rig.Open();
        Assert.Equal(old, _rig.Read("data"));
        Settle();
        Assert.False(_rig.Status.Volumes[0].IsRollingBack);
        Assert.Equal(old, _rig.Read("data"));
        Assert.Equal(later, Read("new"));
    }

    [Fact]
    public void A_clone_outlives_its_origin_whose_room_comes_back_with_the_last_clone()
    {
        var room = _rig.Status.AvailableBytes["parity1"];
        var bytes = _rig.CreateFull("data", 4 * Mebibyte, "parity1");
        Take("base");
        _rig.Run(() => _rig.Engine.Snapshots.CloneAsync("data", "base", "clone"));
        Scatter(every: 3);
        _rig.Write("clone", 100, new byte[2 * Block]);
        _rig.Trim("clone", Mebibyte, Mebibyte);
        Array.Clear(bytes, 100, 2 * Block);
        Array.Clear(bytes, Mebibyte, Mebibyte);

        _rig.Delete("data");
        _rig.Reopen();

        Assert.Equal(bytes, _rig.Read("clone"));
        Assert.InRange(_rig.Status.RetainedBytes, 4 * Mebibyte, 6 * Mebibyte);
        _rig.Delete("clone");
        Assert.Equal(room, _rig.Status.AvailableBytes["parity1"]);
    }

    [Fact]
    public void They_are_converted_with_their_volume_and_then_have_its_redundancy()
    {
        var bytes = _rig.CreateFull("data", 4 * Mebibyte, "stripe");
        Take("one");
        Scatter(every: 2);

        _rig.Convert("data", "parity2");

        _rig.Close();
        _rig.Open(without: [0, 1], force: true);
        Assert.Equal(bytes, Read("one"));
    }

    [Fact]
    public void A_block_that_may_come_back_is_not_overwritten_under_a_snapshot_until_it_is_given_up()
    {
        _rig.CreateFull("data", Mebibyte, "stripe");
        Take("one");
        var (group, row, cell) = _rig.Locate("data", 5);
        _rig.Corrupt(group.AddressOf(row, cell));

        Assert.Contains("--give-up", Fails(MotleyError.Unavailable, () => _rig.Write("data", 0, new byte[8 * Block])).Message);

        _rig.Run(_rig.Engine.GiveUpAsync);
        var bytes = _rig.WriteAndFlush("data", 0, _rig.Random.Bytes(8 * Block));
        Assert.Equal(bytes, _rig.Read("data", 0, 8 * Block));
        Fails(MotleyError.Unavailable, () => Read("one"));
        _rig.Run(() => _rig.Engine.Snapshots.RollBackAsync("data", "one"));
        Settle();
        Assert.Equal([new VolumeRange(5 * Block, Block, true)], _rig.Status.Volumes[0].LostRanges);
    }

    [Fact]
    public void The_oldest_of_many_finds_a_block_with_a_few_reads()
    {
        _rig = new Rig(2, 64 * Mebibyte, new Limits { IndexRecords = 100, IndexCacheRecords = 0 });
        var bytes = _rig.CreateFull("data", Mebibyte, "mirror");
        for (var snapshot = 0; snapshot < 300; snapshot++)
        {
            Take($"{snapshot}");
            _rig.Write("data", 0, _rig.Random.Bytes(16 * Block));
        }

        _rig.Flush("data");
        var (reads, block) = (_rig.Disks.Sum(disk => disk.Reads), new byte[Block]);
        _rig.Run(async () => await _rig.Engine.Io.ReadAsync(_rig.Engine.Snapshots.Find("data", "0"), 7 * Block, block));

        Assert.InRange(_rig.Disks.Sum(disk => disk.Reads) - reads, 1, 4);
        Assert.Equal(bytes, Read("0"));
    }

    [Fact]
    public void A_stream_is_refused_for_a_changed_volume_but_not_after_one_that_was_undone()
    {
        var bytes = _rig.CreateFull("data", Mebibyte, "parity1");
        Take("base");
        var terms = new ReceiveTerms(
            "data", "next", Guid.NewGuid(), DateTimeOffset.UnixEpoch, 2 * Mebibyte, _rig.Status.Volumes[0].Snapshots[0].Id);
        for (var tries = 0; tries < 2; tries++)
        {
            var volume = _rig.Run(() => _rig.Engine.Receipts.BeginAsync(terms));
            _rig.Run(() => _rig.Engine.Receipts.WriteAsync(volume, 0, _rig.Random.Bytes(2 * Mebibyte)));
            _rig.Run(() => _rig.Engine.Receipts.EndAsync(volume));
            Assert.Equal(bytes, _rig.Read("data"));
        }

        _rig.Write("data", 9, [(byte)~bytes[9]]);

        Assert.Contains("--force", Fails(MotleyError.Refused, () => _rig.Run(() => _rig.Engine.Receipts.BeginAsync(terms))).Message);
    }

    private void Take(string name, bool isScheduled = false) =>
        _rig.Run(() => _rig.Engine.Snapshots.CreateAsync([("data", name)], isScheduled));

    private void Delete(string name)
    {
        _rig.Run(() => _rig.Engine.Snapshots.DeleteAsync("data", name));
        Settle();
    }

    private void Settle()
    {
        _rig.Run(() => _rig.Engine.Upkeep.Running);
        _rig.Flush("data");
    }

    private Dictionary<string, long> Measure() => _rig.Run(() => _rig.Engine.Snapshots.MeasureAsync("data"));

    private byte[] Read(string name)
    {
        var snapshot = _rig.Engine.Snapshots.Find("data", name);
        var bytes = new byte[snapshot.SizeBytes];
        _rig.Run(async () => await _rig.Engine.Io.ReadAsync(snapshot, 0, bytes));
        return bytes;
    }

    /// <summary>Overwrites every so many blocks, from the end, so that it is no stream.</summary>
    private void Scatter(int every) => _rig.Run(async () =>
    {
        var volume = _rig.Volume("data");
        for (var offset = volume.SizeBytes - (every * Block); offset >= 0; offset -= every * Block)
        {
            await _rig.Io.WriteAsync(volume, offset, _rig.Random.Bytes(Block));
        }

        await _rig.Io.FlushAsync(volume);
    });
}
