using Motley.Cli.Attaching;

namespace Motley.Cli.Tests.Attaching;

/// <summary>The built program with real devices, by whichever route this machine has.</summary>
public class AttachTests : RigTest
{
    private const int ResourceCapability = 24;

    private Attachment Record => Attachment.Load(Path.Combine(Rig.Home, "run/tank@v.device"));

    [Fact]
    public async Task A_device_is_made_once_shows_the_volume_and_goes_only_when_nothing_uses_it()
    {
        using var attachments = new Attachments(Rig);
        Rig.Home = Rig.Folder["Zoë's \"home\" $(100%) &"];
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var uri = Rig.Start("serve", "tank").AwaitLine("nbd+unix:");

        var both = Enumerable.Range(0, 2).Select(_ => Rig.Start("attach", "tank", "v")).ToList();
        var device = Assert.Single(both.Select(attach => attach.Finish().Output).Distinct());
        var made = Record;

        Assert.Matches(@"^/dev/(loop|nbd)\d+\z", device);
        AssertSameBytes(data, ReadDevice(device));
        Tool.Run("blkdiscard", device);
        Rig.AssertServes(new byte[data.Length], uri);
        using (File.OpenHandle(device))
        {
            Assert.Contains($"is open in process {Environment.ProcessId} ", Rig.Fail(1, "detach", "tank", "v"));
        }

        Tool.Run("mkfs.ext4", "-q", "-F", device);
        using (var mount = new Mount("ext4", device))
        {
            Assert.Contains($"is mounted at {mount.Folder.Path}. Unmount it first.", Rig.Fail(1, "detach", "tank", "v"));
        }

        Assert.Equal($"Detached v from {device}.", Rig.Run("detach", "tank", "v"));
        Assert.False(made.Relay?.IsRunning() ?? false);

        // This is refused while the volume has a client.
        Rig.Run("volume", "delete", "tank", "v", "--yes");
        Assert.Contains("Nothing was changed", Rig.Run("detach", "tank", "v"));
    }

    [Fact]
    public async Task What_was_flushed_outlasts_the_server_and_a_dead_device_is_replaced_or_cleared_away()
    {
        using var attachments = new Attachments(Rig);
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = Rig.Serve();
        var written = Noise(1024, seed: 9);
        written.CopyTo(data, 0);

        // It stays open, because closing it could flush it too.
        using (var device = new FileStream(Rig.Run("attach", "tank", "v"), FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
        {
            device.Write(written);
            device.Flush(flushToDisk: true);
            server.Kill();
            server = Rig.Start("serve", "tank", "--listen", "127.0.0.1:0");
            server.AwaitLine("nbd:");
            Assert.Contains("lost its connection", Rig.Fail(1, "attach", "tank", "v"));
        }

        AssertSameBytes(data, ReadDevice(Rig.Run("attach", "tank", "v")));
        var second = Record;
        server.Kill();
        var detached = Rig.Start("detach", "tank", "v").Finish();

        Assert.Equal((0, $"Detached v from {second.Device}."), (detached.ExitCode, detached.Output));
        Assert.Contains("What had been flushed is safe", detached.Errors);
        Assert.False(second.Relay?.IsRunning() ?? false);
    }

    [Fact]
    public async Task A_loop_device_that_has_passed_to_someone_else_is_left_alone()
    {
        using var attachments = new Attachments(Rig);
        await Rig.MakePoolAsync(Rig.Disks(2));
        using var theirs = new LoopDevice(Rig.Disk("theirs"));
        Directory.CreateDirectory(Path.Combine(Rig.Home, "run"));
        new Attachment(theirs.Path, "motley:tank:v:0", new ProcessMark(1, null)).Save(Path.Combine(Rig.Home, "run/tank@v.device"));

        Assert.Contains("Nothing was changed", Rig.Run("detach", "tank", "v"));
        Assert.Contains("theirs", Tool.Run("losetup", theirs.Path));
    }

    [Fact]
    public async Task Each_refusal_names_the_next_step()
    {
        using var attachments = new Attachments(Rig);
        await Rig.MakePoolAsync(Rig.Disks(2));

        Assert.Contains("motley list", Rig.Refuse("attach", "tnak", "v"));
        Assert.Contains("motley list", Rig.Refuse("detach", "tnak", "v"));
        Assert.Contains("motley serve tank", Rig.Refuse("attach", "tank", "v"));
        Rig.Serve();
        Assert.Contains("motley status tank", Rig.Fail(1, "attach", "tank", "w"));

        // In a user namespace of its own a process is nobody, but can still read its owner's files.
        var asUser = Rig.Launch("unshare", "--user", Rig.Program, "attach", "tank", "v").Finish();
        Assert.Equal((1, ""), (asUser.ExitCode, asUser.Output));
        Assert.EndsWith($"sudo MOTLEY_HOME={Rig.Home} motley attach tank v", asUser.Errors);
    }

    [Fact]
    public async Task A_server_that_lacks_the_guard_against_deadlock_is_warned_of_and_so_is_a_volume_that_has_grown()
    {
        using var attachments = new Attachments(Rig);
        await Rig.MakePoolAsync(Rig.Disks(2));
        Rig.Launch("setpriv", "--bounding-set=-sys_resource", Rig.Program, "serve", "tank").AwaitLine("nbd+unix:");

        var first = Rig.Start("attach", "tank", "v").Finish();
        Rig.Run("volume", "resize", "tank", "v", "--size", "8M");
        var second = Rig.Start("attach", "tank", "v").Finish();

        Assert.Equal((0, 0, first.Output), (first.ExitCode, second.ExitCode, second.Output));
        Assert.Contains("CAP_SYS_RESOURCE", first.Errors);
        Assert.DoesNotContain("has grown", first.Errors);
        Assert.Contains("has grown", second.Errors);
    }

    [Fact]
    public async Task With_the_capability_every_thread_is_guarded()
    {
        using var attachments = new Attachments(Rig);
        var effective = File.ReadLines("/proc/self/status").Single(line => line.StartsWith("CapEff:", StringComparison.Ordinal));
        Assert.SkipWhen((Convert.ToUInt64(effective[^16..], 16) >> ResourceCapability & 1) == 0, "This needs CAP_SYS_RESOURCE.");
        await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve();

        var attached = Rig.Start("attach", "tank", "v").Finish();

        Assert.Equal((0, ""), (attached.ExitCode, attached.Errors));
        Assert.Equal((true, false), (IoFlusher.Covers(server.Id), IoFlusher.Covers(Environment.ProcessId)));
    }

    private byte[] ReadDevice(string device)
    {
        Tool.Run("dd", $"if={device}", $"of={Rig.Folder["copy"]}", "bs=1M");
        return File.ReadAllBytes(Rig.Folder["copy"]);
    }
}
