using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;
using Limits = Motley.Primitives.Limits;

namespace Motley.Tests.Engine;

/// <summary>Long overwrites, which go to spare extents instead of the log.</summary>
public class StreamRedirectTests
{
    private const int Piece = 64 << 10;

    /// <summary>It has slabs enough for a reserve of two, of which it can lend one.</summary>
    private const long LargeDisk = 256 * Mebibyte;

    private static readonly Limits ShortStreams = new() { StreamBlocks = 64, EagerBlocks = 64 };

    [Theory]
    [InlineData("4+2", 6, 1.5)]
    [InlineData("5+2", 7, 1.4)]
    [InlineData("mirror", 2, 2)]
    public void Even_a_short_stream_is_not_written_twice(string scheme, int disks, double must)
    {
        const int Mebibytes = 64;
        var rig = new Rig(disks, 4L << 30, new Limits { StreamBlocks = 512 });
        var bytes = rig.CreateFull("data", Mebibytes * Mebibyte, scheme);
        var before = rig.BlocksWritten;

        Stream(rig, bytes, 0, bytes.Length);
        rig.Close();

        Assert.InRange((rig.BlocksWritten - before) * Block / (must * bytes.Length), 1, 1.6);
        rig.Open();
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_flush_in_the_middle_of_an_extent_makes_all_of_it_last()
    {
        var (rig, bytes) = Streaming();

        rig.Flush("data");
        rig.CutPower();
        rig.Open();

        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void What_nobody_flushes_is_stored_and_the_room_counts_as_free_throughout()
    {
        var ((rig, bytes), room) = (Streaming(), Filled().Rig.Status.AvailableBytes["stripe"]);
        Assert.Equal(room, rig.Status.AvailableBytes["stripe"]);

        rig.Wait(TimeSpan.FromSeconds(20));

        Assert.Equal(room, rig.Status.AvailableBytes["stripe"]);
        Assert.Empty(rig.Volume("data").StagingRuns);
        rig.CutPower();
        rig.Open();
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_staging_group_that_a_power_cut_has_left_is_released()
    {
        var (rig, _) = Streaming();
        var groups = rig.Volume("data").Groups.Count(group => !group.IsStaging);

        rig.CutPower();
        rig.Open();
        rig.CatchUp();

        AssertIsPlain(rig);
        Assert.Equal(groups, rig.Volume("data").Groups.Count);
        rig.Scrub();
        Assert.All(rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
    }

    [Fact]
    public void A_new_volume_can_have_the_room_of_staging_groups()
    {
        var (plain, (rig, bytes)) = (Filled().Rig, Streaming());

        plain.Create("rest", null, "stripe");
        rig.Create("rest", null, "stripe");

        Assert.Equal(plain.Volume("rest").SizeBytes, rig.Volume("rest").SizeBytes);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_thin_volume_can_have_the_room_of_staging_groups()
    {
        var (rig, bytes) = Filled();
        rig.Create("ballast", rig.Status.AvailableBytes["parity2"] - (4 * Mebibyte), "parity2");
        rig.Create("thin", 64 * Mebibyte, "4+2", thin: true);
        Stream(rig, bytes, 0, (3 * Mebibyte) + Block);
        Assert.Equal(0, new Allocator(rig.Engine.Store.Metadata).AvailableExtents(Scheme.Parity2));

        var thin = rig.WriteAndFlush("thin", 0, rig.Random.Bytes(Mebibyte));

        Assert.Equal(thin, rig.Read("thin", 0, Mebibyte));
        Assert.Equal(bytes, rig.Read("data"));
        Assert.DoesNotContain(rig.Host.Messages, message => message.Contains("no room"));
    }

    [Fact]
    public void Blocks_that_were_handed_over_before_the_room_ran_out_are_not_taken_again()
    {
        var (rig, bytes) = Filled();
        rig.Create("ballast", rig.Status.AvailableBytes["parity2"] - (8 * Mebibyte), "parity2");
        rig.Create("thin", 64 * Mebibyte, "4+2", thin: true);
        var thin = rig.Random.Bytes(6 * Mebibyte);
        rig.WriteAndFlush("thin", 0, thin[..Block]);
        Stream(rig, bytes, 0, (3 * Mebibyte) + Block);
        Assert.Equal(0, new Allocator(rig.Engine.Store.Metadata).AvailableExtents(Scheme.Parity2));

        rig.Run(() => SwapInAsync(rig.Engine, rig.Volume("thin"), 0, [.. thin]));

        Assert.Equal(thin, rig.Read("thin", 0, thin.Length));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_full_pool_lends_from_its_reserve_and_gets_it_back()
    {
        var (rig, bytes) = StreamingInFullPool();

        rig.Reopen();
        rig.CatchUp();

        AssertIsPlain(rig);
        Assert.All(rig.Engine.Store.Metadata.Disks, disk => Assert.Equal(0, rig.Engine.Store.Metadata.SlabsAboveReserve(disk)));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void A_staging_group_never_makes_a_disk_of_the_same_size_too_small(bool dies, bool isPowerCut)
    {
        var (rig, bytes) = StreamingInFullPool();
        if (isPowerCut)
        {
            rig.Flush("data");
            rig.CutPower();
            rig.Open(without: [2]);
        }
        else if (dies)
        {
            rig.TakeOut(2);
        }

        rig.StartReplacing(2, LargeDisk);
        rig.CatchUp();

        AssertIsPlain(rig);
        Assert.Equal(Health.Healthy, rig.Status.State);
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_staging_group_is_released_while_a_disk_is_missing()
    {
        var (rig, bytes) = Streaming();

        rig.TakeOut(2);
        rig.Wait(TimeSpan.FromSeconds(20));

        Assert.Equal(Health.Degraded, rig.Status.State);
        AssertIsPlain(rig);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_loan_that_is_safer_than_its_home_stays_and_still_fits_a_new_disk()
    {
        var (rig, bytes, lost) = DegradedWithStagingGroup();

        Replace(rig, lost);

        AssertHasHealed(rig, bytes);
    }

    [Fact]
    public void Power_may_go_at_any_time_while_a_staging_group_is_in_the_reserve_of_disks_that_are_replaced()
    {
        var cutsInDebt = 0;
        for (var (cutAt, wasCut) = (0, true); wasCut; cutAt += 7 + (cutAt / 6))
        {
            var ((rig, bytes, lost), ticks) = (DegradedWithStagingGroup(), 0);
            rig.Tick = () => rig.Loop.IsStopped |= ticks++ == cutAt;
            Replace(rig, lost);
            wasCut = rig.Loop.IsStopped;
            cutsInDebt += rig.Engine.Store.Metadata.Disks.Any(disk => rig.Engine.Store.Metadata.SlabsAboveReserve(disk) < 0) ? 1 : 0;

            rig.Tick = () => { };
            rig.CutPower();
            rig.Open(without: lost);
            Assert.Equal(bytes, rig.Read("data"));
            rig.CatchUp();
            Replace(rig, [.. lost.Where(disk => rig.Status.Disks.Any(status => status.Path == $"disk{disk}"))]);
            AssertHasHealed(rig, bytes);
        }

        Assert.InRange(cutsInDebt, 10, int.MaxValue);
    }

    [Fact]
    public void A_loan_does_not_keep_a_disk_from_being_removed()
    {
        var rig = new Rig(7, limits: ShortStreams);
        var slabs = rig.Engine.Store.Metadata.FreeSlabs(rig.Member(0));
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "4+2");
        rig.Create("rest", (slabs - 2L) * 4 * Mebibyte, "4+2");
        Stream(rig, bytes, 0, 6 * Mebibyte);
        Assert.Contains(rig.Volume("data").Groups, group => group.IsStaging);

        rig.Remove(2);

        Assert.Equal(6, rig.Status.Disks.Count);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Two_disks_lost_in_the_middle_cost_nothing()
    {
        var (rig, bytes) = Streaming();

        rig.TakeOut(1);
        rig.TakeOut(4);
        Stream(rig, bytes, 4 * Mebibyte, bytes.Length);
        rig.Flush("data");
        rig.CutPower();
        rig.Open();
        rig.Wait(TimeSpan.FromMinutes(1));

        Assert.Equal(Health.Healthy, rig.Status.State);
        AssertIsPlain(rig);
        rig.Reopen(0, 2);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Writes_on_a_redirect_that_cannot_be_stored_fail_the_flush_and_are_never_read_as_old()
    {
        var (rig, _) = Streaming();
        var redirect = rig.Volume("data").Redirects.All[^1];

        Array.ForEach([0, 1, 2], rig.TakeOut);

        Fails(MotleyError.Unavailable, () => rig.Flush("data"));
        Fails(MotleyError.Unavailable, () => rig.Read("data", redirect.FirstBlock * Block, Block));
    }

    [Fact]
    public void Unlogged_rows_that_lose_their_disks_before_the_checkpoint_fail_the_flush()
    {
        var rig = new Rig(6, limits: ShortStreams);
        rig.Create("data", 4 * Mebibyte, "4+2");
        Stream(rig, new byte[4 * Mebibyte], 0, 4 * Mebibyte);
        rig.Wait(TimeSpan.FromSeconds(1));
        Assert.Contains(rig.Engine.Store.Checksums.DirtyPages, page => page.IsUnlogged);

        Array.ForEach([0, 1, 2], rig.TakeOut);

        Fails(MotleyError.Unavailable, () => rig.Flush("data"));
    }

    private static (Rig Rig, byte[] Bytes) Filled()
    {
        var rig = new Rig(6, limits: ShortStreams);
        return (rig, rig.CreateFull("data", 8 * Mebibyte, "4+2"));
    }

    /// <summary>A stream that has swapped some extents, and stands one block into another.</summary>
    private static (Rig Rig, byte[] Bytes) Streaming()
    {
        var (rig, bytes) = Filled();
        Stream(rig, bytes, 0, (3 * Mebibyte) + Block);
        Assert.Contains(rig.Volume("data").Redirects.All, redirect => !redirect.IsComplete);
        Assert.Contains(rig.Volume("data").Extents.Runs, run => run.Group.IsStaging && run.FirstExtent < 1000);
        Assert.Equal(bytes, rig.Read("data"));
        return (rig, bytes);
    }

    private static (Rig Rig, byte[] Bytes) StreamingInFullPool()
    {
        var rig = new Rig(6, LargeDisk, ShortStreams);
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "4+2");
        rig.Create("rest", null, "4+2");
        Stream(rig, bytes, 0, 6 * Mebibyte);
        Assert.Contains(rig.Volume("data").Extents.Runs, run => run.Group.IsStaging && run.FirstExtent < 1000);
        return (rig, bytes);
    }

    /// <summary>A full pool without two disks, of which the loan's group had only one.</summary>
    private static (Rig Rig, byte[] Bytes, int[] Lost) DegradedWithStagingGroup()
    {
        var rig = new Rig(7, LargeDisk, ShortStreams);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "4+2");
        rig.Create("rest", null, "parity2");
        Stream(rig, bytes, 0, 3 * Mebibyte);
        var disks = rig.Volume("data").Groups.ToDictionary(group => group.IsStaging, group => group.Slabs.Select(slab => slab.Disk.Index));
        var (homeOnly, shared) = (disks[false].Except(disks[true]).Single(), disks[false].Intersect(disks[true]).First());

        rig.TakeOut(homeOnly);
        rig.TakeOut(shared);
        rig.Wait(TimeSpan.FromSeconds(20));
        Assert.Equal(-1, rig.Engine.Store.Metadata.SlabsAboveReserve(rig.Member(shared)));
        return (rig, bytes, [shared, homeOnly]);
    }

    private static void Replace(Rig rig, int[] lost)
    {
        foreach (var disk in lost.TakeWhile(_ => !rig.Loop.IsStopped))
        {
            rig.StartReplacing(disk, LargeDisk);
            rig.CatchUp();
        }

        rig.Wait(TimeSpan.FromSeconds(20));
    }

    private static void AssertHasHealed(Rig rig, byte[] bytes)
    {
        AssertIsPlain(rig);
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.All(rig.Engine.Store.Metadata.Disks, disk => Assert.True(rig.Engine.Store.Metadata.SlabsAboveReserve(disk) >= 0));
        Assert.Equal(bytes, rig.Read("data"));
    }

    /// <summary>Overwrites a range in order, and keeps the bytes up to date.</summary>
    private static void Stream(Rig rig, byte[] bytes, int offset, int end)
    {
        rig.Random.Fill(bytes.AsSpan(offset..end));
        for (; offset < end; offset += Piece)
        {
            rig.Write("data", offset, bytes[offset..Math.Min(end, offset + Piece)]);
        }
    }

    private static void AssertIsPlain(Rig rig)
    {
        Assert.Empty(rig.Volume("data").StagingRuns);
        Assert.DoesNotContain(rig.Volume("data").Groups, group => group.IsStaging);
    }
}
