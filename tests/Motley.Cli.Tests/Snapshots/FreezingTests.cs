using Motley.Cli.Attaching;
using Motley.Cli.Control;
using Motley.Devices.Linux;

namespace Motley.Cli.Tests.Snapshots;

public class FreezingTests : SnapshotTest
{
    [Fact]
    public async Task A_snapshot_of_a_mounted_volume_has_what_was_never_synced_and_attaches_read_only()
    {
        using var attachments = new Attachments(Rig);
        using var mount = await MountAsync();
        File.WriteAllText(mount.Folder["note"], "before");

        Assert.Equal(new ToolResult(0, "Took snapshot v@one.", ""), Rig.Call("snapshot", "create", "tank", "v@one"));

        Assert.False(Thaw(mount));
        File.WriteAllText(mount.Folder["note"], "after");
        var device = Rig.Run("attach", "tank", "v@one");
        Assert.Equal("1", Tool.Run("blockdev", "--getro", device));
        Tool.Run("e2fsck", "-fn", device);
        using var old = new Mount("ext4", device, "ro");
        Assert.Equal("before", File.ReadAllText(old.Folder["note"]));
    }

    [Fact]
    public async Task A_refused_snapshot_leaves_it_thawed_and_one_that_was_frozen_before_stays_so()
    {
        using var attachments = new Attachments(Rig);
        using var mount = await MountAsync();
        Tool.Run("fsfreeze", "--freeze", mount.Folder.Path);

        var result = Rig.Call("snapshot", "create", "tank", "v@one");

        Assert.True(Thaw(mount));
        Assert.Equal((0, ""), (result.ExitCode, result.Errors));
        Rig.Fail(1, "snapshot", "create", "tank", "v@one");
        Assert.False(Thaw(mount));
    }

    [Fact]
    public async Task Signals_do_not_keep_it_from_being_thawed()
    {
        using var attachments = new Attachments(Rig);
        using var mount = await MountAsync();

        var frozen = await FrozenFileSystems.OnAsync(new RunFiles(Rig.Home, "tank"), ["v"]);
        await using (frozen)
        {
            var guard = KernelFiles.Folders("/proc/self/task").SelectMany(thread => KernelFiles.Text($"{thread}/children").Split(' '))
                .Single(child => KernelFiles.Text($"/proc/{child}/cmdline").Contains($"fsfreeze\0{mount.Folder.Path}\0"));
            Tool.Run("sh", "-c", $"for signal in INT TERM HUP QUIT; do kill -s $signal {guard}; done");
            Assert.Contains("busy", Tool.Try("fsfreeze", "--freeze", mount.Folder.Path).Errors);
        }

        Assert.False(Thaw(mount));
        Assert.Empty(frozen.Warnings);
    }

    [Fact]
    public async Task It_is_thawed_when_the_server_is_killed_while_it_is_frozen()
    {
        using var attachments = new Attachments(Rig);
        File.WriteAllText(Rig.Folder["fsfreeze"], """
            #!/bin/sh
            PATH=/usr/sbin:/sbin:/usr/bin:/bin
            fsfreeze "$@" || exit
            if [ "$1" = --freeze ]; then kill -s KILL "$(cat server)"; else touch thawed; fi
            """);
        Tool.Run("chmod", "+x", Rig.Folder["fsfreeze"]);
        using var mount = await MountAsync($"PATH={Rig.Folder.Path}:/usr/bin:/bin");
        File.WriteAllText(Rig.Folder["server"], $"{Rig.Status()["serverPid"]}");

        Assert.Contains("The server went away", Rig.Fail(1, "snapshot", "create", "tank", "v@one"));

        Eventually.Holds(() => File.Exists(Rig.Folder["thawed"]), "the file system to be thawed");
        Assert.False(Thaw(mount));
    }

    [Fact]
    public async Task A_server_that_may_not_freeze_says_that_the_snapshot_is_only_crash_consistent()
    {
        using var attachments = new Attachments(Rig);
        using var mount = await MountAsync("setpriv", "--bounding-set=-sys_admin", "--inh-caps=-sys_admin");

        var result = Rig.Call("snapshot", "create", "tank", "v@one");

        Assert.Contains("only crash-consistent", result.Errors);
        Assert.Contains("Operation not permitted", result.Errors);
        Assert.Equal(["v@one"], Names());
    }

    /// <summary>Returns whether it was frozen.</summary>
    private static bool Thaw(Mount mount) => Tool.Try("fsfreeze", "--unfreeze", mount.Folder.Path).ExitCode == 0;

    private async Task<Mount> MountAsync(params string[] beforeServer)
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Launch([.. beforeServer, Rig.Program, "serve", "tank", "--socket", Rig.Socket]).AwaitLine("nbd+unix:");
        var device = Rig.Run("attach", "tank", "v");
        Tool.Run("mkfs.ext4", "-q", "-F", device);
        return new Mount("ext4", device);
    }
}
