using System.Net;
using System.Net.Sockets;

namespace Motley.Nbd.Tests;

public sealed class NbdServerTests : IAsyncDisposable
{
    private readonly MemoryExport _export = new MemoryExport("photos", 32 * MiB).FillWithNoise();
    private readonly TestServer _server;

    public NbdServerTests() => _server = new TestServer(_export);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_claimed_address_refuses_clients_until_it_is_started(bool tcp)
    {
        var listener = tcp
            ? NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0))
            : NbdListener.ClaimUnixSocket(_server.SocketPath + "2");
        var refusal = Assert.ThrowsAny<SocketException>(() => new RawClient(listener.EndPoint));
        Assert.Equal(SocketError.ConnectionRefused, refusal.SocketErrorCode);

        _server.Server.Start(listener);
        using var client = new RawClient(listener.EndPoint).Open(structured: true);
        client.Write(0, [1, 2, 3]);
        Assert.Equal([1, 2, 3], _server.Open().Read(0, 3));
    }

    [Fact]
    public async Task Tcp_clients_have_no_delay_and_are_given_up_when_they_die()
    {
        using var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0));
        listener.Listen();
        using var client = new RawClient(listener.EndPoint);
        using var accepted = await listener.AcceptAsync(CancellationToken.None);

        Assert.True(accepted.NoDelay);
        Assert.Equal(1, accepted.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive));
        Assert.Equal(30, accepted.GetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime));

        var userTimeoutMs = new byte[sizeof(int)];
        accepted.GetRawSocketOption(optionLevel: 6, optionName: 18, userTimeoutMs);
        Assert.Equal(300_000, BitConverter.ToInt32(userTimeoutMs));
    }

    [Fact]
    public async Task A_port_is_busy_while_it_is_served_and_free_straight_after()
    {
        var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0));
        var address = (IPEndPoint)listener.EndPoint;
        using var rival = NbdListener.ClaimTcp(address);
        _server.Server.Start(listener);
        using var client = new RawClient(address).Open(structured: false);

        Assert.Equal(MotleyError.Busy, Assert.Throws<MotleyException>(() => NbdListener.ClaimTcp(address)).Error);
        Assert.Equal(MotleyError.Busy, Assert.Throws<MotleyException>(rival.Listen).Error);

        await _server.Server.StopAsync();
        Eventually.True(() => Record.Exception(rival.Listen) is null);
    }

    [Fact]
    public void An_export_is_either_open_or_withheld()
    {
        RawClient[] clients = [_server.Open(), _server.Open(export: "photos")];
        Assert.Equal((2, 0), (_server.Server.ClientCount("photos"), _server.Server.ClientCount("other")));
        Assert.Null(_server.Server.TryWithhold("photos"));
        foreach (var client in clients)
        {
            client.Request(CmdDisc);
            client.AssertClosed();
        }

        var latecomer = _server.Connect().Greet();
        using (var withheld = _server.Server.TryWithhold("photos"))
        {
            Assert.NotNull(withheld);
            Assert.Equal(RepUnknown, latecomer.Go());
        }

        Assert.Equal(RepAck, latecomer.Go());
    }

    [Fact]
    public async Task Stopping_closes_idle_clients_at_once_and_removes_the_socket()
    {
        var (idle, greeted) = (_server.Open(), _server.Connect().Greet());
        await _server.Server.StopAsync().WaitAsync(Eventually.Patience);

        idle.AssertClosed();
        greeted.AssertClosed();
        Assert.False(Path.Exists(_server.SocketPath));
        using var late = NbdListener.ClaimUnixSocket(_server.SocketPath);
        Assert.Throws<ObjectDisposedException>(() => _server.Server.Start(late));
    }

    [Fact]
    public async Task Stopping_finishes_old_requests_and_refuses_new_ones()
    {
        var client = _server.Open();
        var release = _export.Hold(call => call.Kind == "write");
        var write = client.RequestWrite(0, [42]);
        Eventually.True(() => !_export.Calls.IsEmpty);

        var stopped = _server.Server.StopAsync();
        Eventually.True(() => client.Call(CmdRead, 0, 1).Error == EShutdown);
        Assert.False(stopped.IsCompleted);

        release.SetResult();
        Assert.Equal(0u, client.AnswerTo(write).Error);
        client.AssertClosed();
        await stopped.WaitAsync(Eventually.Patience);
    }

    [Fact]
    public void Stopping_gives_up_on_clients_that_never_read_or_never_finish()
    {
        foreach (var reader in new[] { _server.Open(structured: true), _server.Open(structured: false) })
        {
            reader.Request(CmdRead, 0, 32 * MiB);
            reader.Receive(1);
        }

        var writer = _server.Open();
        writer.Request(CmdWrite, 0, 32 * MiB);
        writer.Send(new byte[3 * MiB / 2]);

        var stopped = _server.Server.StopAsync();
        Eventually.True(() =>
        {
            _server.Time.Advance(NbdLimits.StopGrace);
            return stopped.IsCompletedSuccessfully;
        });
        Assert.Equal(0, _server.Server.ClientCount("photos"));
    }

    [Fact]
    public async Task Stopping_outlasts_a_call_to_the_export_even_after_hanging_up()
    {
        var client = _server.Open();
        var release = _export.Hold(_ => true);
        client.RequestWrite(0, [42]);
        Eventually.True(() => !_export.Calls.IsEmpty);

        var stopped = _server.Server.StopAsync();
        var hungUp = Task.Run(client.AssertClosed);
        Eventually.True(() =>
        {
            _server.Time.Advance(NbdLimits.StopGrace);
            return hungUp.IsCompleted;
        });
        await hungUp;
        Assert.False(stopped.IsCompleted);

        release.SetResult();
        await stopped.WaitAsync(Eventually.Patience);
        Assert.Equal(42, _export.Bytes[0]);
    }
}
