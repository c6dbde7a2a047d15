using Motley.Devices;
using Motley.Format;
using Motley.Journal;
using Motley.Metadata;
using Motley.Tests.Fixtures;
using Motley.Tests.Format;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Journal;

public class JournalTests
{
    /// <summary>Entries stay in the journal, and only on the disks, until a test has them destaged.</summary>
    private static readonly Limits Lazy = new() { WritebackPeriod = TimeSpan.FromMinutes(30), JournalCacheBlocks = 0, ClosingEntries = 0 };

    private readonly Rig _rig = OnHardDisks(6, 512 * Mebibyte, Lazy);
    private byte[] _bytes;

    private PoolMetadata Metadata => _rig.Engine.Store.Metadata;

    private int[] Holders => [.. Metadata.Segments[^1].Disks.Select(disk => disk.Index)];

    [Theory]
    [InlineData("4+2", 3)]
    [InlineData("mirror", 2)]
    [InlineData("stripe", 1)]
    public void A_small_flushed_write_is_one_write_and_one_flush_for_each_copy_and_no_read(string scheme, int copies)
    {
        Start(scheme);
        var before = Counts();

        Write(block: 700);

        Assert.Equal((before.Reads, before.Writes + copies, before.Flushes + copies), Counts());
        Assert.Equal(2 * Block, _rig.Status.JournalBytes);

        (int Reads, int Writes, int Flushes) Counts() =>
            (_rig.Disks.Sum(disk => disk.Reads), _rig.Disks.Sum(disk => disk.Writes), _rig.Disks.Sum(disk => disk.Flushes));
    }

    [Fact]
    public void It_survives_a_cut_and_the_loss_of_all_copies_but_one_and_a_rebuild_empties_it()
    {
        Start("2+2");

        _rig.CutPower();
        _rig.Open(without: Holders[..2]);

        Assert.Equal(_bytes, _rig.Read("data"));
        _rig.Rebuild();
        Assert.Equal((Health.Healthy, 0), (_rig.Status.State, Metadata.Segments.Count));
        Assert.Equal(_bytes, _rig.Read("data"));
    }

