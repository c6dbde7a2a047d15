namespace Motley.Cli.Tests.Healing;

/// <summary>The commands that start and steer long jobs, mostly on a pool that is not served.</summary>
public class JobTests : RigTest
{
    [Fact]
    public async Task A_scrub_repairs_and_counts_damage_and_fails_if_it_cannot()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Assert.Contains("Bad blocks found: 0.", Rig.Run("scrub", "tank"));

        var offset = File.ReadAllBytes(disks[0]).AsSpan().IndexOf(data.AsSpan(0, 4096));
        Overwrite(disks[0], offset, [1, 2, 3]);
        Assert.Contains("Bad blocks found: 1.", Rig.Run("scrub", "tank"));
        Assert.Equal(["1", "0", "0"], Rig.Status().Each("disks", "checksumErrors"));

        Array.ForEach(disks[..2], disk => Overwrite(disk, offset, [1, 2, 3]));
        var result = Rig.Start("scrub", "tank").Finish();
        Assert.Equal(1, result.ExitCode);
        Assert.Contains("Volume v cannot be read at offset 0 (4 KiB) and 65536 (4 KiB)", result.Errors);
        Assert.Equal(["0", "65536"], Rig.Status().Volume().Each("lostRanges", "offsetBytes"));
    }

    [Fact]
    public async Task A_replacement_is_checked_before_it_is_written_to()
    {
        string[] disks = [Rig.Disk("a", 64 * MiB), Rig.Disk("b", 64 * MiB)];
        var data = await Rig.MakePoolAsync(disks, "mirror");
        Rig.Run("volume", "create", "tank", "rest", "--size", "max", "--scheme", "mirror");
        var (small, used, good) = (Rig.Disk("small"), Rig.Disk("used", 64 * MiB), Rig.Disk("good", 40 * MiB));
        Tool.Run("mkfs.ext4", "-q", used);
        var before = (HashOf(small), HashOf(used));

        Assert.Matches("[0-9.]+ MiB too small", Rig.Fail(1, "disk", "replace", "tank", "a", small));
        Assert.Contains("ext4", Rig.Fail(1, "disk", "replace", "tank", "a", used));
        Assert.Contains("in the pool already", Rig.Fail(1, "disk", "replace", "tank", "a", disks[1], "--force"));
        Assert.Contains("no single disk called 'c'", Rig.Fail(1, "disk", "replace", "tank", "c", good));
        Assert.Equal(before, (HashOf(small), HashOf(used)));

        Rig.Run("volume", "delete", "tank", "rest", "--yes");
        Rig.Run("disk", "replace", "tank", Rig.Status().Disk(disks[0])["id"].ToString(), good);
        Assert.Equal([disks[1], good], Rig.Status().Each("disks", "path"));
        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(data);

        // The old disk is free for other use.
        Rig.Run("create", "other", disks[0]);
    }

    [Fact]
    public async Task A_job_in_the_background_can_be_watched_and_paused_and_is_handed_to_a_server()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks, "mirror");

        // Each process that takes the pool may make one step before the limit holds it back, so there must be many.
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await (await pool.CreateVolumeAsync("more", 16 * MiB, Scheme.Mirror)).WriteAsync(0, Noise(16 * MiB, seed: 2));
        }

        File.Delete(disks[1]);

        Rig.Run("rebuild", "tank", "--background", "--limit", "4K");
        Assert.Equal("rebuilding", Rig.Status().State());
        Rig.Run("rebuild", "tank", "--pause");
        Eventually.Holds(() => Rig.Status()["serverPid"] is null, "the worker to leave");
        Assert.Contains("Any rebuild is paused", Rig.Run("status", "tank"));

        var waiting = Rig.Start("rebuild", "tank");
        Eventually.Holds(() => (int?)Rig.Status()["serverPid"] == waiting.Id, "the command to take the pool");
        Rig.Serve();
        Assert.False(waiting.HasExited);
        Rig.Run("rebuild", "tank", "--background", "--limit", "none");

        Assert.Equal(0, waiting.Finish().ExitCode);
        Assert.Equal("healthy", Rig.Status().State());
        Rig.AssertServes(data);
    }

    [Theory]
    [InlineData("INT")]
    [InlineData("KILL")]
    public async Task A_replacement_that_is_cut_short_goes_on_when_the_pool_is_served(string signal)
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Rig.Run("scrub", "tank", "--cancel", "--limit", "300K");

        var replacing = Rig.Start("disk", "replace", "tank", disks[0], Rig.Disk("new"));
        Eventually.Holds(() => Rig.Status().State() == "rebuilding", "the rebuild to start");
        replacing.Signal(signal);
        Assert.NotEqual(0, replacing.Finish().ExitCode);
        Assert.Equal("leaving", Rig.Status().Disk(disks[0]).State());

        var server = Rig.Serve();
        Eventually.Holds(() => !Rig.Status().Each("disks", "path").Contains(disks[0]), "the old disk to leave");
        server.Stop();
        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_failed_disk_stays_out_until_it_is_put_online()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");

        Assert.Contains("motley disk online tank", Rig.Run("disk", "fail", "tank", disks[0]));
        Assert.Contains("only disk in service", Rig.Fail(1, "disk", "fail", "tank", disks[1], "--force"));
        var server = Rig.Serve();
        Rig.Upload(data = Noise(4 * MiB, seed: 2));
        Assert.Equal("failed", Rig.Status().Disk(disks[0]).State());
        Rig.Run("disk", "online", "tank", disks[0]);
        Rig.Run("rebuild", "tank");
        server.Stop();

        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Layout_gives_the_six_criteria_whether_or_not_the_pool_is_served()
    {
        await (await Pool.CreateAsync("tank", [.. "abcdefg".Select(name => Rig.Disk($"{name}"))], Rig.Options)).DisposeAsync();
        Rig.Run("volume", "create", "tank", "v", "--size", "28M", "--scheme", "2+1", "--placement", "design");

        var offline = Rig.Run("layout", "tank", "--json");
        Rig.Serve();

        Assert.Equal(offline, Rig.Run("layout", "tank", "--json"));
        Assert.Equal(1, (double)System.Text.Json.Nodes.JsonNode.Parse(offline)["recoverySkew"]);
        Assert.Contains("6. Maximal parallelism", Rig.Run("layout", "tank"));
    }
}
