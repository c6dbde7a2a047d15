using System.Net;

namespace Motley.Nbd.Tests;

/// <summary>The client against Motley's own server.</summary>
public sealed class NbdClientTests : IAsyncDisposable
{
    private readonly MemoryExport _export = new("photos", 40 * MiB);
    private readonly TestServer _server;

    public NbdClientTests() => _server = new TestServer(_export);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Fact]
    public async Task A_call_may_be_unaligned_and_longer_than_any_payload()
    {
        await using var client = await ConnectAsync();
        var (data, read) = (Noise((33 * MiB) + 5), new byte[(33 * MiB) + 5]);
        await client.WriteAsync(777, data);
        await client.ReadAsync(777, read);

        Assert.Equal(40 * MiB, client.SizeBytes);
        AssertSameBytes(data, _export.Bytes.AsSpan(777, data.Length));
        AssertSameBytes(data, read);
    }

    [Fact]
    public async Task Trim_and_flush_reach_the_export_over_tcp()
    {
        var listener = NbdListener.ClaimTcp(new IPEndPoint(IPAddress.Loopback, 0));
        _server.Server.Start(listener);
        await using var client = await NbdClient.ConnectAsync(listener.EndPoint, "photos");
        await client.TrimAsync(5, 39 * MiB);
        await client.FlushAsync();

        Assert.Equal([new Call("trim", 5, 39 * MiB), new Call("flush")], _export.Calls);
    }

    [Fact]
    public async Task Overlapping_calls_each_get_their_own_reply()
    {
        await using var client = await ConnectAsync();
        var release = _export.FillWithNoise().Hold(call => call.OffsetBytes == 0);
        var first = new byte[1000];
        var slow = client.ReadAsync(0, first);

        await Task.WhenAll(Enumerable.Range(1, 2 * NbdLimits.RequestsInFlight).Select(i => Task.Run(async () =>
        {
            var (data, read) = (Noise(5000, seed: i), new byte[5000]);
            await client.WriteAsync(i * 5000, data);
            await client.ReadAsync(i * 5000, read);
            AssertSameBytes(data, read);
        })));
        Assert.False(slow.IsCompleted);

        release.SetResult();
        await slow;
        AssertSameBytes(_export.Bytes.AsSpan(0, 1000), first);
    }

    [Theory]
    [InlineData(MotleyError.NoSpace)]
    [InlineData(MotleyError.InvalidArgument)]
    [InlineData(MotleyError.Unavailable)]
    public async Task An_error_keeps_its_kind_and_the_connection(MotleyError error)
    {
        await using var client = await ConnectAsync();
        _export.Fail(error, call => call.OffsetBytes == 0);

        await Failure.AssertAsync(error, client.WriteAsync(0, new byte[10]));
        await Failure.AssertAsync(error, client.ReadAsync(0, new byte[10]));
        await client.WriteAsync(1, new byte[] { 42 });
        Assert.Equal(42, _export.Bytes[1]);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData((7 * MiB) + 1)]
    [InlineData(long.MaxValue)]
    public async Task A_range_that_does_not_fit_changes_nothing(long offsetBytes)
    {
        await using var client = await ConnectAsync();

        await Failure.AssertAsync(MotleyError.InvalidArgument, client.WriteAsync(offsetBytes, new byte[33 * MiB]));
        Assert.Empty(_export.Calls);
    }

    [Fact]
    public async Task A_missing_export_or_server_is_named()
    {
        var nowhere = _server.Folder["none"];

        Assert.Contains("'films'", await Failure.AssertAsync(MotleyError.NotFound, ConnectAsync("films")));
        Assert.Contains(
            $"{nowhere}. Nothing is listening",
            await Failure.AssertAsync(MotleyError.Unavailable, NbdClient.ConnectAsync(nowhere, "photos")));
    }

    [Fact]
    public async Task Disconnecting_finishes_old_calls_and_frees_the_export()
    {
        await using var client = await ConnectAsync();
        var release = _export.Hold(_ => true);
        var write = client.WriteAsync(0, new byte[] { 42 });
        Eventually.True(() => !_export.Calls.IsEmpty);

        var left = client.DisconnectAsync();
        release.SetResult();
        await write;
        await left.WaitAsync(Eventually.Patience);

        Assert.Equal((42, 0), (_export.Bytes[0], _server.Server.ClientCount("photos")));
        await Failure.AssertAsync(MotleyError.Closed, client.FlushAsync());
    }

    private Task<NbdClient> ConnectAsync(string export = "photos") => NbdClient.ConnectAsync(_server.SocketPath, export);
}