    [Fact]
    public void Without_any_copy_the_volume_fails_instead_of_going_back_in_time_until_one_returns()
    {
        Start("mirror");
        var holders = Holders;

        _rig.Reopen(without: holders);
        Assert.Contains("journal", Fails(MotleyError.Unavailable, () => _rig.Read("data", 0, Block)).Message);
        Fails(MotleyError.Unavailable, () => _rig.Write("data", 0, new byte[Mebibyte]));
        Assert.Equal((Health.Failed, true), (_rig.Status.Volumes[0].State, _rig.Status.Volumes[0].LacksJournal));

        _rig.Reopen(without: holders[0]);
        Assert.Equal(_bytes, _rig.Read("data"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void What_lies_in_place_can_be_had_without_it_by_force_or_by_giving_it_up(bool isReadOnly)
    {
        var old = Start("mirror");
        _rig.Close();
        Enumerable.Range(0, 2).ToList().ForEach(copy => _rig.MakeUnreadable(Metadata.Segments[0].AddressOf(copy, 0)));
        _rig.Host.IsReadOnly = isReadOnly;

        _rig.Open(force: true);
        if (!isReadOnly)
        {
            Fails(MotleyError.Unavailable, () => _rig.Read("data"));
            _rig.Run(_rig.Engine.GiveUpAsync);
            _rig.Reopen();
        }

        Assert.Equal(old, _rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_is_lost_at_any_request_of_the_opening_costs_no_entry()
    {
        Start("2+2");
        _rig.CutPower();
        var (images, record, holder) = (_rig.Media.ConvertAll(medium => medium.TakeImage()), _rig.Host.HostRecord, Holders[0]);
        for (var (tick, wasLost) = (150, true); wasLost; tick += 7)
        {
            images.ForEach(putBack => putBack());
            (_rig.Host.HostRecord, var left) = (record, tick);
            _rig.Tick = () => _rig.Disks[holder].Breakdown = left-- <= 0 ? IoStatus.Gone : null;
            _rig.Open();
            (wasLost, _rig.Tick) = (left < 0, () => { });
            _rig.CatchUp();

            _rig.Reopen(without: holder);
            Assert.Equal(_bytes[..(8 * Block)], _rig.Read("data", 0, 8 * Block));
        }
    }

    [Fact]
    public void A_block_that_is_damaged_in_every_copy_fails_is_listed_and_can_be_given_up()
    {
        Start("mirror");
        Write(block: 9);
        DamageEveryCopy(position: 1);

        _rig.Scrub();

        Assert.Equal([new VolumeRange(3 * Block, Block, true)], _rig.Status.Volumes[0].LostRanges);
        Fails(MotleyError.Unavailable, () => _rig.Read("data", 3 * Block, Block));
        _rig.Run(_rig.Engine.GiveUpAsync);
        _rig.Reopen();
        Assert.Empty(Metadata.Segments);
        Fails(MotleyError.Unavailable, () => _rig.Read("data", 3 * Block, Block));
        Assert.Equal(_bytes[(4 * Block)..], _rig.Read("data", 4 * Block));
    }

    [Fact]
    public void An_unreadable_entry_is_not_settled_by_a_retry_that_comes_while_its_neighbours_are_destaged()
    {
        Start("mirror");
        Write(block: 9);
        DamageEveryCopy(position: 1);
        _rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromMilliseconds(5));
        var destager = _rig.Engine.Journal.Destager;

        _rig.Run(async () =>
        {
            for (var draining = destager.DrainAsync(() => true); !draining.IsCompleted && _rig.Status.JournalBytes > Block;)
            {
                await _rig.Loop.SleepAsync(TimeSpan.FromMilliseconds(1));
                destager.Retry();
            }
        });

        Fails(MotleyError.Unavailable, () => _rig.Read("data", 3 * Block, Block));
    }

    [Fact]
    public void A_block_that_an_opening_finds_damaged_in_every_copy_is_listed_unasked()
    {
        Start("mirror");
        Write(block: 9);
        DamageEveryCopy(position: 1);

        _rig.Reopen();
        _rig.Wait(TimeSpan.FromSeconds(1));

        Assert.Equal([new VolumeRange(3 * Block, Block, true)], _rig.Status.Volumes[0].LostRanges);
    }

    [Fact]
    public void An_append_that_one_of_its_disks_missed_is_made_again_with_all_its_copies()
    {
        StartWithTheJournalOnDisksOfItsOwn();
        _rig.Disks[7].Tick = () => _rig.Disks[7].Breakdown = IoStatus.Gone;

        Write(block: 9);

        _rig.CutPower();
        _rig.Open(without: [6]);
        Assert.Equal(_bytes, _rig.Read("data"));
    }

    [Fact]
    public void Replay_does_not_bring_back_an_entry_that_was_destaged_but_not_retired_over_a_later_long_write()
    {
        Start("mirror");
        Write(block: 300);
        DamageEveryCopy(position: 1);
        _rig.Scrub();

        var bytes = _rig.WriteAndFlush("data", Mebibyte, _rig.Random.Bytes(Mebibyte));

        _rig.CutPower();
        _rig.Open();
        Assert.Equal(bytes, _rig.Read("data", Mebibyte, Mebibyte));
    }

    [Fact]
    public void Replay_does_not_bring_an_entry_back_over_a_later_long_write_or_trim()
    {
        Start("4+2");
        Write(block: 300);

        _rig.WriteAndFlush("data", 0, _rig.Random.Bytes(Mebibyte)).CopyTo(_bytes, 0);
        _rig.Trim("data", Mebibyte, Mebibyte);
        _rig.Flush("data");
        Array.Clear(_bytes, Mebibyte, Mebibyte);

        _rig.CutPower();
        _rig.Open();
        Assert.Equal(_bytes, _rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_has_the_last_copy_is_not_failed_and_one_that_is_removed_is_emptied_first()
    {
        StartWithTheJournalOnDisksOfItsOwn();
        Assert.Same(_rig.Volume("data"), Metadata.VolumeNeeding([_rig.Member(6), _rig.Member(7)]));

        _rig.Remove(6);

        Assert.Equal((7, 0), (Metadata.Disks.Count, Metadata.Segments.Count));
        _rig.Reopen(6, 7);
        Assert.Equal(_bytes, _rig.Read("data"));
    }

    [Fact]
    public void An_idle_pool_empties_it_within_seconds_and_then_the_disks_rest()
    {
        var rig = OnHardDisks(3);
        rig.Create("data", Mebibyte, "parity1");
        var bytes = rig.Random.Bytes(Block);
        rig.Write("data", 0, bytes);

        rig.Wait(TimeSpan.FromSeconds(30));

        Assert.Empty(rig.Engine.Store.Metadata.Segments);
        rig.Tick = () => Assert.Fail("A disk was woken.");
        rig.Wait(TimeSpan.FromMinutes(30));
        rig.Tick = () => { };
        rig.CutPower();
        rig.Open();
        Assert.Equal(bytes, rig.Read("data", 0, Block));
    }

    [Fact]
    public void A_pool_of_the_first_release_uses_it_only_after_an_upgrade()
    {
        var rig = SamplePool.Load(Path.Combine(AppContext.BaseDirectory, "Format", "Samples", "version-1.pool.gz"));
        rig.Host.HardDiskIops = int.MaxValue;
        rig.Open();
        rig.WriteAndFlush("parity", 0, rig.Random.Bytes(Block));
        Assert.Empty(rig.Engine.Store.Metadata.Segments);

        rig.Run(rig.Engine.UpgradeAsync);
        var bytes = rig.WriteAndFlush("parity", 0, rig.Random.Bytes(Block));

        Assert.Single(rig.Engine.Store.Metadata.Segments);
        rig.CutPower();
        rig.Open();
        Assert.Equal([.. bytes, .. SamplePool.Contents["parity"][Block..]], rig.Read("parity"));
    }

    [Fact]
    public void A_mutated_record_with_a_sound_seal_is_an_error_and_never_a_crash()
    {
        Start("mirror");
        var (segment, decoded) = (Metadata.Segments[0], 0);
        var sound = _rig.MediumOf(segment.AddressOf(0, 0))[segment.AddressOf(0, 0).OffsetBytes / Block];
        for (var tries = 0; tries < 2000; tries++)
        {
            var (block, bodyBytes) = (sound.ToArray(), BitConverter.ToInt32(sound, 4));
            _rig.Random.NextBytes(block.AsSpan(Frame.HeaderBytes + _rig.Random.Next(bodyBytes), _rig.Random.Next(1, 10)));
            Frame.Enclose(block, FrameKind.JournalRecord, bodyBytes + _rig.Random.Next(-2, 20), segment.Salt);

            var record = JournalRecord.Decode(block, segment, 0);

            Assert.InRange(record?.Blocks ?? 1, 1, segment.Blocks);
            decoded += record is null ? 0 : 1;
        }

        Assert.InRange(decoded, 1, 1999);
    }

    /// <summary>Makes a full volume and writes one block through the journal. Returns what lies in place.</summary>
    private byte[] Start(string scheme)
    {
        var old = _rig.CreateFull("data", 4 * Mebibyte, scheme);
        _bytes = [.. old];
        Write(block: 3);
        return old;
    }

    private void StartWithTheJournalOnDisksOfItsOwn()
    {
        _rig.Create("data", Mebibyte, "mirror");
        _rig.Add(1024 * Mebibyte);
        _rig.Add(1024 * Mebibyte);
        _bytes = new byte[Mebibyte];
        Write(block: 3);
        Assert.Equal([6, 7], Holders);
    }

    private void DamageEveryCopy(int position) =>
        Enumerable.Range(0, Holders.Length).ToList().ForEach(copy => _rig.Corrupt(Metadata.Segments[0].AddressOf(copy, position)));

    private void Write(int block) => _rig.WriteAndFlush("data", block * Block, _rig.Random.Bytes(Block)).CopyTo(_bytes, block * Block);
}
