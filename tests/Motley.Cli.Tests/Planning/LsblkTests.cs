using Motley.Cli.Planning;
using Motley.Models.Drives;

namespace Motley.Cli.Tests.Planning;

public class LsblkTests
{
    [Theory]
    [InlineData("""{"name": "sda", "size": 4000787030016, "type": "disk", "rota": true}""", 4_000_787_030_016, "typical-hdd")]
    [InlineData("""{"name": "sda", "size": "4000787030016", "type": "disk", "rota": "0"}""", 4_000_787_030_016, "typical-ssd")]
    [InlineData("""{"NAME": "/dev/nvme0n1", "SIZE": "1.5T", "mountpoints": [null]}""", 3L << 39, "typical-nvme")]
    [InlineData("""{"size": "931,5G", "mountpoint": "/srv", "ro": false}""", 1863L << 29, "typical-hdd")]
    public void A_disk_is_read_as_any_version_prints_it(string device, long bytes, string kind)
    {
        var listed = Read(device);

        Assert.True(Assert.Single(listed.Drives) is DriveProfile drive && (drive.SizeBytes, drive.Name) == (bytes, kind));
        Assert.Equal(device.Contains("4000") ? 0 : 1, listed.Notes.Count);
    }

    [Fact]
    public void What_is_no_disk_for_a_pool_is_left_out()
    {
        var listed = Read("""
            {"name": "loop0", "size": 99999999, "type": "loop"}, {"name": "sr0", "size": 99999999, "type": "rom"},
            {"name": "zram0", "size": 99999999, "type": "disk"}, {"name": "sde", "size": "0B", "type": "disk"},
            {"name": "sda", "size": 99999999, "children": [{"name": "sda1", "children": [{"mountpoints": ["/home", "/"]}]}]},
            {"name": "sdd1", "size": 99999999, "type": "part"},
            {"name": "sdb", "size": 99999999, "ro": "1"}, {"name": "sdc", "size": 88888888}, {"name": "sdc", "size": 88888888}
            """);

        Assert.Equal(88_888_888, Assert.Single(listed.Drives).SizeBytes);
        Assert.Equal(4, listed.Notes.Count);
    }

    [Theory]
    [InlineData("", "lists no disk")]
    [InlineData("7", "has no size")]
    [InlineData("""{"name": "sda"}""", "'sda' has no size")]
    [InlineData("""{"size": -4}""", "is no size")]
    [InlineData("""{"size": 1e400}""", "is no size")]
    [InlineData("""{"size": """, "not JSON")]
    public void Anything_else_is_refused_with_the_reason(string device, string expected) =>
        Assert.Contains(expected, Assert.Throws<MotleyException>(() => Read(device)).Message);

    private static Lsblk Read(string devices) => new($$"""{"blockdevices": [{{devices}}]}""", "disks.json");
}
