using static Motley.Nbd.Tests.Fixtures.RawClient;

namespace Motley.Nbd.Tests.Dialing;

public sealed class BadServerTests : IDisposable
{
    private readonly ScriptedServer _server = new();

    public void Dispose() => _server.Dispose();

    [Fact]
    public async Task Another_protocol_is_not_taken_for_nbd()
    {
        _server.Send([.. "HTTP/1.1 400 Bad Request\r\n"u8]);
        Assert.Contains("does not speak", await Failure.AssertAsync(MotleyError.Unavailable, _server.Connecting));
    }

    [Fact]
    public async Task A_server_that_hangs_up_in_the_handshake_is_said_to_have()
    {
        _server.HangUp();
        Assert.Contains("closed the connection", await Failure.AssertAsync(MotleyError.Unavailable, _server.Connecting));
    }

    [Fact]
    public async Task A_silent_server_can_be_given_up_on()
    {
        using var patience = new CancellationTokenSource();
        using var silent = new ScriptedServer(patience.Token);
        silent.Greet();
        await patience.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => silent.Connecting);
        Assert.Throws<EndOfStreamException>(() => silent.Receive(1));
    }

    [Fact]
    public async Task A_refusal_is_answered_with_abort_and_quoted_as_plain_text()
    {
        _server.Greet();
        _server.ReplyToGo(RepUnsupported, [.. "no\e[2J"u8]);

        Assert.EndsWith(@"no\u001b[2J", await Failure.AssertAsync(MotleyError.Refused, _server.Connecting));
        Assert.Equal([.. "IHAVEOPT"u8, .. U32(OptAbort), .. U32(0)], _server.Receive(16));
    }

    [Fact]
    public async Task An_oversized_option_reply_is_not_waited_for()
    {
        _server.Greet();
        _server.Send([.. U64(0x3e889045565a9), .. U32(OptGo), .. U32(RepInfo), .. U32(uint.MaxValue)]);

        await Failure.AssertAsync(MotleyError.Unavailable, _server.Connecting);
    }

    [Theory]
    [InlineData(-1, 1, MiB)]
    [InlineData(MiB, 1, 0)]
    [InlineData(MiB, 0, MiB)]
    [InlineData(MiB, 3, 3 * MiB)]
    [InlineData(MiB, 128 * KiB, MiB)]
    [InlineData(MiB, 4096, 5000)]
    public async Task Impossible_sizes_are_refused(long sizeBytes, long minimumBytes, long maximumBytes)
    {
        _server.Greet();
        _server.Offer(sizeBytes, minimumBytes, maximumBytes);

        Assert.Contains("size", await Failure.AssertAsync(MotleyError.Unavailable, _server.Connecting));
    }

    [Fact]
    public async Task What_the_server_does_not_offer_is_refused_and_never_pretended()
    {
        await using var client = await _server.OpenAsync();

        await Failure.AssertAsync(MotleyError.Refused, client.FlushAsync());
        await Failure.AssertAsync(MotleyError.Refused, client.TrimAsync(0, 1));
    }

    [Theory]
    [InlineData("garbage")]
    [InlineData("unknown cookie")]
    [InlineData("half a payload")]
    public async Task A_broken_reply_fails_every_call_from_then_on(string fault)
    {
        await using var client = await _server.OpenAsync();
        Task[] calls = [client.ReadAsync(0, new byte[2]).AsTask(), client.ReadAsync(2, new byte[2]).AsTask()];
        var (cookie, _) = (_server.Expect(CmdRead), _server.Expect(CmdRead));
        switch (fault)
        {
            case "garbage":
                _server.Send([.. Noise(8), .. U64(cookie), 1, 2]);
                break;
            case "unknown cookie":
                _server.Reply(~cookie, error: 0, 1, 2);
                break;
            default:
                _server.Reply(cookie, error: 0, 1);
                _server.HangUp();
                break;
        }

        await Task.WhenAll(calls.Select(call => Failure.AssertAsync(MotleyError.Unavailable, call)));
        await Failure.AssertAsync(MotleyError.Unavailable, client.ReadAsync(0, new byte[2]));
    }

    [Fact]
    public async Task A_server_that_is_shutting_down_is_left()
    {
        await using var client = await _server.OpenAsync();
        var read = client.ReadAsync(0, new byte[2]);
        _server.Reply(_server.Expect(CmdRead), EShutdown);

        await Failure.AssertAsync(MotleyError.Closed, read);
        _server.Expect(CmdDisc);
    }

    [Fact]
    public async Task Disposing_ends_the_calls_that_a_hung_server_neither_answers_nor_reads()
    {
        var client = await _server.OpenAsync(sizeBytes: 32 * MiB, maximumBytes: uint.MaxValue);
        Task[] calls = [client.ReadAsync(0, new byte[2]).AsTask(), client.WriteAsync(0, new byte[32 * MiB]).AsTask()];
        _server.Expect(CmdRead);
        _server.Expect(CmdWrite);
        await client.DisposeAsync();

        await Task.WhenAll(calls.Select(call => Failure.AssertAsync(MotleyError.Closed, call)));
    }
}
