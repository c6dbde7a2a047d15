using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Commands;

public class CreateTests : RigTest
{
    [Fact]
    public void A_new_pool_is_listed_and_remembers_relative_paths_in_full()
    {
        var disks = Rig.Disks(3);
        Assert.Empty(JsonNode.Parse(Rig.Run("list", "--json"))["pools"].AsArray());

        Assert.Contains("3 disks, 108 MiB", Rig.Run("create", "tank", "disks/d0", "disks/d1", "disks/../disks/d2"));

        Assert.Equal(disks, Rig.Status().Each("disks", "path"));
        Assert.Matches(@"\ntank +healthy +3 +108 MiB +0 bytes +0 +no$", Rig.Run("list"));
    }

    [Theory]
    [InlineData("ext4", "mkfs.ext4 -q $0")]
    [InlineData("partition table", "echo , | sfdisk --quiet --label dos $0")]
    [InlineData("partition table", "echo , | sfdisk --quiet --label gpt $0")]
    [InlineData("LUKS", "echo x | cryptsetup luksFormat -q --pbkdf=pbkdf2 --pbkdf-force-iterations=1000 --disable-locks $0 -")]
    public void A_last_disk_that_holds_something_is_refused(string what, string script)
    {
        var disks = Rig.Disks(3);
        Tool.Run("sh", "-c", $"PATH=$PATH:/sbin; {script}", disks[^1]);

        AssertRefusedAsHolding(what, disks);
    }

    /// <summary>This kernel need not have md or ZFS, so their marks are written by hand.</summary>
    [Theory]
    [InlineData("md", 4 * KiB, "FC4E2BA901000000")]
    [InlineData("ZFS", 128 * KiB, "0CB1BA0000000000")]
    public void A_last_disk_of_another_kind_of_array_is_refused(string what, int offsetBytes, string mark)
    {
        var disks = Rig.Disks(3);
        Overwrite(disks[^1], offsetBytes, Convert.FromHexString(mark));

        AssertRefusedAsHolding(what, disks);
    }

    [Fact]
    public void A_last_disk_that_belongs_to_lvm_is_refused()
    {
        using var device = new LoopDevice(Rig.Disk("lvm"));
        Tool.Run("pvcreate", "--devices", device.Path, device.Path);

        AssertRefusedAsHolding("LVM", [.. Rig.Disks(2), device.Path]);
    }

    [Fact]
    public async Task A_disk_of_another_pool_is_refused_and_even_force_cannot_take_it_from_a_server()
    {
        var theirs = Rig.Disks(2, "theirs");
        var data = await Rig.MakePoolAsync(theirs);
        string[] create = ["create", "new", Rig.Disk("blank"), theirs[1]];
        Assert.Contains("a disk of pool 'tank'", Rig.Refuse(create));

        Rig.Serve();
        Assert.Contains(theirs[1], Rig.Fail(1, [.. create, "--force"]));
        Assert.False(File.ReadAllBytes(create[2]).AsSpan().ContainsAnyExcept((byte)0));
        Rig.AssertServes(data);
    }

    [Fact]
    public void A_mounted_disk_is_refused_even_with_force_and_so_is_the_file_under_it()
    {
        var file = Rig.Disk("mounted");
        Tool.Run("mkfs.ext4", "-q", file);
        using var device = new LoopDevice(file);
        using var mount = new Mount("ext4", device.Path, "ro");

        Assert.Contains("mounted", Rig.Refuse("create", "tank", Rig.Disk("blank"), device.Path, "--force").Replace(file, ""));
        Assert.Contains(file, Rig.Refuse("create", "tank", Rig.Disk("blank"), file, "--force"));
    }

    [Fact]
    public void Force_overwrites_a_file_system()
    {
        var disks = Rig.Disks(2);
        Tool.Run("mkfs.ext4", "-q", disks[1]);

        Rig.Run(["create", "tank", .. disks, "--force"]);

        Assert.Equal(["online", "online"], Rig.Status().Each("disks", "state"));
        var signatures = Tool.Run("wipefs", "--noheadings", "--output", "TYPE", disks[1]).Split();
        Assert.Equal(["PMBR", "gpt"], signatures.Except([""]).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void The_same_disk_twice_is_refused_under_any_name()
    {
        var disks = Rig.Disks(2);
        File.CreateSymbolicLink(Rig.Folder["soft"], disks[0]);
        Tool.Run("ln", disks[0], Rig.Folder["hard"]);

        Assert.All(
            [disks[0], "soft", "hard"],
            again => Assert.Contains("same disk", Rig.Refuse(["create", "tank", .. disks, again, "--force"])));
    }

    [Fact]
    public void What_cannot_be_a_disk_is_refused()
    {
        var good = Rig.Disk("good");

        Assert.Contains("too small", Rig.Refuse("create", "tank", good, Rig.Disk("small", MiB)));
        Assert.Contains("does not exist", Rig.Refuse("create", "tank", good, "disks/typo"));
        Assert.Contains("a directory", Rig.Refuse("create", "tank", good, "disks"));
    }

    [Fact]
    public async Task A_name_that_is_taken_is_refused_served_or_not()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        Assert.Contains("Choose another name", Rig.Refuse("create", "tank", Rig.Disk("blank"), "--force"));

        Rig.Serve();
        Assert.Contains("Choose another name", Rig.Fail(1, "create", "tank", "disks/blank", "--force"));
        Rig.AssertServes(data);
    }

    private void AssertRefusedAsHolding(string what, string[] disks)
    {
        var message = Rig.Refuse(["create", "tank", .. disks]);
        Assert.Matches($"{disks[^1]} holds [^.]*{what}", message);
        Assert.Contains("--force", message);
    }
}
