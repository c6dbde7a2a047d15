using Motley.Devices.Linux;
using Motley.Hosting;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>A served mirror of two disks loses one while Motley's home cannot be written.</summary>
public class HomeTroubleTests : RigTest
{
    [Fact]
    public async Task With_a_full_home_it_goes_on_and_only_the_current_half_is_served_later()
    {
        using var home = Mount.Tmpfs(MiB);
        Rig.Home = home.Folder["motley"];
        var (disks, data) = (Rig.Disks(2), Noise(4 * MiB, seed: 2));
        await Rig.MakePoolAsync(disks, "mirror");
        var server = Rig.Serve();
        Assert.Throws<IOException>(() => File.WriteAllBytes(home.Folder["ballast"], new byte[MiB]));

        Lose(disks[1]);
        Rig.Upload(data);

        server.Kill();
        File.Move(disks[0], Rig.Folder["current"]);
        File.Move(Rig.Folder["stale"], disks[1]);
        Assert.Contains("out of date", Rig.Fail(1, "serve", "tank"));
        File.Delete(disks[1]);
        File.Move(Rig.Folder["current"], disks[0]);
        Rig.Serve();
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task With_a_frozen_home_it_is_read_and_its_writes_wait()
    {
        var image = Rig.Folder.SparseFile("home.img", 16 * MiB);
        Tool.Run("mkfs.ext4", "-q", image);
        using var device = new LoopDevice(image);
        using var home = new Mount("ext4", device.Path, "noatime");
        Rig.Home = home.Folder["motley"];
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        var server = Rig.Serve();
        File.WriteAllBytes(Rig.Folder["same"], data);
        Running writer;

        Tool.Run("fsfreeze", "--freeze", home.Folder.Path);
        try
        {
            Lose(disks[1]);
            writer = Rig.Launch("nbdcopy", "--flush", "same", Rig.Uri());
            Eventually.Holds(() => HasFrozenThread(server), "the server to try to save its host record");

            Rig.AssertServes(data);
            Assert.False(writer.HasExited);
        }
        finally
        {
            Tool.Run("fsfreeze", "--unfreeze", home.Folder.Path);
        }

        Assert.Equal(0, writer.Finish().ExitCode);
        server.Stop();
    }

    [Fact]
    public async Task A_void_host_record_finds_the_disks_but_needs_them_all()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        new HostRecordFile(Rig.Home, "tank").Void();
        File.Move(disks[0], Rig.Folder["away"]);

        Assert.Equal(["tank"], Pool.List(Rig.Options));
        Assert.Contains("could not save its record", (await Pool.InspectAsync("tank", Rig.Options)).Problem);

        File.Move(Rig.Folder["away"], disks[0]);
        await Rig.AssertHoldsAsync(data);
        Assert.Empty(Directory.GetFiles(Rig.Home, "*.void", SearchOption.AllDirectories));
    }

    /// <summary>Linux shows a thread that waits for a frozen file system as in uninterruptible sleep.</summary>
    private static bool HasFrozenThread(Running server) => Directory.GetDirectories($"/proc/{server.Id}/task")
        .Any(thread => KernelFiles.Text($"{thread}/stat").Contains(") D "));

    private void Lose(string disk)
    {
        File.Copy(disk, Rig.Folder["stale"]);
        File.Delete(disk);
    }
}
