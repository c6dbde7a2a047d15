namespace Motley.Cli.Tests.Mishaps;

public class ReadOnlyImportTests : RigTest
{
    [Fact]
    public async Task Write_protected_disks_are_recovered_and_served_on_a_new_host()
    {
        var files = Rig.Disks(3);
        await Rig.MakePoolAsync(files);
        var (crashing, data) = (Rig.Serve(), Noise(4 * MiB, seed: 2));
        Rig.Upload(data);
        crashing.Kill();
        using LoopDevice a = Protect(files[0]), b = Protect(files[1]), c = Protect(files[2]);
        string[] disks = [Rig.Disk(a), Rig.Disk(b), Rig.Disk(c)];
        Rig.Home = Rig.Folder["rescuer"];
        Assert.Contains("motley import --read-only", Rig.Fail(1, ["import", .. disks]));

        Assert.Contains("tank is healthy and read-only", Rig.Run(["import", "--read-only", .. disks]));

        var server = Rig.Serve();
        Rig.AssertServes(data);
        Assert.Contains("is_read_only: true", Tool.Run("nbdinfo", Rig.Uri()));
        Assert.True((bool)Rig.Status()["readOnly"]);
        server.Stop();

        static LoopDevice Protect(string file) => new(file, options: "--read-only");
    }

    [Fact]
    public async Task Nothing_changes_a_byte_until_a_plain_import()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        var spare = Rig.Disk("spare");
        File.Move(disks[0], Rig.Folder["away"]);
        Rig.Run("import", "--read-only", "disks");
        var before = Rig.Fingerprint();
        before[disks[0]] = HashOf(Rig.Folder["away"]);

        Assert.Contains("is read-only", Rig.Fail(1, "disk", "replace", "tank", disks[0], spare));
        Assert.Contains("is read-only", Rig.Fail(1, "destroy", "tank"));
        var server = Rig.Serve("--grace", "0s", "--scrub-every", "1s");
        Assert.Contains("is read-only", Rig.Fail(1, "scrub", "tank"));
        Assert.Contains("served read-only", Rig.Fail(1, "import", "disks"));
        File.Move(Rig.Folder["away"], disks[0]);
        Rig.Run("import", "--read-only", "disks");
        Assert.Equal("healthy", Rig.Status().State());
        Rig.AssertServes(data);
        server.Stop();

        Assert.Equal(before, Rig.Fingerprint());
        Rig.Run("import", "disks");
        Rig.Run("volume", "create", "tank", "w", "--size", "1M");
    }

    [Fact]
    public async Task One_side_of_a_split_can_be_read_from_an_export_that_is_read_only()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks, "mirror");
        foreach (var (side, disk) in disks.Index())
        {
            var options = Rig.Options with { Home = Rig.Folder[$"side{side}"], Force = true };
            await using var pool = await Pool.ImportAsync((await Pool.FindAsync([disk], options)).Single(), options);
            await pool.GetVolume("v").WriteAsync(0, Noise(4 * MiB, seed: 10 + side));
        }

        File.Move(disks[1], Rig.Folder["exported"]);
        var export = Rig.Folder["export.sock"];
        Rig.Launch("nbdkit", "--foreground", "--readonly", "--unix", export, "file", "exported");
        Eventually.Holds(() => File.Exists(export), "nbdkit to listen");
        var before = HashOf(disks[0]);

        Rig.Run("import", "--read-only", "--force", $"nbd+unix:///?socket={export}");

        await Rig.AssertHoldsAsync(Noise(4 * MiB, seed: 11));
        Assert.Equal(before, HashOf(disks[0]));
    }

    [Fact]
    public async Task A_forced_look_at_a_stale_half_does_not_make_it_current()
    {
        var disks = Rig.Disks(2);
        var old = await Rig.MakePoolAsync(disks, "mirror");
        File.Move(disks[1], Rig.Folder["stale"]);
        await using (var pool = await Pool.OpenAsync("tank", Rig.Options))
        {
            await pool.GetVolume("v").WriteAsync(0, Noise(MiB, seed: 2));
        }

        File.Move(disks[0], Rig.Folder["current"]);
        File.Move(Rig.Folder["stale"], disks[1]);
        var found = (await Pool.FindAsync([Rig.DiskFolder], Rig.Options)).Single();

        foreach (var home in (string[])[Rig.Home, Rig.Folder["new host"]])
        {
            Rig.Home = home;
            await Assert.ThrowsAsync<MotleyException>(() => Pool.ImportAsync(found, Rig.Options with { IsReadOnly = true }));
            await (await Pool.ImportAsync(found, Rig.Options with { IsReadOnly = true, Force = true })).DisposeAsync();
            await Rig.AssertHoldsAsync(old);
            var refusal = await Assert.ThrowsAsync<MotleyException>(() => Pool.ImportAsync(found, Rig.Options));
            Assert.Contains("add --force", refusal.Message);
        }
    }
}
