using Motley.Devices;
using Motley.Models;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class ReplacementTests
{
    [Fact]
    public void Disks_that_have_been_replaced_do_not_stay_in_memory()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("v", Mebibyte, "parity1");

        var departed = Enumerable.Range(0, 12).Select(Replace).ToList();
        GC.Collect();

        // Buffers that are used again may still name the last few.
        Assert.InRange(departed.Count(disk => disk.IsAlive), 0, 4);
        Assert.Equal(bytes, rig.Read("v"));

        WeakReference Replace(int disk)
        {
            var old = new WeakReference(rig.Member(disk));
            rig.TakeOut(disk);
            rig.StartReplacing(disk);
            rig.CatchUp();
            rig.WriteAndFlush("v", 0, bytes);
            rig.Wait(TimeSpan.FromSeconds(30));
            return old;
        }
    }

    [Theory]
    [InlineData("parity1", 250, 200)]
    [InlineData("parity1", 32, 200)]
    [InlineData("parity2", 32, 150)]
    [InlineData("mirror", 32, 300)]
    [InlineData("2+1", 60, 400)]
    public void A_smaller_replacement_is_accepted_if_the_data_fits(string scheme, int newMebibytes, int volumeMebibytes)
    {
        var rig = new Rig(4, 256 * Mebibyte);
        rig.Create("data", volumeMebibytes * Mebibyte, scheme);
        var places = Enumerable.Range(0, volumeMebibytes).Select(at => (Offset: (long)at * Mebibyte, Bytes: rig.Random.Bytes(Block)))
            .ToList();
        places.ForEach(place => rig.Write("data", place.Offset, place.Bytes));
        rig.Reopen(without: 0);

        rig.StartReplacing(0, newMebibytes * Mebibyte);
        rig.CatchUp();

        Assert.Equal((Health.Healthy, 4), (rig.Status.State, rig.Status.Disks.Count));
        rig.Reopen(0, 1);
        Assert.All(places, place => Assert.Equal(place.Bytes, rig.Read("data", place.Offset, Block)));
    }

    /// <summary>
    /// What fits is what a new volume could have on the same disks, less the two groups that a partly filled one may waste.
    /// </summary>
    [Fact]
    public void A_replacement_is_refused_only_if_the_data_would_not_fit_and_otherwise_ends_well()
    {
        var (random, refusals) = (new Random(4), 0);
        for (var trial = 0; trial < 120; trial++)
        {
            var rig = new Rig([.. Enumerable.Range(0, random.Next(3, 7)).Select(_ => (long)random.Next(32, 90) * Mebibyte)]);
            var scheme = random.Pick(Scheme.Mirror, Scheme.Mirror3, Scheme.Parity1, Scheme.Parity2, Scheme.Parse("2+1"));
            var slabs =
                (int)(rig.Status.AvailableBytes.GetValueOrDefault($"{scheme}", 40 * Mebibyte) / Mebibyte * random.Next(70, 101) / 100);
            rig.Create("data", (long)slabs * Mebibyte, $"{scheme}");
            var old = rig.Media.IndexOf(rig.Media.MaxBy(medium => medium.SizeBytes));
            rig.Reopen(random.OneIn(2) ? [old] : []);
            var writes = rig.BlocksWritten;

            if (Record.Exception(() => rig.StartReplacing(old)) is { } refusal)
            {
                int[] room = [.. rig.Engine.Store.Metadata.Disks.Where(disk => disk.Index != old)
                    .Select(disk => disk.Geometry.SlabCount - disk.Geometry.ReservedSlabs), 23];
                Assert.Contains("too small", refusal.Message);
                Assert.Equal(writes, rig.BlocksWritten);
                Assert.InRange(Capacity.Of(scheme.Families[0], room).Total(layout => layout.DataCells), 0, slabs + (2 * room.Length));
                refusals++;
                continue;
            }

            rig.CatchUp();
            Assert.True(rig.Status.Disks.All(disk => disk.State == DiskState.Online), $"Trial {trial}: {rig.Status.RebuildProblem}");
        }

        Assert.InRange(refusals, 20, 100);
    }

    [Fact]
    public void A_target_that_vanishes_for_a_moment_at_80_percent_keeps_what_it_has()
    {
        var rig = new Rig(2, 96 * Mebibyte);
        var bytes = rig.CreateFull("data", 80 * Mebibyte, "mirror");
        rig.Reopen(without: 0);
        rig.Limit(Mebibyte / 2);
        rig.StartReplacing(0, 96 * Mebibyte);
        rig.WaitUntilDone(0.8);

        rig.Disks[^1].Breakdown = IoStatus.Gone;
        rig.Media[2].CutPower(rig.Random);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)).CopyTo(bytes, 0);
        rig.Wait(TimeSpan.FromSeconds(5));
        Assert.Equal(DiskState.Missing, rig.StatusOf(2).State);
        var writes = rig.Media[2].Writes;
        rig.Reopen(without: 0);
        rig.CatchUp();

        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.InRange((rig.Media[2].Writes - writes) * Block, 14 * Mebibyte, 24 * Mebibyte);
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Replacing_a_working_disk_never_lowers_the_protection_and_frees_it_at_the_end()
    {
        var rig = new Rig(3);
        var bytes = rig.CreateFull("data", 16 * Mebibyte, "parity1");
        var scratch = rig.CreateFull("scratch", 6 * Mebibyte, "stripe");
        rig.Limit(Mebibyte);

        rig.StartReplacing(1);
        while (rig.Status.Jobs.Count > 0)
        {
            Assert.Equal(1, rig.Status.Volumes[0].FailuresTolerated);
            var offset = rig.Random.Next(bytes.Length / Block) * Block;
            rig.WriteAndFlush("data", offset, rig.Random.Bytes(Block)).CopyTo(bytes, offset);
            rig.Wait(TimeSpan.FromMilliseconds(100));
        }

        Assert.Null(rig.Run(() => Motley.Format.Label.ReadAsync(rig.Disks[1])));
        Assert.Equal(scratch, rig.Read("scratch"));
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_slab_that_has_been_switched_in_can_stand_alone_through_a_cut_with_what_was_written_while_it_filled()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", 6 * Mebibyte, "mirror");
        rig.Reopen(without: 0);
        rig.Limit(Mebibyte / 2);
        rig.StartReplacing(0);

        var first = rig.Locate("data", 0).Group;
        while (first.Margin == 0)
        {
            rig.WriteAndFlush("data", 0, rig.Random.Bytes(Block)).CopyTo(bytes, 0);

            // The disks may take no time at all, and the limit needs some to pass.
            rig.Wait(TimeSpan.FromMilliseconds(5));
        }

        rig.CutPower();
        rig.Open(without: [0, 1], force: true);
        Assert.Equal(bytes[..Mebibyte], rig.Read("data", 0, Mebibyte));
    }

    [Fact]
    public void A_replacement_that_dies_young_costs_a_stripe_nothing_and_the_old_disk_stays()
    {
        var rig = new Rig(3);
        var scratch = rig.CreateFull("scratch", 24 * Mebibyte, "stripe");
        var bytes = rig.CreateFull("data", 16 * Mebibyte, "parity1");
        rig.Limit(Mebibyte / 4);
        rig.StartReplacing(0);
        rig.WaitUntilDone(0.9);

        rig.Disks[^1].Breakdown = IoStatus.Failed;
        rig.Limit(0);
        rig.Rebuild();

        Assert.Equal(DiskState.Leaving, rig.StatusOf(0).State);
        Assert.Equal(scratch, rig.Read("scratch"));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_is_failed_only_if_the_volumes_can_do_without_it_and_stays_out_until_it_is_pardoned()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        rig.Create("scratch", 4 * Mebibyte, "stripe");
        Assert.Contains("'scratch' cannot do without", Fails(MotleyError.Refused, Fail).Message);
        rig.Delete("scratch");

        Fail();
        rig.Reopen();
        Assert.Equal((DiskState.Failed, "no reason"), (rig.StatusOf(0).State, rig.StatusOf(0).Problem));

        rig.Run(() => rig.Engine.DiskAdmin.SetOnlineAsync(rig.Member(0)));
        rig.Reopen();
        rig.Reopen(without: 1);
        Assert.Equal(bytes, rig.Read("data"));

        void Fail() => rig.Run(() => rig.Engine.DiskAdmin.FailAsync(rig.Member(0), "no reason", force: false));
    }
}
