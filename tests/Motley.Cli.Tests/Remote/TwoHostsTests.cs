namespace Motley.Cli.Tests.Remote;

/// <summary>Two homes stand for two hosts, which share nothing but the servers.</summary>
public class TwoHostsTests : RigTest
{
    [Fact]
    public async Task A_second_host_is_refused_while_the_first_has_the_pool_and_gets_it_afterwards()
    {
        string[] uris = [.. Rig.Disks(2).Select(file => DiskServer.Nbdkit(Rig, file).Uri)];
        var data = await Rig.MakePoolAsync(uris, "mirror");
        var first = Rig.Serve();
        Rig.Home = Rig.Folder["second"];

        Assert.Contains($"is in use by process {first.Id} on", Rig.Fail(1, ["import", .. uris]));
        Assert.Contains("is in use", Rig.Fail(1, "create", "other", uris[0], "--force"));
        Rig.AssertServes(data);

        first.Stop();
        Rig.Run(["import", .. uris]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_host_that_wakes_after_another_has_used_the_pool_writes_nothing()
    {
        var files = Rig.Disks(2);
        string[] uris = [.. files.Select(file => DiskServer.Nbdkit(Rig, file).Uri)];
        await Rig.MakePoolAsync(uris, "mirror");
        var first = Rig.Serve();
        first.Signal("STOP");
        Rig.Home = Rig.Folder["second"];
        var data = Noise(4 * MiB, seed: 2);
        await using (var pool = await Pool.ImportAsync((await Pool.FindAsync(uris, Rig.Options))[0], Rig.Options))
        {
            await pool.GetVolume("v").WriteAsync(0, data);
        }

        var before = Rig.Fingerprint();
        first.Signal("CONT");
        Tool.Try("qemu-io", "-f", "raw", "-c", "write 0 1M", "-c", "flush", Rig.Uri());

        Assert.Equal(1, first.Finish().ExitCode);
        Assert.Equal(before, Rig.Fingerprint());
        await Rig.AssertHoldsAsync(data);
    }
}
