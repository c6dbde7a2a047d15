using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class BalanceTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData("mirror", 3, 64)]
    [InlineData("mirror", 4, 128)]
    [InlineData("2+1", 4, 48)]
    [InlineData("4+2", 7, 64)]
    public void An_added_disk_is_given_its_fair_share_and_little_else_is_written(string scheme, int disks, int newMiB)
    {
        var rig = new Rig(disks, 64 * Mebibyte);
        var bytes = rig.CreateFull("data", 16 * disks * Mebibyte, scheme);
        rig.Add(newMiB * Mebibyte);
        var before = rig.BlocksWritten;

        rig.Balance();

        var slabs = rig.Engine.Store.Metadata.Disks.Select(disk => (double)disk.Geometry.UsableSlabs).ToList();
        var fairBytes = rig.Status.Disks.Sum(disk => disk.UsedBytes) * slabs[^1] / slabs.Sum();
        output.WriteLine($"Written: {(rig.BlocksWritten - before) * Block / fairBytes:F3} of the fair share.");
        Assert.InRange((rig.BlocksWritten - before) * Block / fairBytes, 0.9, 1.1);
        Assert.InRange(rig.StatusOf(disks).UsedBytes / fairBytes, 0.9, 1.1);
        rig.Reopen(0);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_mirror_gains_its_room_as_soon_as_half_of_a_balance_is_done()
    {
        var rig = new Rig(2, 140 * Mebibyte);
        rig.CreateFull("data", 100 * Mebibyte, "mirror");
        rig.Add(120 * Mebibyte);
        var (now, after) = (rig.Status.AvailableBytes["mirror"], rig.Status.AvailableAfterBalanceBytes["mirror"]);
        rig.Limit(Mebibyte);

        rig.Run(rig.Engine.JobScheduler.BalanceAsync);
        rig.WaitUntilDone(0.6);
        var meanwhile = rig.Status.AvailableBytes["mirror"];
        rig.Pause(JobKind.Balance);
        rig.CatchUp();

        Assert.InRange((double)after / now, 1.4, 1.6);
        Assert.InRange(meanwhile, 0.95 * after, after);
        Assert.InRange(rig.Status.AvailableBytes["mirror"], after - Mebibyte, after + Mebibyte);
        Assert.InRange(rig.StatusOf(2).UsedBytes, 25 * Mebibyte, 45 * Mebibyte);
        Assert.Equal(JobKind.Balance, Assert.Single(rig.Status.Jobs).Kind);
    }

    [Fact]
    public void A_full_parity_pool_that_gains_one_disk_gains_all_its_space()
    {
        var rig = new Rig(3, 96 * Mebibyte);
        var bytes = rig.CreateFull("data", (int)rig.Status.AvailableBytes["parity1"], "parity1");
        rig.Add(96 * Mebibyte);
        var promised = rig.Status.AvailableAfterBalanceBytes["parity1"];
        Assert.Equal(0, rig.Status.AvailableBytes["parity1"]);

        rig.Balance();

        Assert.InRange(bytes.Length + rig.Status.AvailableBytes["parity1"], 0.97 * 1.5 * bytes.Length, 1.5 * bytes.Length);
        Assert.InRange(rig.Status.AvailableBytes["parity1"], promised - (3 * Mebibyte), promised + (3 * Mebibyte));
        rig.Reopen(1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void After_any_history_the_capacity_is_that_of_a_fresh_pool()
    {
        var shortfalls = ParallelEnumerable.Range(1, 200).Select(seed => (Share: Shortfall(seed), Seed: seed)).ToList();

        output.WriteLine($"The worst is {shortfalls.Max()}, and the mean {shortfalls.Average(history => history.Share):P2}.");
        Assert.All(shortfalls, history => Assert.True(history.Share <= 0.03, $"{history}"));
    }

    [Theory]
    [InlineData("parity2")]
    [InlineData("mirror")]
    [InlineData("stripe")]
    [InlineData("osm")]
    public void A_fresh_pool_is_left_as_it_is(string scheme)
    {
        var rig = new Rig([.. Enumerable.Range(1, 14).Select(size => (100L + (20 * size)) * Mebibyte)]);
        rig.Create("data", 700 * Mebibyte, scheme);
        var before = rig.Volume("data").Groups.SelectMany(group => group.Slabs).ToList();
        Assert.Equal(rig.Status.AvailableBytes, rig.Status.AvailableAfterBalanceBytes);

        rig.Balance();

        Assert.Equal(before, rig.Volume("data").Groups.SelectMany(group => group.Slabs));
    }

    [Fact]
    public void Groups_that_a_rebuild_narrowed_get_their_width_back()
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", 24 * Mebibyte, "4+2");
        rig.TakeOut(0);
        rig.Rebuild();
        rig.Add();

        rig.Balance();

        Assert.All(rig.Volume("data").Groups, group => Assert.Equal(6, group.Layout.Width));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData("mirror")]
    [InlineData("parity1")]
    public void Groups_with_two_slabs_in_a_domain_are_parted(string scheme)
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", 24 * Mebibyte, scheme);
        rig.SetDomains(3);
        Assert.Equal(0, rig.Status.Volumes[0].DomainFailuresTolerated);

        rig.Balance();

        Assert.Equal((1, null), (rig.Status.Volumes[0].DomainFailuresTolerated, rig.Status.BalanceProblem));
        rig.Reopen(0, 3);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_has_become_larger_is_used_wherever_the_power_is_cut()
    {
        for (var (cutAt, wasCut) = (0, true); wasCut; cutAt += 3)
        {
            var rig = new Rig(2);
            var bytes = rig.CreateFull("data", 4 * Mebibyte, "mirror");
            var before = rig.Status.AvailableBytes["mirror"];
            rig.Media.ForEach(medium => medium.SizeBytes += 17 * Mebibyte);
            rig.Reopen();
            Assert.InRange(rig.Status.AvailableAfterBalanceBytes["mirror"] - before, 16 * Mebibyte, 17 * Mebibyte);

            var ticks = cutAt;
            rig.Tick = () => rig.Loop.IsStopped |= ticks-- == 0;
            rig.Run(async () =>
            {
                await rig.Engine.JobScheduler.BalanceAsync();
                await rig.Engine.JobScheduler.Running;
            });
            (wasCut, rig.Tick) = (ticks < 0, () => { });
            rig.CutPower();
            rig.Open();
            rig.Balance();

            var more = rig.CreateFull("more", (int)before + (16 * Mebibyte), "mirror");
            rig.Scrub();
            Assert.All(rig.Status.Disks, disk => Assert.Equal((49 * Mebibyte, 0), (disk.SizeBytes, disk.ChecksumErrors)));
            rig.Reopen(cutAt % 2);
            Assert.Equal(bytes, rig.Read("data"));
            Assert.Equal(more, rig.Read("more"));
        }
    }

    [Fact]
    public void A_balance_waits_for_a_repair_and_goes_on_after_it_and_after_a_crash()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 24 * Mebibyte, "mirror");
        rig.Add();
        rig.Add();
        rig.Limit(Mebibyte);
        rig.Run(rig.Engine.JobScheduler.BalanceAsync);
        rig.WaitUntilDone(0.3);

        rig.TakeOut(0);
        rig.CatchUp();
        Assert.Contains("waits until", rig.Status.BalanceProblem);

        rig.Run(rig.Engine.DiskAdmin.RebuildAsync);
        Assert.Equal([JobKind.Rebuild, JobKind.Balance], rig.Status.Jobs.Select(job => job.Kind));
        rig.CutPower();
        rig.Open(without: [0]);
        rig.CatchUp();

        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Status.Jobs.Count));
        Assert.All(rig.Status.Disks.Skip(1), disk => Assert.InRange(disk.UsedBytes, 5 * Mebibyte, 14 * Mebibyte));
        Assert.Equal(bytes, rig.Read("data"));
    }

    /// <summary>By what share of a fresh pool's capacity the balanced one falls short, for the worst of the schemes in use.</summary>
    private static double Shortfall(int seed)
    {
        var random = new Random(seed);
        long SomeSize() => random.Pick(260L, 260, 300, 380, 500) * Mebibyte;
        var rig = new Rig([260L * Mebibyte, .. Enumerable.Range(0, random.Next(1, 4)).Select(_ => SomeSize())]);
        string[] schemes = [.. Enumerable.Range(0, random.Next(1, 3))
            .Select(_ => random.Pick("parity1", "parity1", "parity2", "mirror", "2+1", "stripe", "osm"))];
        for (var step = 0; step < 8; step++)
        {
            var (scheme, status) = (random.Pick(schemes), rig.Status);
            var room = Room()[scheme];
            Action change = (step == 0 ? 0 : random.Next(7)) switch
            {
                < 3 when room > 0 => () => rig.Create($"volume{step}", room / random.Pick(1, 1, 2, 3), scheme),
                3 when status.Volumes.Count > 0 => () => rig.Delete(random.Pick(status.Volumes).Name),
                4 => () => rig.Remove(rig.Media.FindIndex(medium => medium.Name == status.Disks[step % status.Disks.Count].Path)),
                _ => () => rig.Add(SomeSize()),
            };
            Assert.True(Record.Exception(change) is null or MotleyException { Error: MotleyError.NoSpace or MotleyError.Refused });
        }

        rig.Balance();

        // The same volumes are made on empty disks of the same geometry.
        var (volumes, balanced) = (rig.Status.Volumes, Room());
        volumes.ToList().ForEach(volume => rig.Delete(volume.Name));
        var whole = Room();
        return Record.Exception(() => volumes.ToList().ForEach(volume => rig.Create(volume.Name, volume.SizeBytes, volume.Scheme)))
            is MotleyException { Error: MotleyError.NoSpace } ? 0
            : volumes.Select(volume => (double)(Room()[volume.Scheme] - balanced[volume.Scheme]) / whole[volume.Scheme])
                .Append(0).Max();

        Dictionary<string, long> Room() => schemes.Distinct().ToDictionary(
            scheme => scheme,
            scheme => new Allocator(rig.Engine.Store.Metadata)
                .AvailableExtents(Scheme.Parse(scheme)) * rig.Engine.Store.Metadata.Geometry.ExtentBytes);
    }
}
