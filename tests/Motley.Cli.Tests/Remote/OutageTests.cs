namespace Motley.Cli.Tests.Remote;

/// <summary>A pool on four hosts, each with one disk behind nbdkit and one behind qemu-nbd.</summary>
public class OutageTests : RigTest
{
    [Theory]
    [InlineData("killed", "parity1")]
    [InlineData("frozen", "mirror")]
    public async Task No_flushed_write_is_lost_when_a_host_goes_under_load_and_it_catches_up_when_it_returns(string fate, string scheme)
    {
        var servers = Rig.Disks(8).Select((file, index) => index % 2 == 0 ? DiskServer.Forgetful(Rig, file) : DiskServer.Qemu(Rig, file))
            .ToArray();
        string[] uris = [.. servers.Select((server, index) => index < 2 ? $"{server.Uri}?x-timeout=4" : server.Uri)];
        Rig.Run(["create", "tank", .. uris[..2]]);
        Array.ForEach(uris[..2], uri => Rig.Run("disk", "set", "tank", uri, "--domain", "host0"));
        foreach (var (index, pair) in uris.Chunk(2).Index().Skip(1))
        {
            Rig.Run(["disk", "add", "tank", .. pair, "--domain", $"host{index}"]);
        }

        Rig.Run("volume", "create", "tank", "v", "--size", "max", "--scheme", scheme);
        Assert.Equal(1, (int)Rig.Status().Volume()["domainFailuresTolerated"]);
        var motley = Rig.Serve();
        var load = new Load(Rig.Socket);
        load.AwaitFlushes(30);

        Array.ForEach(servers[..2], fate == "killed" ? server => server.Kill() : server => server.Freeze());
        Eventually.Holds(() => Rig.Status().Each("disks", "state") is ["missing", "missing", ..], "the loss to be noticed");
        load.AwaitFlushes(60);
        Assert.Equal("degraded", Rig.Status().State());

        Array.ForEach(servers[..2], fate == "killed" ? server => server.Start() : server => server.Thaw());
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the host to catch up");
        Assert.Contains("is healthy", Rig.Run("scrub", "tank"));
        Assert.All(Rig.Status().Each("disks", "checksumErrors"), errors => Assert.Equal("0", errors));
        load.AwaitFlushes(5);

        // Only the host that caught up can now stand in for the one that goes with the pool's own.
        motley.Kill();
        Array.ForEach(servers[2..4], server => server.Kill());
        await load.AssertNothingFlushedIsLostAsync(async () =>
        {
            await using var pool = await Pool.OpenAsync("tank", Rig.Options);
            var found = new byte[Load.SizeBytes];
            await pool.GetVolume("v").ReadAsync(0, found);
            return found;
        });
    }

    [Fact]
    public async Task A_pool_opens_and_is_described_while_servers_are_frozen_or_gone()
    {
        var servers = Array.ConvertAll(Rig.Disks(5), file => DiskServer.Nbdkit(Rig, file));
        string[] uris = [.. servers.Select((server, index) => index < 2 ? $"{server.Uri}?x-timeout=3" : server.Uri)];
        var data = await Rig.MakePoolAsync(uris, "parity3");
        Array.ForEach(servers[..2], server => server.Freeze());
        servers[2].Kill();

        var status = Rig.Status();
        Assert.Equal(["missing", "missing", "missing", "online", "online"], status.Each("disks", "state"));
        Assert.Contains("did not answer in 3 s", (string)status.Disk(uris[0])["problem"]);
        Assert.Contains("Nothing is listening", (string)status.Disk(uris[2])["problem"]);
        await Rig.AssertHoldsAsync(data);
    }
}
