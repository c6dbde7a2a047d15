using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Motley.Nbd.Payloads;

namespace Motley.Nbd.Tests.Serving;

public sealed class BadClientTests : IAsyncDisposable
{
    private readonly MemoryExport _export = new MemoryExport("photos", 32 * MiB).FillWithNoise();
    private readonly TestServer _server;

    public BadClientTests() => _server = new TestServer(_export);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Fact]
    public void Garbage_ends_its_own_connection_after_the_replies_that_are_due()
    {
        var (bystander, client) = (_server.Open(), _server.Open());
        var read = client.Request(CmdRead, 0, 10);
        client.Send(Noise(100));

        Assert.Equal(_export.Bytes[..10], client.AnswerTo(read).Data);
        client.AssertClosed();
        Assert.Equal(_export.Bytes[..10], bystander.Read(0, 10));
        Assert.Contains(_server.Log, entry => entry.Message.Contains("not a request"));
    }

    [Theory]
    [InlineData((32 * MiB) + 1)]
    [InlineData(uint.MaxValue)]
    public void An_oversized_write_ends_the_connection_unread(uint lengthBytes)
    {
        var client = _server.Open();
        client.Request(CmdWrite, 0, lengthBytes);

        client.AssertClosed();
        Assert.Empty(_export.Calls);
    }

    [Theory]
    [InlineData(8 * KiB, 0)]
    [InlineData(3 * MiB, 1)]
    public void A_write_that_is_cut_short_fails_and_only_whole_pieces_are_written(int lengthBytes, int wholePieces)
    {
        var client = _server.Open();
        var write = client.Request(CmdWrite, 0, (uint)lengthBytes);
        client.Send(new byte[lengthBytes / 2]);
        client.StopSending();

        Assert.Equal(EIo, client.AnswerTo(write).Error);
        client.AssertClosed();
        Assert.Equal(Enumerable.Repeat(new Call("write", 0, MiB), wholePieces), _export.Calls);
    }

    [Fact]
    public void Stalled_clients_on_every_other_connection_hold_up_nobody_and_memory_stays_bounded()
    {
        for (var i = 0; i < NbdLimits.Connections - 1; i++)
        {
            Stall(_server.Open(structured: i % 2 == 0), way: i % 3);
        }

        Eventually.True(() => ChunksSeen() >= (NbdLimits.Connections / 3) + NbdLimits.SharedChunks);
        var client = _server.Open(structured: false);
        var data = Noise(32 * MiB, seed: 2);

        Assert.Equal(0u, client.Write(0, data).Error);
        AssertSameBytes(data, client.Read(0, data.Length));
        Assert.InRange(ChunksSeen(), 0, NbdLimits.Connections + NbdLimits.SharedChunks);

        static void Stall(RawClient client, int way)
        {
            if (way == 0)
            {
                client.Request(CmdRead, 0, 32 * MiB);
                client.Request(CmdRead, 0, 32 * MiB);
            }
            else if (way == 1)
            {
                client.Request(CmdWrite, 0, 32 * MiB);
                client.Send(new byte[1000]);
            }
            else
            {
                client.Send([0x25, 0x60, 0x95]);
            }
        }
    }

    [Fact]
    public void The_limits_add_up_to_96_mebibytes() => Assert.Equal(
        96 * MiB,
        (NbdLimits.Connections * (Chunk.SizeBytes + (2 * NbdLimits.SocketBufferBytes))) + (NbdLimits.SharedChunks * Chunk.SizeBytes));

    [Fact]
    public void Clients_that_vanish_in_mid_reply_give_their_memory_back()
    {
        for (var i = 0; i < 30; i++)
        {
            using (var client = _server.Open(structured: i % 2 == 0))
            {
                client.Request(CmdRead, 0, i % 3 == 0 ? 32u * MiB : 4u * MiB);
                client.Receive(100);
            }

            Eventually.True(() => _server.Server.ClientCount("photos") == 0);
        }

        Assert.InRange(ChunksSeen(), 1, 1 + (NbdLimits.SharedChunks / 2));
    }

    [Fact]
    public void Requests_over_the_limit_wait_their_turn()
    {
        const int count = NbdLimits.RequestsInFlight + 20;
        var (client, bystander) = (_server.Open(), _server.Open());
        var release = _export.Hold(call => call.Kind == "trim");
        for (var i = 0; i < count; i++)
        {
            client.Request(CmdTrim, i, 1);
        }

        Eventually.True(() => _export.Calls.Count >= NbdLimits.RequestsInFlight);
        bystander.Read(0, 16 * MiB);
        Assert.Equal(NbdLimits.RequestsInFlight, _export.Calls.Count(call => call.Kind == "trim"));

        release.SetResult();
        Assert.All(Enumerable.Range(0, count), _ => Assert.Equal(0u, client.NextAnswer().Error));
    }

    [Fact]
    public void A_client_may_send_a_full_window_before_it_reads_anything()
    {
        var client = _server.Open();
        for (var i = 0; i < NbdLimits.RequestsInFlight / 2; i++)
        {
            client.Request(CmdRead, 0, 64 * KiB);
            client.RequestWrite(MiB, new byte[64 * KiB]);
        }

        Assert.All(Enumerable.Range(0, NbdLimits.RequestsInFlight), _ => Assert.Equal(0u, client.NextAnswer().Error));
    }

    [Fact]
    public void A_connection_over_the_limit_is_closed_until_another_leaves()
    {
        var clients = Enumerable.Range(0, NbdLimits.Connections).Select(_ => _server.Open()).ToList();
        _server.Connect().AssertClosed();

        clients[0].Request(CmdDisc);
        clients[0].AssertClosed();
        Assert.Equal(_export.Bytes[..4], _server.Open().Read(0, 4));
    }

    [Fact]
    public void Clients_that_reset_before_they_are_accepted_do_not_stop_the_listener()
    {
        var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0));
        listener.Listen();
        for (var i = 0; i < 10; i++)
        {
            using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            socket.LingerState = new LingerOption(enable: true, seconds: 0);
            socket.Connect(listener.EndPoint);
        }

        _server.Server.Start(listener);
        using var client = new RawClient(listener.EndPoint).Open(structured: true);
        Assert.Equal(_export.Bytes[..4], client.Read(0, 4));
    }

    private int ChunksSeen() =>
        _export.Buffers.Select(buffer => MemoryMarshal.TryGetArray(buffer, out var array) ? array.Array : null).Distinct().Count();
}
