namespace Motley.Cli.Tests.Remote;

/// <summary>URIs wherever a command takes a disk.</summary>
public class RemoteDiskTests : RigTest
{
    [Fact]
    public async Task Every_command_takes_a_uri_and_the_files_behind_them_are_ordinary_disks()
    {
        var files = Rig.Disks(4);
        string[] uris = [.. files[..3].Select(file => DiskServer.Qemu(Rig, file).Uri)];
        var data = await Rig.MakePoolAsync([uris[0], files[3]], "mirror");
        var motley = Rig.Serve();
        Rig.Run("disk", "add", "tank", uris[1]);
        Assert.Contains("2 disks are on 127.0.0.1 and have no failure domain", Rig.Run("status", "tank"));
        Rig.Run("disk", "replace", "tank", uris[0], uris[2]);
        motley.Stop();

        Rig.Run("disk", "fail", "tank", $"{uris[1]}?x-timeout=9");
        Assert.Equal("failed", Rig.Status().Disk(uris[1]).State());
        Rig.Run("disk", "online", "tank", uris[1]);
        Assert.Contains(uris[2], Rig.Run("destroy", "tank"));
        Rig.Run("import", "--destroyed", files[3], uris[1], uris[2], uris[2].Replace("127.0.0.1", "localhost"));
        Assert.Equal([files[3], uris[1], uris[2]], Rig.Status().Each("disks", "path"));
        await Rig.AssertHoldsAsync(data);

        Rig.Run("import", Rig.DiskFolder);
        Assert.Equal([files[3], files[1], files[2]], Rig.Status().Each("disks", "path"));
        await Rig.AssertHoldsAsync(data);
    }

    [Theory]
    [InlineData("is exported read-only", "--readonly")]
    [InlineData("takes only blocks of 8192 bytes", "--filter=blocksize-policy", "blocksize-minimum=8K", "blocksize-preferred=8K")]
    [InlineData("no telling whether", "--filter=error", "error-pread-rate=1")]
    [InlineData("has no room left", "--filter=error", "error-pwrite=ENOSPC", "error-pwrite-rate=1")]
    [InlineData("would not open 'disk'", "--filter=exportname", "exportname=other", "exportname-strict=true")]
    [InlineData("is too small", "--filter=truncate", "truncate=1000")]
    public void An_unfit_export_is_refused_and_no_disk_is_changed(string reason, params string[] options)
    {
        var (fit, unfit) = (DiskServer.Nbdkit(Rig, Rig.Disk("a")), DiskServer.Nbdkit(Rig, Rig.Disk("b"), options));
        Overwrite(fit.File, 512 * KiB, Noise(MiB));

        Assert.Contains(reason, Rig.Refuse("create", "tank", fit.Uri, unfit.Uri));
    }

    [Fact]
    public void An_export_that_cannot_flush_is_refused()
    {
        Rig.Launch(
            "nbdkit", "--foreground", "--unix", Rig.Folder["s"], "--pidfile", Rig.Folder["pid"],
            "eval", "get_size=echo 64M", "pread=exit 1", "pwrite=exit 1", "can_write=exit 0", "can_flush=exit 3");
        Eventually.Holds(() => File.Exists(Rig.Folder["pid"]), "nbdkit to start");

        Assert.Contains("cannot flush", Rig.Refuse("create", "tank", "nbd+unix:///?socket=s"));
    }

    [Fact]
    public async Task A_servers_block_sizes_are_kept_to()
    {
        var server = DiskServer.Nbdkit(
            Rig,
            Rig.Disk("a", (32 * MiB) + 512),
            ["--filter=blocksize-policy", "blocksize-error-policy=error", "blocksize-minimum=512", "blocksize-maximum=8K"]);

        await Rig.AssertHoldsAsync(await Rig.MakePoolAsync([server.Uri], "stripe"));
    }

    [Fact]
    public async Task An_export_that_holds_data_is_overwritten_only_by_force()
    {
        var (files, ext4, gpt) = (Rig.Disks(1), Rig.Disk("ext4"), Rig.Disk("gpt"));
        await Rig.MakePoolAsync(files, "stripe", name: "old");
        Tool.Run("mkfs.ext4", "-q", ext4);
        Tool.Feed("label: gpt\n", "sfdisk", "--quiet", "--no-tell-kernel", gpt);
        Overwrite(gpt, 0, new byte[MiB]);
        string[] create = ["create", "tank", .. files.Append(ext4).Append(gpt).Select(file => DiskServer.Nbdkit(Rig, file).Uri)];

        Assert.Matches("holds a disk of pool 'old'.*holds an ext4 file system.*holds a GPT", Rig.Refuse(create));
        Rig.Run([.. create, "--force"]);
        Assert.Equal("healthy", Rig.Status().State());
    }

    [Fact]
    public async Task One_disk_under_two_names_is_refused_even_by_force()
    {
        var files = Rig.Disks(3);
        var (server, twin) = (DiskServer.Nbdkit(Rig, files[0]), DiskServer.Nbdkit(Rig, files[0]));
        foreach (var alias in (string[])[$"{server.Uri}?x-timeout=5", twin.Uri, files[0]])
        {
            Assert.Contains("are the same disk", Rig.Refuse("create", "tank", server.Uri, alias, "--force"));
        }

        var data = await Rig.MakePoolAsync([server.Uri, files[1]], "mirror");
        foreach (var alias in (string[])[twin.Uri, files[0], DiskServer.Nbdkit(Rig, files[1]).Uri])
        {
            Assert.Contains("is in the pool already", Rig.Fail(1, "disk", "add", "tank", alias, "--force"));
        }

        await Rig.AssertHoldsAsync(data);
    }

    [Theory]
    [InlineData("create", "tank", "nbds://me:hunter2@127.0.0.1/disk")]
    [InlineData("import", "nbd://127.0.0.1/disk?password=hunter2")]
    [InlineData("disk", "replace", "tank", "old", "https://me:hunter2@127.0.0.1/disk")]
    [InlineData("disk", "fail", "tank", "nbd://me:hunter2@127.0.0.1/disk")]
    public void A_bad_uri_is_wrong_usage_and_is_not_repeated(params string[] words)
    {
        var message = Rig.Fail(2, words);

        Assert.Contains("A disk's URI", message);
        Assert.DoesNotContain("hunter2", message);
    }

    [Fact]
    public async Task A_program_that_has_not_asked_for_remote_disks_cannot_open_a_pool_without_them()
    {
        var files = Rig.Disks(2);
        await Rig.MakePoolAsync([files[0], DiskServer.Nbdkit(Rig, files[1]).Uri], "mirror");

        var refusal = await Assert.ThrowsAsync<MotleyException>(() => Pool.OpenAsync("tank", new PoolOptions { Home = Rig.Home }));

        Assert.Contains("WithRemoteDisks", refusal.Message);
    }

    [Fact]
    public async Task A_server_that_fails_writes_is_a_failed_disk_and_not_a_missing_one()
    {
        var (files, trigger) = (Rig.Disks(2), Rig.Folder["fail"]);
        var server = DiskServer.Nbdkit(Rig, files[0], "--filter=error", "error-pwrite-rate=1", $"error-pwrite-file={trigger}");
        await Rig.MakePoolAsync([server.Uri, files[1]], "mirror");
        var data = Noise(4 * MiB, seed: 2);
        Rig.Serve();

        File.WriteAllText(trigger, "");
        Rig.Upload(data);

        Assert.Equal(["failed", "online"], Rig.Status().Each("disks", "state"));
        Rig.AssertServes(data);
    }
}
