using System.Net.Sockets;
using System.Text.Json;
using Microsoft.Extensions.Time.Testing;
using Motley.Cli.Control;
using Motley.Nbd.Listening;
using Motley.Primitives;

namespace Motley.Cli.Tests.Control;

/// <summary>On a starved machine either side may fall silent for any time, at any point of an exchange.</summary>
public class StarvationTests : RigTest
{
    private static readonly CreateVolume Create = new("w", MiB, null, IsThin: false);

    private RunFiles Files => new(Rig.Home, "tank");

    [Fact]
    public async Task A_command_that_is_long_in_asking_is_answered()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        Rig.Serve();
        using var command = Greet();

        await Task.Delay(ControlProtocol.Patience * 1.1);
        JsonSerializer.Serialize(command, Create, ControlJson.Default.ControlRequest);
        command.Socket.Shutdown(SocketShutdown.Send);

        Assert.Contains(ReplyOn(command).Report.Status.Volumes, volume => volume.Name == "w");
    }

    [Fact]
    public async Task A_server_that_stops_tells_a_command_that_has_not_finished_asking_to_ask_again()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve();
        using var command = Greet();
        command.Write("{\"$type\":"u8);

        server.Stop();

        Assert.Equal(ControlReply.NotTaken, ReplyOn(command));
    }

    [Fact]
    public async Task A_command_that_is_told_so_does_the_work_itself()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        Files.MakeFolder();
        Running command;
        using (var control = PrivateUnixSocket.Claim(Files.ControlSocket))
        {
            control.Socket.Listen();
            command = Rig.Start("volume", "create", "tank", "w", "--size", "1M");
            using var client = await control.Socket.AcceptAsync().WaitAsync(Eventually.Patience);
            client.Shutdown(SocketShutdown.Receive);
            client.Send(
                [ControlProtocol.Version, .. JsonSerializer.SerializeToUtf8Bytes(ControlReply.NotTaken, ControlJson.Default.ControlReply)]);
        }

        Assert.Equal((0, ""), (command.Finish().ExitCode, command.Errors));
        Assert.Equal(["v", "w"], Rig.Status().Each("volumes", "name"));
    }

    [Fact]
    public async Task A_command_waits_for_one_that_is_at_work_however_long_but_not_for_one_that_is_stopped()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        Files.MakeFolder();
        var holder = Rig.Launch("flock", "--no-fork", Files.Turn, "sh", "-c", "echo held; while :; do :; done");
        holder.AwaitLine("held");
        var access = new PoolAccess("tank", Rig.Options) { LongestIdleWait = TimeSpan.FromMilliseconds(100) };

        holder.Signal("STOP");
        Assert.Equal(MotleyError.Busy, (await Assert.ThrowsAsync<MotleyException>(() => access.CarryOutAsync(Create))).Error);

        holder.Signal("CONT");
        var command = access.CarryOutAsync(Create);
        await Task.Delay(8 * access.LongestIdleWait);
        holder.Kill();
        Assert.Contains((await command).Status.Volumes, volume => volume.Name == "w");
    }

    [Fact]
    public async Task Time_in_which_a_process_did_not_run_is_not_held_against_a_disk()
    {
        var (clock, disk, silentDisk) = (new FakeTimeProvider(), new TaskCompletionSource<int>(), new TaskCompletionSource<int>());
        var answer = disk.Task.WaitWhileRunningAsync(TimeSpan.FromSeconds(1), clock);
        var silence = silentDisk.Task.WaitWhileRunningAsync(TimeSpan.FromSeconds(1), clock);

        clock.Advance(TimeSpan.FromHours(1));
        disk.SetResult(7);

        Assert.Equal(7, await answer);
        Eventually.Holds(
            () =>
            {
                clock.Advance(TimeSpan.FromSeconds(1));
                return silence.IsCompleted;
            },
            "the timeout");
        await Assert.ThrowsAsync<TimeoutException>(() => silence);
    }

    private static ControlReply ReplyOn(NetworkStream command) => JsonSerializer.Deserialize(command, ControlJson.Default.ControlReply);

    private NetworkStream Greet()
    {
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(new UnixDomainSocketEndPoint(Files.ControlSocket));
        var stream = new NetworkStream(socket, ownsSocket: true);
        Assert.Equal(ControlProtocol.Version, stream.ReadByte());
        return stream;
    }
}
