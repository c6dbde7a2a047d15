using System.Net.Sockets;
using System.Text;

namespace Motley.Cli.Tests.Watching;

public class ServiceManagerTests : RigTest
{
    [Fact]
    public async Task A_server_says_when_clients_can_connect_how_the_pool_is_and_when_it_stops()
    {
        var disks = Rig.Disks(3);
        await Rig.MakePoolAsync(disks);
        using var manager = Listen(Rig.Folder["notify me"]);

        var server = Serve(Rig.Folder["notify me"]);

        Assert.Equal("READY=1\nSTATUS=tank is healthy: every disk is in service.\n", Receive(manager));
        using (var client = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified))
        {
            client.Connect(new UnixDomainSocketEndPoint(Rig.Socket));
            Assert.StartsWith("NBDMAGIC", Receive(client));
        }

        File.Delete(disks[0]);
        Assert.StartsWith("STATUS=tank is degraded: 1 of 3 disks is out of service", Receive(manager));
        server.Stop();
        Assert.StartsWith("STOPPING=1\nSTATUS=", Receive(manager));
    }

    [Fact]
    public async Task A_pool_that_cannot_open_is_never_ready_and_its_paths_stay_on_one_line()
    {
        var (disk, name) = (Rig.Disk("a\nREADY=1"), $"motley-test-{Guid.NewGuid():N}");
        await Rig.MakePoolAsync([disk], "stripe");
        File.Delete(disk);
        using var manager = Listen($"\0{name}");

        Assert.Equal(1, Serve($"@{name}").Finish().ExitCode);

        Assert.Matches(@"\ASTATUS=No disk of pool 'tank'.*a\\x0aREADY=1.*\n\z", Receive(manager));
        Assert.Equal(0, manager.Available);
    }

    [Fact]
    public async Task A_socket_that_is_not_there_costs_one_warning()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));

        var server = Serve(Rig.Folder["nobody"]);

        server.AwaitLine("nbd+unix:");
        Rig.AssertServes(data);
        server.Stop();
        Assert.Single(server.Errors.Split('\n'), line => line.Contains("unset NOTIFY_SOCKET"));
    }

    private static Socket Listen(string address)
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        socket.Bind(new UnixDomainSocketEndPoint(address));
        return socket;
    }

    private static string Receive(Socket socket)
    {
        var message = new byte[4096];
        socket.ReceiveTimeout = (int)Eventually.Patience.TotalMilliseconds;
        return Encoding.UTF8.GetString(message, 0, socket.Receive(message));
    }

    private Running Serve(string address) => Rig.Launch($"NOTIFY_SOCKET={address}", Rig.Program, "serve", "tank", "--socket", Rig.Socket);
}
