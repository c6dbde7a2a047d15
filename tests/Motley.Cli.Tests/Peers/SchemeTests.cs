namespace Motley.Cli.Tests.Peers;

public class SchemeTests : RigTest
{
    [Theory]
    [InlineData("evenodd", 6)]
    [InlineData("rm2", 9)]
    [InlineData("osm", 5)]
    [InlineData("sr:1x2x2", 5)]
    [InlineData("parity1:unstriped", 4)]
    [InlineData("mirror:unstriped", 3)]
    public void Fio_verifies_a_volume_healthy_degraded_and_after_a_rebuild(string scheme, int count)
    {
        var tolerance = Scheme.Parse(scheme).FailuresTolerated;

        // Disks this large have extents of several cells, so that an unstriped group differs from a striped one.
        Rig.Run(["create", "tank", .. Enumerable.Range(0, count).Select(index => Rig.Disk($"d{index}", (1024L + (64 * index)) * MiB))]);
        Rig.Run("volume", "create", "tank", "v", "--size", "32M", "--scheme", scheme);
        var server = Rig.Serve();
        Fio(seed: 1);

        LoseDisks();
        Assert.Equal(("degraded", 0), Protection());
        Fio(seed: 1, "--verify_only");
        Fio(seed: 2);

        Assert.Contains("is healthy", Rig.Run("rebuild", "tank"));
        Assert.Equal(("healthy", tolerance), Protection());
        LoseDisks();
        Fio(seed: 2, "--verify_only");
        Fio(seed: 3);
        Assert.All(Rig.Status().Each("disks", "checksumErrors"), errors => Assert.Equal("0", errors));

        void LoseDisks()
        {
            server.Stop();
            var used = Rig.Status()["disks"].AsArray().Where(disk => disk.State() == "online").OrderBy(disk => -(long)disk["usedBytes"]);
            used.Take(tolerance).ToList().ForEach(disk => File.Delete((string)disk["path"]));
            server = Rig.Serve();
        }
    }

    [Fact]
    public void Rotational_copies_on_files_are_said_to_give_no_safety_and_no_speed_and_fio_verifies_them_across_a_kill()
    {
        Rig.Run(["create", "tank", .. Enumerable.Range(0, 6).Select(index => Rig.Disk($"d{index}", 64 * MiB))]);

        var created = Rig.Run("volume", "create", "tank", "v", "--size", "32M", "--scheme", "sr:2x3x1");

        Assert.All([created, Rig.Run("status", "tank")], text =>
            Assert.Matches("(?s)has no redundancy.*do not protect against losing it.*no rotation on .*d0.*d5", text));
        Assert.Equal(("healthy", 0), Protection());
        var server = Rig.Serve();
        Fio(seed: 1);
        Fio(seed: 2);
        server.Kill();
        Rig.Serve();
        Fio(seed: 2, "--verify_only");
    }

    [Fact]
    public void Help_names_the_shape_of_an_SR_Array() =>
        Assert.All([Rig.Run("volume", "create", "--help"), Rig.Run("simulate", "--help")], help => Assert.Contains("sr:SxRxM", help));

    [Fact]
    public void The_option_for_unstriped_groups_names_the_scheme_and_is_refused_where_it_means_nothing()
    {
        Rig.Run(["create", "tank", .. Rig.Disks(4)]);
        Rig.Run("volume", "create", "tank", "v", "--size", "4M", "--unstriped");

        Assert.Equal("parity1:unstriped", (string)Rig.Status().Volume()["scheme"]);
        Assert.Contains("Only mirror", Rig.Fail(2, "volume", "create", "tank", "w", "--size", "4M", "--scheme", "osm", "--unstriped"));
        Assert.Contains("rm2:11x4", Rig.Fail(2, "volume", "create", "tank", "w", "--size", "4M", "--scheme", "rm2:10x4"));
    }

    private (string, int) Protection() => (Rig.Status().Volume().State(), (int)Rig.Status().Volume()["failuresTolerated"]);

    private void Fio(int seed, params string[] more)
    {
        var result = Rig.Launch([
            "fio", "--name=check", "--thread", "--ioengine=nbd", $"--uri={Rig.Uri()}", "--rw=randwrite", "--bs=12k", "--iodepth=16",
            "--size=30m", "--verify=pattern", $"--verify_pattern=0x0{seed}%o", "--verify_fatal=1", "--end_fsync=1", .. more]).Finish();
        Assert.True(result.ExitCode == 0, result.ToString());
    }
}
