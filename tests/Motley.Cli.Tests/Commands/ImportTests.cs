using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Commands;

public class ImportTests : RigTest
{
    [Fact]
    public async Task A_new_host_imports_every_pool_in_a_folder_or_the_one_that_is_named()
    {
        var tank = await Rig.MakePoolAsync(Rig.Disks(3));
        var other = await Rig.MakePoolAsync(Rig.Disks(2, "other"), name: "other", seed: 2);
        File.WriteAllText(Path.Combine(Rig.DiskFolder, "notes.txt"), "not a disk");
        Directory.Delete(Rig.Home, recursive: true);

        Assert.Contains("--pool", Rig.Refuse("import", "disks", "--force"));
        Assert.Contains("no pool 'third'", Rig.Refuse("import", "disks", "--pool", "third"));
        Rig.Run("import", "disks", "--pool", "other");
        Assert.Equal(["other"], Pool.List(Rig.Options));
        Rig.Run("import", "disks");

        Assert.Equal(["other", "tank"], JsonNode.Parse(Rig.Run("list", "--json")).Each("pools", "name"));
        await Rig.AssertHoldsAsync(tank);
        await Rig.AssertHoldsAsync(other, name: "other");
    }

    [Fact]
    public async Task Pools_that_share_a_name_are_told_apart_by_id()
    {
        var first = await Rig.MakePoolAsync(Rig.Disks(2));
        var id = (string)Rig.Status()["id"];
        Directory.Delete(Rig.Home, recursive: true);
        var second = Rig.Disks(2, "second");
        await Rig.MakePoolAsync(second, seed: 2);
        Directory.Delete(Rig.Home, recursive: true);

        Assert.Contains(id, Rig.Refuse("import", "disks"));
        Rig.Run("import", "disks", "--pool", id);
        Assert.Contains("already has a pool", Rig.Refuse(["import", .. second]));

        Rig.Serve();
        Assert.Contains("another pool", Rig.Fail(1, ["import", .. second]));
        Rig.AssertServes(first);
    }

    [Fact]
    public async Task Importing_a_known_pool_updates_its_paths()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Directory.Move(Rig.DiskFolder, Rig.Folder["moved"]);
        Assert.Contains("motley import", Rig.Run("status", "tank"));

        Rig.Run("import", "moved");

        Assert.All(Rig.Status().Each("disks", "path"), path => Assert.StartsWith(Rig.Folder["moved"], path));
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Importing_a_served_pool_gives_the_server_the_disks_that_it_lacks()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        File.Move(disks[0], Rig.Folder["away"]);
        Rig.Serve();

        Assert.Contains("already imported", Rig.Run("import", "disks"));
        Assert.Contains("is healthy", Rig.Run("import", "disks", "away"));
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task Half_of_a_pool_needs_force_on_a_new_host()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        Directory.Delete(Rig.Home, recursive: true);
        File.Delete(disks[1]);

        Assert.Contains("add --force", Rig.Refuse("import", disks[0]));
        Assert.Contains("tank is degraded", Rig.Run("import", disks[0], "--force"));
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public void A_path_with_no_pool_is_explained()
    {
        Assert.Contains("no Motley label", Rig.Refuse("import", Rig.Disk("blank")));
        Assert.Contains("no disk of any pool", Rig.Refuse("import", "disks"));
        Assert.Contains("does not exist", Rig.Refuse("import", "typo"));
    }
}
