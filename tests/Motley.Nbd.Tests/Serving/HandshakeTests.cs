using Microsoft.Extensions.Logging;
using static Motley.Nbd.Tests.Fixtures.RawClient;

namespace Motley.Nbd.Tests.Serving;

public sealed class HandshakeTests : IAsyncDisposable
{
    private const int Features = 0b1001_0110_1101;
    private const int DontFragment = 0b1000_0000;

    private readonly MemoryExport _photos = new MemoryExport("photos", MiB).FillWithNoise();
    private readonly MemoryExport _scratch = new("scratch", 8 * KiB);
    private readonly TestServer _server;

    public HandshakeTests() => _server = new TestServer(_photos, _scratch);

    public static TheoryData<uint, byte[]> MalformedOptions => new()
    {
        { OptList, [0] },
        { OptStructuredReply, [0] },
        { OptGo, [] },
        { OptGo, [.. U32(uint.MaxValue), 0, 0] },
        { OptGo, [.. Counted("photos"), .. U16(2), .. U16(3)] },
        { OptInfo, [.. Counted("photos"), .. U16(0), 7] },
        { OptListMetaContext, [.. Counted("photos"), .. U32(uint.MaxValue)] },
        { OptListMetaContext, [.. Counted("photos"), .. U32(1), .. U32(9), 1] },
        { OptSetMetaContext, [.. Counted("photos"), .. U32(1), .. Counted("base:allocation")] },
    };

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Fact]
    public void List_names_the_exports_of_the_moment()
    {
        var client = _server.Connect().Greet();
        Assert.Equal([Counted("photos"), Counted("scratch"), []], client.Ask(OptList, []).Select(reply => reply.Data));

        _server.Exports = () => [_scratch];
        Assert.Equal([Counted("scratch"), []], client.Ask(OptList, []).Select(reply => reply.Data));
    }

    [Fact]
    public void Info_gives_size_features_block_sizes_and_the_real_name_without_opening()
    {
        _server.Exports = () => [_photos];
        var replies = _server.Connect().Greet().Ask(OptInfo, [.. Counted(""), .. U16(3), .. U16(1), .. U16(3), .. U16(999)]);

        Assert.Equal([RepInfo, RepInfo, RepInfo, RepAck], replies.Select(reply => reply.Type));
        Assert.Equal([0, 0, .. U64(MiB), .. U16(Features)], replies[0].Data);
        Assert.Equal([0, 3, .. U32(1), .. U32(4096), .. U32(32 * MiB)], replies[1].Data);
        Assert.Equal([0, 1, .. "photos"u8], replies[2].Data);
        Assert.Equal(0, _server.Server.ClientCount("photos"));
    }

    [Fact]
    public void Dont_fragment_is_offered_once_replies_are_structured()
    {
        var client = _server.Connect().Greet();
        client.Ask(OptStructuredReply, []);
        Assert.Equal(U16(Features | DontFragment), client.Ask(OptGo, [.. Counted("photos"), 0, 0])[0].Data[10..]);
    }

    [Theory]
    [InlineData(0, 124)]
    [InlineData(1, 124)]
    [InlineData(3, 0)]
    public void Export_name_opens_an_export_with_the_agreed_padding(uint clientFlags, int paddingBytes)
    {
        var client = _server.Connect().Greet(clientFlags);
        client.SendOption(OptExportName, [.. "photos"u8]);

        Assert.Equal([.. U64(MiB), .. U16(Features), .. new byte[paddingBytes]], client.Receive(10 + paddingBytes));
        Assert.Equal(_photos.Bytes[5..15], client.Read(5, 10));
    }

    [Theory]
    [InlineData("")]
    [InlineData("Photos")]
    public void An_unknown_or_ambiguous_name_is_refused(string name)
    {
        var client = _server.Connect().Greet();
        Assert.Equal(RepUnknown, client.Go(name));
        Assert.Equal(RepUnknown, client.AskContexts(OptListMetaContext, name)[^1].Type);

        client.SendOption(OptExportName, Counted(name)[4..]);
        client.AssertClosed();
    }

    [Fact]
    public void Abort_is_acknowledged()
    {
        var client = _server.Connect().Greet();
        Assert.Equal(RepAck, Assert.Single(client.Ask(OptAbort, [1, 2])).Type);
        client.AssertClosed();
    }

    [Theory]
    [InlineData(OptStartTls)]
    [InlineData(uint.MaxValue)]
    public void An_unknown_option_is_refused_and_the_handshake_goes_on(uint option)
    {
        var client = _server.Connect().Greet();
        Assert.Equal(RepUnsupported, Assert.Single(client.Ask(option, Noise(NbdLimits.OptionBytes))).Type);
        Assert.Equal(RepAck, client.Go("photos"));
    }

    [Theory]
    [MemberData(nameof(MalformedOptions))]
    public void An_invalid_option_is_refused_and_the_handshake_goes_on(uint option, byte[] data)
    {
        var client = _server.Connect().Greet();
        Assert.Equal(RepInvalid, Assert.Single(client.Ask(option, data)).Type);
        Assert.Equal(RepAck, client.Go("photos"));
    }

    [Theory]
    [InlineData(NbdLimits.OptionBytes + 1)]
    [InlineData(uint.MaxValue)]
    public void An_oversized_option_ends_the_connection(long claimedBytes)
    {
        var client = _server.Connect().Greet();
        Assert.Equal(RepTooBig, Assert.Single(client.Ask(OptGo, [], claimedBytes)).Type);
        client.AssertClosed();
    }

    [Fact]
    public void Unknown_client_flags_or_a_wrong_magic_end_the_connection()
    {
        _server.Connect().Greet(flags: 7).AssertClosed();

        var client = _server.Connect().Greet();
        client.Send(Noise(16));
        client.AssertClosed();
    }

    [Theory]
    [InlineData(OptListMetaContext, true)]
    [InlineData(OptListMetaContext, true, "base:")]
    [InlineData(OptListMetaContext, false, "qemu:", "base:other")]
    [InlineData(OptSetMetaContext, false)]
    [InlineData(OptSetMetaContext, false, "base:")]
    [InlineData(OptSetMetaContext, true, "x-other:a", "base:allocation", "base:allocation")]
    public void Wildcards_list_contexts_but_never_select_them(uint option, bool matches, params string[] queries)
    {
        var client = _server.Connect().Greet();
        client.Ask(OptStructuredReply, []);
        var replies = client.AskContexts(option, "photos", queries);
        client.Go("photos");

        Assert.Equal(RepAck, replies[^1].Type);
        Assert.Equal(matches ? [[.. "base:allocation"u8]] : [], replies.SkipLast(1).Select(reply => reply.Data[4..]));
        Assert.Equal(matches && option == OptSetMetaContext ? 0 : EInval, client.Call(CmdBlockStatus, 0, 1).Error);
    }

    [Theory]
    [InlineData("scratch")]
    [InlineData("missing")]
    public void Only_the_last_selection_counts_and_only_for_its_export(string lastExport)
    {
        var client = _server.Connect().Greet();
        client.Ask(OptStructuredReply, []);
        client.AskContexts(OptSetMetaContext, "photos", "base:allocation");
        client.AskContexts(OptSetMetaContext, lastExport, "base:allocation");
        client.Go("photos");

        Assert.Equal(EInval, client.Call(CmdBlockStatus, 0, 1).Error);
    }

    [Fact]
    public void The_time_limit_covers_the_whole_handshake_and_nothing_after_it()
    {
        var opened = _server.Open(export: "photos");
        opened.Read(0, 1);
        var dawdler = _server.Connect().Greet();

        _server.Time.Advance(NbdLimits.HandshakeTime - TimeSpan.FromTicks(1));
        Assert.Equal(RepAck, dawdler.Ask(OptList, [])[^1].Type);
        _server.Time.Advance(TimeSpan.FromTicks(1));
        dawdler.AssertClosed();

        _server.Time.Advance(TimeSpan.FromDays(30));
        Assert.Equal(_photos.Bytes[..4], opened.Read(0, 4));
    }

    [Fact]
    public void A_name_reaches_the_log_as_plain_text()
    {
        _server.Connect().Greet().Go("é\e[2J\n\u202e\u2028" + new string('x', 4000));

        var message = Assert.Single(_server.Log).Message;
        Assert.Contains(@"'é\u001b[2J\u000a\u202e\u2028xxx", message);
        Assert.InRange(message.Length, 0, 400);
    }

    [Fact]
    public void A_failure_to_list_exports_drops_only_that_client()
    {
        var bystander = _server.Open(export: "photos");
        _server.Exports = () => throw new InvalidOperationException();
        var client = _server.Connect().Greet();
        client.SendOption(OptList, []);

        client.AssertClosed();
        Assert.Contains(_server.Log, entry => entry is (LogLevel.Error, _, InvalidOperationException));
        Assert.Equal(_photos.Bytes[..4], bystander.Read(0, 4));
    }
}
