using System.Net;
using System.Net.Sockets;
using Motley.Nbd;

namespace Motley.Cli.Tests.Serving;

public class ServeTests : RigTest
{
    [Fact]
    public async Task By_default_it_listens_in_the_home_for_its_owner_alone()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Start("serve", "tank");
        var run = Path.Combine(Rig.Home, "run");

        Rig.AssertServes(data, server.AwaitLine($"nbd+unix:///v?socket={run}/tank.sock"));
        Assert.Equal("700\n600\n600", Tool.Run("stat", "--format=%a", run, $"{run}/tank.sock", $"{run}/tank.control"));

        server.Stop();
        Assert.Equal([$"{run}/tank.turn"], Directory.GetFiles(run));
        Assert.Contains("opened v", server.Errors);
    }

    [Fact]
    public async Task It_listens_on_loopback_and_on_a_socket_at_once()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));

        var server = Rig.Start("serve", "tank", "--listen", "localhost:0", "--socket", "odd & ends?.sock");

        Rig.AssertServes(data, server.AwaitLine("nbd://127.0.0.1:"));
        Rig.AssertServes(data, server.AwaitLine("nbd+unix:"));
    }

    [Theory]
    [InlineData("TERM")]
    [InlineData("INT")]
    public async Task A_signal_flushes_and_exits_0_while_a_client_is_connected(string signal)
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        var server = Rig.Serve();
        await using var client = await NbdClient.ConnectAsync(Rig.Socket, "v");
        await client.WriteAsync(1000, Noise(5000, seed: 2));

        server.Stop(signal);

        Noise(5000, seed: 2).CopyTo(data, 1000);
        await Rig.AssertHoldsAsync(data);
        Assert.False(File.Exists(Rig.Socket));
    }

    [Fact]
    public async Task A_bad_place_to_listen_fails_before_anything_is_changed()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();

        Assert.Contains("not a socket", Rig.Refuse("serve", "tank", "--socket", disks[0]));
        Assert.Contains("no folder", Rig.Refuse("serve", "tank", "--socket", "typo/s"));
        Assert.Contains("107", Rig.Refuse("serve", "tank", "--socket", new string('s', 108)));
        Assert.Contains("Another server", Rig.Refuse("serve", "tank", "--listen", $"{taken.LocalEndpoint}"));
    }

    [Fact]
    public async Task An_address_beyond_loopback_is_refused()
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess, "Only root can make a network where a mistake would reach nobody.");
        await Rig.MakePoolAsync(Rig.Disks(2));
        var before = Rig.Fingerprint();

        var result = Rig.Launch("unshare", "--net", Rig.Program, "serve", "tank", "--listen", "0.0.0.0:10809").Finish();

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("no TLS", result.Errors);
        Assert.Equal(before, Rig.Fingerprint());
    }

    [Fact]
    public async Task Of_servers_started_at_once_one_serves_and_the_others_say_so()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));

        var servers = Enumerable.Range(0, 3).Select(_ => Rig.Start("serve", "tank", "--socket", Rig.Socket)).ToList();

        Eventually.Holds(() => servers.Count(server => server.HasExited) >= 2, "two servers to give up");
        var winner = Assert.Single(servers, server => !server.HasExited);
        Assert.All(servers.Except([winner]), loser =>
        {
            Assert.Equal(1, loser.Finish().ExitCode);
            Assert.Contains($"already being served, by process {winner.Id}", loser.Errors);
        });
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task A_server_keeps_its_socket_from_another_pool_and_its_disks_from_another_home()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        await Rig.MakePoolAsync(Rig.Disks(2, "other"), name: "other", seed: 2);
        Tool.Run("cp", "--archive", Rig.Home, Rig.Folder["second"]);
        var server = Rig.Serve();

        Assert.Contains("Another server", Rig.Fail(1, "serve", "other", "--socket", Rig.Socket));
        Rig.Home = Rig.Folder["second"];
        Assert.Contains($"{server.Id}", Rig.Fail(1, "serve", "tank", "--force"));

        Rig.AssertServes(data);
    }

    [Theory]
    [InlineData("exec \"$@\" <&- >&- 2>&-")]
    [InlineData("exec \"$@\" >/dev/full 2>/dev/full")]
    [InlineData("mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; exec \"$@\" >&4 2>&4")]
    [InlineData("mkfifo pipe; exec 3<>pipe; head -c 65536 /dev/zero >&3; exec \"$@\" >&3 2>&3")]
    public async Task Streams_that_are_closed_full_broken_or_never_read_do_not_stop_it(string script)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Launch("sh", "-c", script, "sh", Rig.Program, "serve", "tank", "--socket", Rig.Socket);
        Eventually.Holds(() => Tool.Try("nbdinfo", Rig.Uri()).ExitCode == 0, "the server");

        server.Signal("HUP");
        Rig.Upload(Noise(4 * MiB, seed: 2));

        Assert.Equal(server.Id, (int)Rig.Status()["serverPid"]);
        server.Stop();
        await Rig.AssertHoldsAsync(Noise(4 * MiB, seed: 2));
    }

    [Fact]
    public async Task When_the_pool_stops_by_itself_it_says_why_and_exits_1()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);
        var server = Rig.Serve();
        Array.ForEach(disks, File.Delete);

        Assert.NotEqual(0, Tool.Try("qemu-io", "-f", "raw", "-c", "write 0 1M", Rig.Uri()).ExitCode);

        Assert.Equal(1, server.Finish().ExitCode);
        Assert.Contains("The pool has stopped", server.Errors);
        Assert.DoesNotContain("Everything written", server.Output);
        Assert.False(File.Exists(Rig.Socket));
    }
}
