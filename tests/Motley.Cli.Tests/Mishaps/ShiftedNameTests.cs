using System.Text.RegularExpressions;
using Motley.Devices.Linux;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>The machine boots without one drive, and the next ones get its name.</summary>
public class ShiftedNameTests : RigTest
{
    [Fact]
    public async Task Nothing_points_at_the_healthy_drive_that_has_the_old_name()
    {
        using LoopDevice b = Drive("b"), c = Drive("c"), d = Drive("d");
        var (vdb, vdc, vdd) = (Link("vdb", b), Link("vdc", c), Link("vdd", d));
        var data = await Rig.MakePoolAsync([vdb, vdc, vdd]);
        RunWithUdev(b, "ID_MODEL=WDC_WD40EFRX", "ID_SERIAL_SHORT=WD-123");
        var lost = ((string)Rig.Status().Disk(vdb)["id"])[..8];

        File.Move(vdc, vdb, overwrite: true);
        File.Move(vdd, vdc);

        var server = Rig.Serve("--http", "127.0.0.1:0", "--on-event", "echo $MOTLEY_EVENT $MOTLEY_DISK $MOTLEY_DISK_ID >> events");
        using var browser = new HttpClient();
        var page = await browser.GetStringAsync(server.AwaitLine("http:"));
        var text = Rig.Run("status", "tank", "--history");
        Assert.All([text, page, server.Errors], told => Assert.Contains($"Disk {lost} (WDC WD40EFRX, serial WD-123) is missing", told));
        Assert.Contains($"motley disk replace tank {lost} NEW", text);
        Assert.StartsWith("online", Assert.Single(text.Split('\n'), line => line.Contains(vdb)));
        Assert.Single(Regex.Matches(page, vdb));
        var missing = Rig.Status()["disks"][0];
        Assert.Equal((vdb, "WDC WD40EFRX", "WD-123"), ((string)missing["path"], (string)missing["model"], (string)missing["serial"]));

        foreach (var words in (string[][])[["fail", "tank", vdb, "--force"], ["remove", "tank", "vdb"], ["replace", "tank", vdb, vdc]])
        {
            Assert.Contains($"used to be disk {lost}", Rig.Fail(1, ["disk", .. words]));
        }

        Rig.Run("disk", "replace", "tank", "WD-123", Rig.Disk("new"));
        Assert.Contains("which has left the pool", Rig.Fail(1, "disk", "remove", "tank", vdb));
        Rig.AssertServes(data);
        server.Stop();
        Assert.Contains($"disk-missing {vdb} {missing["id"]}", File.ReadAllLines(Rig.Folder["events"]));
    }

    [Fact]
    public async Task A_file_is_named_by_its_path_only_while_no_other_disk_has_that()
    {
        var disks = Rig.Disks(3);
        await Rig.MakePoolAsync(disks);
        var lost = ((string)Rig.Status().Disk(disks[0])["id"])[..8];

        File.Delete(disks[0]);
        Assert.Contains($"Disk {lost} at {disks[0]} is missing", Rig.Run("status", "tank"));
        File.Move(disks[1], disks[0]);
        Assert.Contains($"Disk {lost} is missing", Rig.Run("status", "tank"));
    }

    [Theory]
    [InlineData("serial", "virtio-7", "virtio-7")]
    [InlineData("device/serial", "S4EWNX0R      \n", "S4EWNX0R")]
    [InlineData("device/vpd_pg80", "\0\u0001\0\u0041   ZA1\u001b2345\0", "ZA12345")]
    [InlineData("serial", "", null)]
    public void Without_udev_a_partition_has_what_sysfs_says_of_its_drive(string attribute, string text, string? serial)
    {
        var drive = Rig.Folder["sys/devices/sdb"];
        Array.ForEach([$"{drive}/device", $"{drive}/sdb1", Rig.Folder["sys/dev/block"]], folder => Directory.CreateDirectory(folder));
        File.WriteAllText($"{drive}/sdb1/partition", "1\n");
        File.WriteAllText($"{drive}/device/model", "ST4000VN008     \n");
        File.WriteAllText($"{drive}/{attribute}", text);
        File.CreateSymbolicLink(Rig.Folder["sys/dev/block/8:17"], "../../devices/sdb/sdb1");

        Assert.Equal(new ModelAndSerial("ST4000VN008", serial), ModelAndSerial.Of(new DeviceNumber(8, 17), Rig.Folder.Path));
    }

    private LoopDevice Drive(string name) => new(Rig.Folder.SparseFile(name, 32 * MiB));

    private string Link(string name, LoopDevice drive) => File.CreateSymbolicLink(Path.Combine(Rig.DiskFolder, name), drive.Path).FullName;

    /// <summary>Opens the pool once, in a namespace whose /run says these things of a drive.</summary>
    private void RunWithUdev(LoopDevice drive, params string[] properties)
    {
        var database = Directory.CreateDirectory(Rig.Folder["run/udev/data"]).FullName;
        File.WriteAllLines($"{database}/b{FileDisk.Identify(drive.Path).Device}", properties.Select(property => $"E:{property}"));
        const string script = "mount --bind run /run && exec \"$0\" import disks";
        var result = Rig.Launch("unshare", "--mount", "sh", "-c", script, Rig.Program).Finish();
        Assert.True(result.ExitCode == 0, result.ToString());
    }
}
