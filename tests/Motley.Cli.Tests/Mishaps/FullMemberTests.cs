using Motley.Nbd;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>One of four sparse disks lies on a file system of its own, which fills.</summary>
public sealed class FullMemberTests : RigTest
{
    [Theory]
    [InlineData("fail", true)]
    [InlineData("replace", true)]
    [InlineData("replace", false)]
    [InlineData("remove", false)]
    public async Task After_a_crash_the_disk_can_be_got_rid_of_and_the_pool_writes_again(string verb, bool isServed)
    {
        using var host = Mount.Tmpfs(16 * MiB);
        var (full, data) = await FillAndCrashAsync(host);
        var server = isServed ? Rig.Serve() : null;

        Rig.Run(verb == "replace" ? ["disk", verb, "tank", full, Rig.Disk("new")] : ["disk", verb, "tank", full]);

        server ??= Rig.Serve();
        Rig.AssertServes(data);
        Rig.Upload(data = Noise(data.Length, seed: 2));
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the rebuild");
        server.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task The_pool_opens_for_reading_refuses_changes_for_good_and_writes_again_once_there_is_room()
    {
        using var host = Mount.Tmpfs(16 * MiB);
        var (full, data) = await FillAndCrashAsync(host);
        Assert.Contains("is full", Rig.Fail(1, "volume", "create", "tank", "w", "--size", "1M"));

        var server = Rig.Serve();
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "v");

        Rig.AssertServes(data);
        Assert.Contains(full, (string)Rig.Status()["problem"]);
        Assert.Equal(MotleyError.NoSpace, (await Assert.ThrowsAsync<MotleyException>(() => client.WriteAsync(0, data).AsTask())).Error);
        Assert.Contains("is full", Rig.Fail(1, "volume", "resize", "tank", "v", "--size", "8M"));
        Assert.Contains("too small", Rig.Fail(1, "disk", "replace", "tank", full, Rig.Disk("tiny", 8 * MiB)));

        File.Delete(host.Folder["ballast"]);
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the pool to find room");
        await client.WriteAsync(0, data = Noise(data.Length, seed: 2));
        await client.FlushAsync();
        Assert.Equal(["v", "big"], Rig.Status().Each("volumes", "name"));
        server.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_new_host_can_import_the_pool_meanwhile()
    {
        using var host = Mount.Tmpfs(16 * MiB);
        var (full, data) = await FillAndCrashAsync(host);
        Rig.Home = Rig.Folder["another-home"];

        Rig.Run("import", Rig.DiskFolder, full);

        await Rig.AssertHoldsAsync(data);
        Rig.Run("disk", "fail", "tank", full);
    }

    /// <summary>Leaves flushed writes in the log whose checksum pages have no room, so that recovery cannot finish.</summary>
    private async Task<(string Full, byte[] Data)> FillAndCrashAsync(Mount host)
    {
        var full = host.Folder.SparseFile("full", 32 * MiB);
        var data = await Rig.MakePoolAsync([full, .. Rig.Disks(3)]);
        var server = Rig.Serve();
        Rig.Run("volume", "create", "tank", "big", "--size", "8M", "--scheme", "parity1");
        await using (var client = await NbdClient.ConnectAsync(Rig.Socket, "big"))
        {
            await client.WriteAsync(0, Noise(8 * MiB, seed: 3));
            await client.FlushAsync();
            server.Kill();
        }

        Assert.Contains("No space left", Tool.Try("dd", "if=/dev/zero", $"of={host.Folder["ballast"]}", "bs=4096").Errors);
        return (full, data);
    }
}
