using Motley.Engine;
using Motley.Hosting;
using Motley.Jobs.Reshaping;
using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class CompactionTests
{
    private const int Extent = 64 << 10;

    [Theory]
    [InlineData("mirror", 2)]
    [InlineData("parity1", 4)]
    [InlineData("3+2", 7)]
    [InlineData("stripe", 3)]
    [InlineData("osm", 5)]
    public void A_balance_gives_back_what_was_trimmed_from_a_full_pool_and_status_foretells_it(string scheme, int disks)
    {
        var rig = new Rig(disks);
        var bytes = FillAndTrim(rig, scheme);
        var (promised, used) = (rig.Status.AvailableAfterBalanceBytes[scheme], rig.Status.Volumes[0].UsedBytes);
        Assert.InRange(rig.Status.AvailableBytes[scheme], 0, bytes.Length / 3);

        rig.Balance();

        var groupBytes = rig.Volume("thin").Groups.Max(group => group.Shape.Extents) * Extent;
        Assert.InRange(rig.Status.AvailableBytes[scheme], bytes.Length - used - (2 * groupBytes), bytes.Length - used);
        Assert.InRange(promised - rig.Status.AvailableBytes[scheme], -groupBytes, groupBytes);
        Assert.Equal((used, null), (rig.Status.Volumes[0].UsedBytes, rig.Status.BalanceProblem));
        rig.Reopen();
        AssertHolds(rig, "thin", bytes);
    }

    [Fact]
    public void A_rehearsal_tells_what_a_compaction_would_write_and_free()
    {
        var rig = new Rig(4);
        FillAndTrim(rig, "parity1");
        rig.Reopen();
        var (clone, usedBytes) = (rig.Engine.Store.Metadata.Clone(), rig.Status.Volumes[0].UsedBytes);
        var dryRun = new DryRun(clone);

        rig.Run(() => dryRun.ReshapeAsync(JobKind.Balance));
        rig.Balance();

        Assert.InRange(dryRun.Traffic.WrittenBytes, usedBytes / 2, usedBytes * 4 / 3);
        Assert.Equal(rig.Engine.Store.Metadata.Groups.Keys.Order(), clone.Groups.Keys.Order());
    }

    [Fact]
    public void A_balance_packs_the_groups_that_shrinking_left_part_empty()
    {
        var rig = new Rig(2);
        rig.Create("thin", 16 * Mebibyte, "mirror", thin: true);
        var bytes = rig.Random.Bytes(16 * Mebibyte);
        foreach (var extent in Enumerable.Range(0, 256).OrderBy(_ => rig.Random.Next()))
        {
            rig.Write("thin", extent * Extent, bytes[(extent * Extent)..((extent + 1) * Extent)]);
        }

        rig.Resize("thin", 4 * Mebibyte, mayDiscard: true);
        rig.Balance();

        Assert.Equal(4, rig.Volume("thin").Groups.Count);
        AssertHolds(rig, "thin", bytes[..(4 * Mebibyte)]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Another_thin_volume_can_write_into_all_that_was_trimmed(bool jobsArePaused)
    {
        var rig = new Rig(4);
        var bytes = FillAndTrim(rig, "parity1");
        rig.Create("other", 1L << 30, "parity1", thin: true);
        Assert.DoesNotContain(rig.Status.Volumes, volume => volume.IsOutOfRoom);
        if (jobsArePaused)
        {
            rig.Pause(JobKind.Scrub);
            rig.Pause(JobKind.Balance);
            rig.Run(rig.Engine.JobScheduler.ScrubAsync);
        }

        var more = rig.Random.Bytes(bytes.Length - (int)rig.Status.Volumes[0].UsedBytes - (3 * Mebibyte));
        rig.Run(() => Task.WhenAll(more.Chunk(Mebibyte).Select((piece, at) =>
            rig.Io.WriteAsync(rig.Volume("other"), (long)at * Mebibyte, piece).AsTask())));
        rig.Flush("other");

        Assert.DoesNotContain(rig.Host.Messages, message => message.Contains("no room"));
        Fails(MotleyError.NoSpace, () => rig.Write("other", 1L << 29, new byte[6 * Mebibyte]));
        Assert.Contains(rig.Host.Messages, message => message.Contains("no room"));
        Assert.True(rig.Status.Volumes[1].IsOutOfRoom);
        rig.CutPower();
        rig.Open(without: [1]);
        AssertHolds(rig, "thin", bytes);
        AssertHolds(rig, "other", more);
    }

    [Fact]
    public void Room_is_made_ahead_of_a_thin_volume_that_nears_the_end_of_it_and_no_more_than_that()
    {
        var rig = new Rig(4);
        var bytes = FillAndTrim(rig, "parity1");
        rig.Create("other", 1L << 30, "parity1", thin: true);

        rig.WriteAndFlush("other", 0, rig.Random.Bytes((int)rig.Status.AvailableBytes["parity1"] + Block));
        rig.Wait(TimeSpan.FromSeconds(5));

        Assert.InRange(rig.Status.AvailableBytes["parity1"], 3 * Mebibyte, bytes.Length / 4);
    }

    [Fact]
    public void A_volume_is_made_and_grown_in_trimmed_space_and_one_that_cannot_fit_moves_nothing()
    {
        var rig = new Rig(4);
        var bytes = FillAndTrim(rig, "parity1");
        var (room, writes) = (rig.Status.AvailableAfterBalanceBytes["parity1"], rig.BlocksWritten);

        var refusal = Fails(MotleyError.NoSpace, () => rig.Create("data", room + Extent, "parity1"));
        Assert.Contains($"({room} bytes)", refusal.Message);
        Fails(MotleyError.Refused, () => rig.Create("thin", room, "parity1"));
        Assert.Equal(writes, rig.BlocksWritten);

        var data = rig.CreateFull("data", (int)room / 2, "parity1");
        Assert.InRange(rig.Status.AvailableBytes["parity1"], 0, 3 * Mebibyte);
        rig.Resize("data", room);

        AssertHolds(rig, "thin", bytes);
        AssertHolds(rig, "data", data);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Making_room_for_a_volume_holds_up_neither_the_return_of_a_disk_nor_the_end_of_the_server(bool stops)
    {
        var rig = new Rig(4);
        var bytes = FillAndTrim(rig, "parity1");
        var room = rig.Status.AvailableAfterBalanceBytes["parity1"];
        var supervisor = rig.Run(() => Task.FromResult(new EngineSupervisor(rig.Engine, (disks, force) =>
            PoolEngine.OpenAsync(disks, rig.PoolId, rig.Host.HostRecord, force, rig.Host.Settings(rig.Loop, new())))));

        rig.Run(async () =>
        {
            var work = supervisor.PrepareAsync(engine => engine.Admin.MakeRoomToCreateAsync("data", room, null, isThin: false, default));
            while (Room() == 0)
            {
                await rig.Loop.SleepAsync(TimeSpan.FromMilliseconds(1));
            }

            if (stops)
            {
                supervisor.StopWaiting();
                await work;
            }
            else
            {
                await supervisor.TakeBackAsync([]);
            }

            Assert.InRange(Room(), 1, room / 4);
            await work;
            Assert.Equal(stops, Room() < room);
            await supervisor.CloseAsync();
        });

        rig.Open();
        AssertHolds(rig, "thin", bytes);

        long Room() => supervisor.Describe().AvailableBytes["parity1"];
    }

    [Theory]
    [InlineData("mirror", "mirror", 4, false)]
    [InlineData("mirror", "mirror", 4, true)]
    [InlineData("parity1", "mirror", 5, true)]
    [InlineData("3+1", "3+1", 5, false)]
    [InlineData("3+1", "3+1", 5, true)]
    [InlineData("parity1", "2+1", 5, false)]
    public void A_rebuild_or_a_removal_finds_its_room_in_trimmed_space(string thinScheme, string scheme, int disks, bool removes)
    {
        var rig = new Rig(disks, 64 * Mebibyte);
        rig.Create("data", null, scheme);
        rig.Resize("data", rig.Volume("data").SizeBytes * 6 / 10);
        var data = rig.WriteAndFlush("data", 0, rig.Random.Bytes(8 * Mebibyte));
        var bytes = FillAndTrim(rig, thinScheme, keptOneIn: 5);
        if (removes)
        {
            rig.Remove(0);
        }
        else
        {
            rig.TakeOut(0);
            rig.Rebuild();
        }

        Assert.Equal((Health.Healthy, null), (rig.Status.State, rig.Status.RebuildProblem));
        Assert.All(rig.Engine.Store.Metadata.Groups.Values, group => Assert.True(group.Volume.Scheme.Has(group.Layout)));
        rig.Reopen(0, 1);
        AssertHolds(rig, "thin", bytes);
        AssertHolds(rig, "data", data);
    }

    [Fact]
    public void A_smaller_disk_can_replace_one_that_holds_mostly_trimmed_space()
    {
        var rig = new Rig(2, 64 * Mebibyte);
        var bytes = FillAndTrim(rig, "mirror");

        rig.StartReplacing(0, 32 * Mebibyte);
        rig.CatchUp();

        Assert.Equal((Health.Healthy, 2), (rig.Status.State, rig.Status.Disks.Count));
        rig.Reopen(0, 1);
        AssertHolds(rig, "thin", bytes);
    }

    [Fact]
    public void A_conversion_finds_its_room_in_trimmed_space()
    {
        var rig = new Rig(4);
        var data = rig.CreateFull("data", 24 * Mebibyte, "parity1");
        var bytes = FillAndTrim(rig, "parity1");

        rig.Convert("data", "mirror3");

        Assert.Equal((false, 2), (rig.Status.Volumes[0].IsConverting, rig.Status.Volumes[0].FailuresTolerated));
        AssertHolds(rig, "thin", bytes);
        AssertHolds(rig, "data", data);
    }

    [Fact]
    public void Groups_are_left_alone_while_a_disk_of_theirs_may_return()
    {
        var rig = new Rig(2);
        var bytes = FillAndTrim(rig, "mirror", keptOneIn: 3);
        rig.Create("other", 1L << 30, "stripe", thin: true);
        rig.Reopen(0);

        Fails(MotleyError.NoSpace, () => rig.Write("other", 0, new byte[8 * Mebibyte]));
        Assert.All(rig.Volume("thin").Groups, group => Assert.True(group.StaleMembers.IsEmpty));

        rig.Run(() => rig.Engine.DiskAdmin.FailAsync(rig.Member(0), "the test says so", force: false));
        rig.WriteAndFlush("other", 0, rig.Random.Bytes(8 * Mebibyte));
        AssertHolds(rig, "thin", bytes);
    }

    [Fact]
    public void An_extent_that_cannot_be_read_stays_where_it_is_and_the_other_groups_are_compacted()
    {
        var rig = new Rig(2);
        var bytes = FillAndTrim(rig, "mirror");
        rig.Reopen();
        var group = new CompactionPlan(rig.Engine.Store.Metadata).Merges[0].Source;
        var extent = group.Volume.ExtentsIn(group).First();
        var (_, row, _) = rig.Locate("thin", extent * Extent / Block);
        var copies = Enumerable.Range(0, 2).Select(cell => group.AddressOf(row, cell)).ToList();
        copies.ForEach(rig.MakeUnreadable);

        rig.Balance();

        Assert.Equal([extent], group.Volume.ExtentsIn(group));
        Assert.InRange(rig.Volume("thin").Groups.Count, 2, (rig.Status.Volumes[0].UsedBytes / Mebibyte) + 2);
        rig.MediumOf(copies[0]).Write(copies[0].OffsetBytes / Block, bytes[(extent * Extent)..][..Block]);
        AssertHolds(rig, "thin", bytes);
    }

    [Fact]
    public void On_any_disks_a_balance_gives_about_what_was_foretold_and_a_removal_that_is_accepted_ends()
    {
        var misses = ParallelEnumerable.Range(1, 24).Select(seed =>
        {
            var random = new Random(seed);
            var rig = new Rig([.. Enumerable.Range(0, random.Next(4, 8)).Select(_ => random.Pick(100L, 140, 250) * Mebibyte)]);
            string[] schemes = [.. Enumerable.Range(0, 3).Select(_ => random.Pick("mirror", "parity1", "parity2", "2+1", "stripe"))];
            rig.Create("data", rig.Status.AvailableBytes["parity2"] * random.Next(1, 9) / 14, schemes[0]);
            rig.Create("one", 1L << 40, schemes[1], thin: true);
            rig.Create("two", 1L << 40, schemes[2], thin: true);
            var sizes = new[] { ("one", 2), ("two", 1) }.Select((volume, at) =>
            {
                var sizeBytes = rig.Status.AvailableBytes[schemes[at + 1]] / volume.Item2;
                rig.WriteZeroes(volume.Item1, 0, sizeBytes);
                return (Name: volume.Item1, Extents: (int)(sizeBytes / Extent), KeptOneIn: random.Pick(2, 3, 10));
            }).ToList();
            sizes.ForEach(volume => Enumerable.Range(0, volume.Extents).Where(_ => !random.OneIn(volume.KeptOneIn)).ToList()
                .ForEach(extent => rig.Trim(volume.Name, (long)extent * Extent, Extent)));
            rig.Flush("one");
            if (random.OneIn(2) && Record.Exception(() => rig.Remove(0)) is null)
            {
                Assert.True(rig.Status.Disks.Count < rig.Media.Count, $"Seed {seed}: {rig.Status.RebuildProblem}");
            }

            var promised = rig.Status.AvailableAfterBalanceBytes;
            rig.Balance();
            var poolBytes = (double)rig.Status.Disks.Sum(disk => disk.SizeBytes);
            return (Share: schemes.Max(scheme => Math.Abs(promised[scheme] - rig.Status.AvailableBytes[scheme])) / poolBytes, Seed: seed);
        }).ToList();

        Assert.All(misses, miss => Assert.True(miss.Share < 0.02, $"{miss}"));
    }

    /// <summary>Gives all the pool's room to a thin volume, trims most of its extents at random, and returns what it then holds.</summary>
    private static byte[] FillAndTrim(Rig rig, string scheme, int keptOneIn = 10)
    {
        rig.Create("thin", 1L << 30, scheme, thin: true);
        var bytes = new byte[rig.Status.AvailableBytes[scheme]];
        for (var offset = 0; offset < bytes.Length; offset += Extent)
        {
            rig.Random.Fill(bytes.AsSpan(offset, Block));
            rig.Write("thin", offset, bytes[offset..(offset + Block)]);
        }

        foreach (var extent in Enumerable.Range(0, bytes.Length / Extent).Where(_ => !rig.Random.OneIn(keptOneIn)))
        {
            rig.Trim("thin", extent * Extent, Extent);
            Array.Clear(bytes, extent * Extent, Extent);
        }

        rig.Flush("thin");
        return bytes;
    }

    private static void AssertHolds(Rig rig, string volume, byte[] bytes) =>
        Assert.True(bytes.AsSpan().SequenceEqual(rig.Read(volume, 0, bytes.Length)), $"Volume {volume} holds other bytes.");
}
