using System.Net.Sockets;
using System.Text;
using Motley.Cli.Control;
using Motley.Nbd.Listening;

namespace Motley.Cli.Tests.Control;

public class PoolAccessTests : RigTest
{
    private RunFiles Files => new(Rig.Home, "tank");

    [Fact]
    public async Task A_home_too_long_for_a_socket_address_works()
    {
        Rig.Home = Path.Combine(Rig.Folder[new string('h', 200)], "home");
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Start("serve", "tank");

        Rig.AssertServes(data, server.AwaitLine("nbd+unix:"));
        Assert.Contains("served at", Rig.Run("volume", "create", "tank", "w", "--size", "1M"));

        server.Stop();
        Assert.False(File.Exists(Files.ControlSocket) || File.Exists(Files.NbdSocket));
    }

    [Fact]
    public async Task The_sockets_of_a_killed_server_are_in_nobodys_way()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        Rig.Serve().Kill();
        Assert.True(File.Exists(Files.ControlSocket) && File.Exists(Rig.Socket));

        Assert.Null(Rig.Status()["serverPid"]);
        Rig.Run("volume", "create", "tank", "w", "--size", "1M");

        Assert.Equal(Rig.Serve().Id, (int)Rig.Status()["serverPid"]);
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task Commands_at_once_all_succeed_while_a_server_starts_and_stops()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        List<Running> commands = [Create("a"), Create("b"), Rig.Start("status", "tank")];

        var server = Rig.Serve();
        commands.AddRange([Create("c"), Create("d")]);
        Eventually.Holds(() => commands[3].HasExited || commands[4].HasExited, "a command to end");
        commands.Add(Create("e"));
        server.Stop();

        Assert.All(commands, command => Assert.Equal((0, ""), (command.Finish().ExitCode, command.Errors)));
        Assert.Equal(["a", "b", "c", "d", "e", "v"], Rig.Status().Each("volumes", "name").Order());
        await Rig.AssertHoldsAsync(data);

        Running Create(string name) => Rig.Start("volume", "create", "tank", name, "--size", "1M");
    }

    [Fact]
    public async Task A_command_that_a_stopping_server_hangs_up_on_waits_for_its_turn()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        Running command;
        using (Files.TryTakeTurn())
        using (var control = Listen())
        {
            command = Rig.Start("volume", "create", "tank", "w", "--size", "1M");

            // The second call shows that it has found the turn taken, and has not given up.
            (await AcceptAsync(control)).Dispose();
            (await AcceptAsync(control)).Dispose();
        }

        Assert.Equal(0, command.Finish().ExitCode);
        Assert.Equal(["v", "w"], Rig.Status().Each("volumes", "name"));
    }

    [Theory]
    [InlineData(ControlProtocol.Version, "went away before it answered")]
    [InlineData(ControlProtocol.Version + 1, "another version")]
    public async Task A_change_that_a_server_may_have_taken_is_never_made_a_second_time(byte greeting, string expected)
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var before = Rig.Fingerprint();
        using var control = Listen();
        var command = Rig.Start("volume", "delete", "tank", "v", "--yes");

        using (var client = await AcceptAsync(control))
        {
            client.Send([greeting]);
        }

        Assert.Equal(1, command.Finish().ExitCode);
        Assert.Contains(expected, command.Errors);
        Assert.Equal(before, Rig.Fingerprint());
    }

    [Fact]
    public async Task Nonsense_and_silence_on_the_control_socket_hold_up_nobody()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve();
        using var silent = Connect();
        foreach (var nonsense in (string[])["", "null", "{}", "{\"$type\":\"later\"}", "{\"$type\":\"deleteVolume\"}"])
        {
            using var client = new NetworkStream(Connect(), ownsSocket: true);
            client.Write(Encoding.UTF8.GetBytes(nonsense));
            client.Socket.Shutdown(SocketShutdown.Send);
            Assert.Contains("no such request", await new StreamReader(client).ReadToEndAsync());
        }

        Assert.Equal(server.Id, (int)Rig.Status()["serverPid"]);

        Socket Connect()
        {
            var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            socket.Connect(new UnixDomainSocketEndPoint(Files.ControlSocket));
            return socket;
        }
    }

    [Fact]
    public async Task While_a_server_is_frozen_status_reads_the_disks_and_a_change_gives_up_for_good()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve();
        server.Signal("STOP");

        var delete = Rig.Start("volume", "delete", "tank", "v", "--yes");
        Assert.StartsWith("tank is healthy.\nA command or a server has the pool and does not answer", Rig.Run("status", "tank"));
        Assert.Equal(1, delete.Finish().ExitCode);
        Assert.Contains("Nothing was changed", delete.Errors);

        server.Signal("CONT");
        Assert.Equal(["v"], Rig.Status().Each("volumes", "name"));
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task Status_needs_no_turn_but_a_change_does()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        File.WriteAllText(Path.Combine(Rig.Home, "run"), "in the way");

        Assert.Equal("healthy", Rig.Status().State());
        Assert.Contains("MOTLEY_HOME", Rig.Refuse("volume", "create", "tank", "w", "--size", "1M"));
    }

    private static Task<Socket> AcceptAsync(PrivateUnixSocket control) =>
        control.Socket.AcceptAsync().WaitAsync(Eventually.Patience);

    private PrivateUnixSocket Listen()
    {
        Files.MakeFolder();
        var control = PrivateUnixSocket.Claim(Files.ControlSocket);
        control.Socket.Listen();
        return control;
    }
}
