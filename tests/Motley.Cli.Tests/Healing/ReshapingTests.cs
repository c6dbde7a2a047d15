using Motley.Cli.Tests.Remote;

namespace Motley.Cli.Tests.Healing;

public class ReshapingTests : RigTest
{
    [Fact]
    public async Task A_client_reads_and_writes_verified_through_every_job()
    {
        var disks = Rig.Disks(3);
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", $"{Load.SizeBytes}", "--scheme", "mirror");
        Rig.Run("volume", "create", "tank", "still", "--size", "20M", "--scheme", "parity1");
        var (server, still) = (Rig.Serve(), Noise(20 * MiB, seed: 2));
        Rig.Upload(still, Rig.Uri("still"));
        var load = new Load(Rig.Socket);

        Rig.Run(["disk", "add", "tank", .. Rig.Disks(3, "new")]);
        Job("The balance has ended.", "balance", "tank", "--limit", "12M");
        Assert.All(Rig.Status().Each("disks", "usedBytes"), used => Assert.NotEqual("0", used));
        Job("The conversion has ended.", "volume", "convert", "tank", "v", "--scheme", "parity2");
        Job("is no longer part of the pool", "disk", "remove", "tank", disks[2]);
        File.Delete(disks[2]);
        Job("The conversion has ended.", "volume", "convert", "tank", "still", "--scheme", "evenodd");

        server.Kill();
        File.Delete(disks[0]);
        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(still, "still");
        await load.AssertNothingFlushedIsLostAsync(async () =>
        {
            await using var pool = await Pool.OpenAsync("tank", Rig.Options);
            var found = new byte[Load.SizeBytes];
            await pool.GetVolume("v").ReadAsync(0, found);
            return found;
        });

        void Job(string ending, params string[] command)
        {
            load.AwaitFlushes(5);
            Assert.Contains(ending, Rig.Run(command));
            load.AwaitFlushes(5);
        }
    }

    [Fact]
    public void Status_tells_the_room_now_from_the_room_after_a_balance()
    {
        Rig.Run("create", "tank", Rig.Disk("a", 1400L * MiB), Rig.Disk("b", 1400L * MiB));
        Rig.Run("volume", "create", "tank", "v", "--size", "1100M", "--scheme", "mirror");

        Assert.Contains("after a balance: motley balance tank", Rig.Run("disk", "add", "tank", Rig.Disk("c", 1200L * MiB)));
        var (now, promised) = (Room("availableBytes"), Room("availableAfterBalanceBytes"));
        Rig.Run("balance", "tank");

        // With no labels, logs, checksum tables or reserve these would be 600 and 900.
        Assert.InRange(now, 470, 600);
        Assert.InRange(promised, 800, 900);
        Assert.InRange(Room("availableBytes"), promised - 8, promised + 8);

        long Room(string field) => (long)Rig.Status()[field]["mirror"] / MiB;
    }

    [Fact]
    public async Task A_served_disk_that_has_become_larger_is_used()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        var server = Rig.Serve();

        Tool.Run("truncate", ["--size=128M", .. disks]);
        Rig.Run("balance", "tank");
        Rig.Run("volume", "create", "tank", "big", "--size", "100M", "--scheme", "mirror");

        server.Kill();
        File.Delete(disks[0]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public void What_would_not_fit_is_refused_and_nothing_moves()
    {
        var disks = Rig.Disks(4);
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", "max", "--scheme", "parity1");
        Rig.Serve();
        var before = Rig.Status()["disks"].ToJsonString();

        Assert.Contains("would not fit", Rig.Fail(1, "volume", "convert", "tank", "v", "--scheme", "mirror"));
        Assert.Contains("no room", Rig.Fail(1, "disk", "remove", "tank", disks[3]));

        Assert.Equal(before, Rig.Status()["disks"].ToJsonString());
    }

    [Fact]
    public void Reliability_load_and_speed_are_taken_from_the_command_line()
    {
        var disks = Rig.Disks(5);
        Rig.Run(["create", "tank", .. disks]);
        Array.ForEach(disks[2..], disk => Rig.Run("disk", "set", "tank", disk, "--iops", "50"));

        Rig.Run("volume", "create", "tank", "busy", "--size", "8M", "--scheme", "mirror", "--iops", "400", "--reads", "90%");
        Assert.Equal(["0", "0", "0"], Rig.Status().Each("disks", "usedBytes").Skip(2));
        Assert.Equal(["50", "50", "50"], Rig.Status().Each("disks", "iops").Skip(2));

        Assert.Contains("It can lose any 2 disks", Rig.Run("volume", "create", "tank", "safe", "--size", "8M", "--mttdl", "1e7"));
        Assert.Contains("The best is", Rig.Fail(1, "volume", "create", "tank", "x", "--size", "1M", "--mttdl", "1e40"));
        Rig.Fail(2, "volume", "create", "tank", "x", "--size", "1M", "--mttdl", "100", "--scheme", "mirror");
        Rig.Fail(2, "volume", "create", "tank", "x", "--size", "1M", "--iops", "0");
    }

    [Theory]
    [InlineData("remove")]
    [InlineData("replace")]
    public async Task The_disk_that_leaves_is_the_one_that_has_the_name_now(string verb)
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks, "stripe");
        var server = Rig.Serve();
        File.Move(disks[0], Rig.Folder["aside"]);
        File.Move(disks[1], disks[0]);
        File.Move(Rig.Folder["aside"], disks[1]);

        Rig.Run(["disk", verb, "tank", disks[0], .. verb == "replace" ? [Rig.Disk("new")] : Array.Empty<string>()]);

        Assert.Contains($"{disks[0]} has been emptied", Rig.Run("status", "tank"));
        Assert.DoesNotContain("out of service", Rig.Run("status", "tank", "--history"));
        File.Delete(disks[0]);
        server.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_job_that_failure_domains_hold_up_says_so()
    {
        var disks = Rig.Disks(4);
        await Rig.MakePoolAsync(disks, "parity2");
        Array.ForEach(disks[..3], disk => Rig.Run("disk", "set", "tank", disk, "--domain", "ash"));

        Assert.Contains("domain 'ash'", Rig.Fail(1, "disk", "replace", "tank", disks[3], Rig.Disk("new", 64 * MiB), "--domain", "ash"));
        File.Delete(disks[0]);

        Assert.Contains("--no-domain", Rig.Start("rebuild", "tank").Finish().Errors);
    }
}
