using Motley.Nbd;

namespace Motley.Cli.Tests.Commands;

public class VolumeTests : RigTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Volumes_are_created_resized_and_deleted(bool served)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(4));
        var server = served ? Rig.Serve() : null;

        Assert.Contains("2 MiB of parity1", Rig.Run("volume", "create", "tank", "plain", "--size", "2 MiB"));
        Rig.Run("volume", "create", "tank", "thin", "--size", "1GB", "--scheme", "RAID6", "--thin");
        Rig.Run("volume", "resize", "tank", "v", "--size", "6M");
        Rig.Run("volume", "delete", "tank", "plain", "--yes");
        var room = (long)Rig.Status()["availableBytes"]["mirror"];
        Rig.Run("volume", "create", "tank", "rest", "--size", "max", "--scheme", "mirror");

        var status = Rig.Status();
        Assert.Equal(["v", "thin", "rest"], status.Each("volumes", "name"));
        Assert.Equal(["parity1", "parity2", "mirror"], status.Each("volumes", "scheme"));
        Assert.Equal([$"{6 * MiB}", "1000000000", $"{room}"], status.Each("volumes", "sizeBytes"));
        Assert.Equal(["false", "true", "false"], status.Each("volumes", "thin"));
        Assert.Equal(0, (long)status["availableBytes"]["mirror"]);
        server?.Stop();
        await Rig.AssertHoldsAsync([.. data, .. new byte[2 * MiB]]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task What_cannot_be_done_is_refused_and_the_data_stays(bool served)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = served ? Rig.Serve() : null;
        var before = Rig.Status().ToString();

        Assert.Contains("4+2 needs", Rig.Fail(1, "volume", "create", "tank", "w", "--size", "1M", "--scheme", "4+2"));
        Assert.Contains("--size max", Rig.Fail(1, "volume", "create", "tank", "w", "--size", "1T"));
        Assert.Contains("already has", Rig.Fail(1, "volume", "create", "tank", "v", "--size", "1M"));
        Assert.Contains("no volume 'w'", Rig.Fail(1, "volume", "delete", "tank", "w", "--yes"));
        Assert.Contains("--yes", Rig.Fail(1, "volume", "delete", "tank", "v"));
        Assert.Contains("--force", Rig.Fail(1, "volume", "resize", "tank", "v", "--size", "1M"));

        Assert.Equal(before, Rig.Status().ToString());
        server?.Stop();
        await Rig.AssertHoldsAsync(data);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Force_cuts_data_off(bool served)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = served ? Rig.Serve() : null;

        Rig.Run("volume", "resize", "tank", "v", "--size", "1M", "--force");

        server?.Stop();
        await Rig.AssertHoldsAsync(data[..MiB]);
    }

    [Fact]
    public async Task A_volume_is_exported_from_its_creation_to_its_deletion()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();

        Assert.Contains(Rig.Uri("new"), Rig.Run("volume", "create", "tank", "new", "--size", "1M"));
        Rig.Upload(Noise(MiB), Rig.Uri("new"));
        Rig.AssertServes(Noise(MiB), Rig.Uri("new"));

        Rig.Run("volume", "delete", "tank", "new", "--yes");
        Assert.NotEqual(0, Tool.Try("nbdinfo", Rig.Uri("new")).ExitCode);
    }

    [Fact]
    public async Task A_volume_that_a_client_has_open_can_only_grow()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "v");

        Assert.Contains("1 NBD connection", Rig.Fail(1, "volume", "delete", "tank", "v", "--yes"));
        Assert.Contains("1 NBD connection", Rig.Fail(1, "volume", "resize", "tank", "v", "--size", "1M", "--force"));
        Rig.Run("volume", "resize", "tank", "v", "--size", "5M");

        var found = new byte[data.Length];
        await client.ReadAsync(0, found);
        AssertSameBytes(data, found);
        Rig.AssertServes([.. data, .. new byte[MiB]]);
    }

    [Theory]
    [InlineData("y\n", true)]
    [InlineData("n\n", false)]
    [InlineData("\n", false)]
    public async Task On_a_terminal_delete_asks_first(string answer, bool deletes)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));

        var typist = "printf %s \"$1\" | script --quiet --return --command \"'$0' volume delete tank v\" /dev/null";
        var result = Rig.Launch("TERM=dumb", "sh", "-c", typist, Rig.Program, answer).Finish();

        Assert.Contains("for good? [y/N]", result.Output);
        Assert.Equal(deletes ? 0 : 1, result.ExitCode);
        Assert.Equal(deletes ? [] : ["v"], Rig.Status().Each("volumes", "name"));
    }
}
