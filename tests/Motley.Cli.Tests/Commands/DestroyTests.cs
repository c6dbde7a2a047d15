namespace Motley.Cli.Tests.Commands;

public class DestroyTests : RigTest
{
    [Fact]
    public async Task The_command_that_destroy_prints_undoes_it()
    {
        var data = await Rig.MakePoolAsync([Rig.Disk("it's a disk"), Rig.Disk("line\nbreak")]);

        var undo = Rig.Run("destroy", "tank").Split(": motley ")[1];
        Assert.Empty(Pool.List(Rig.Options));
        Assert.Contains("add --destroyed", Rig.Refuse("import", "disks"));

        Assert.Equal(0, Rig.Launch("bash", "-c", $"\"$0\" {undo}", Rig.Program).Finish().ExitCode);
        await Rig.AssertHoldsAsync(data);
        Assert.Contains("Leave out --destroyed", Rig.Refuse("import", "--destroyed", "disks"));
    }

    [Fact]
    public async Task The_disks_of_a_destroyed_pool_are_free()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);

        Rig.Run("destroy", "tank", "--yes", "--force");
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", "4M");

        await Rig.AssertHoldsAsync(new byte[4 * MiB]);
    }

    [Fact]
    public async Task A_served_pool_is_not_destroyed()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve();

        Assert.Contains($"kill {server.Id}", Rig.Fail(1, "destroy", "tank", "--force"));

        server.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_pool_whose_disks_are_gone_can_be_forgotten()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);
        Array.ForEach(disks, File.Delete);

        Assert.Contains("None of its disks", Rig.Run("destroy", "tank"));
        Assert.Empty(Pool.List(Rig.Options));
    }
}
