namespace Motley.Nbd.Tests.Serving;

public sealed class MetaContextTests : IAsyncDisposable
{
    private readonly MemoryExport _export = new("photos", MiB) { MoreContexts = [Dirty("a"), Dirty("b")] };
    private readonly TestServer _server;

    public MetaContextTests() => _server = new TestServer(_export);

    public ValueTask DisposeAsync() => _server.DisposeAsync();

    [Theory]
    [InlineData("qemu:", 2)]
    [InlineData("qemu:dirty-bitmap:", 2)]
    [InlineData("qemu:dirty-bitmap:a", 1)]
    [InlineData("qemu:dirty", 0)]
    public void A_query_that_ends_in_a_colon_lists_all_that_start_with_it(string query, int count) =>
        Assert.Equal(count + 1, _server.Connect().Greet().AskContexts(OptListMetaContext, "photos", query).Count);

    [Fact]
    public void Each_selected_context_gets_its_part_of_a_reply_even_if_they_outgrow_the_connections_memory()
    {
        _export.MoreContexts = [.. Enumerable.Range(0, 300).Select(number => Dirty($"{number}"))];
        var client = Selecting([.. _export.MoreContexts.Select(context => context.Name), "base:allocation"]);
        client.Go("photos");

        var answer = client.Call(CmdBlockStatus, 0, 8 * KiB);

        Assert.Equal((0u, 301), (answer.Error, answer.Contexts.Count));
        Assert.Equal([(8 * KiB, 3)], answer.Ranges);
        Assert.Equal([(512, 1)], answer.Contexts["qemu:dirty-bitmap:299"]);
    }

    [Fact]
    public void One_that_fails_fails_the_request_and_not_the_connection()
    {
        var client = Selecting("base:allocation", "qemu:dirty-bitmap:a");
        client.Go("photos");
        _export.Fail(MotleyError.Unavailable, call => call.Kind == "status");

        Assert.Equal(EIo, client.Call(CmdBlockStatus, 0, 8 * KiB).Error);
        Assert.Equal(new byte[8], client.Read(0, 8));
    }

    [Fact]
    public void One_that_has_gone_or_is_busy_since_it_was_selected_keeps_the_client_out_until_it_is_back()
    {
        var client = Selecting("qemu:dirty-bitmap:a");

        _export.MoreContexts = [Dirty("b")];
        Assert.NotEqual(RepAck, client.Go("photos"));
        _export.MoreContexts = [Dirty("a") with { Use = () => throw new MotleyException(MotleyError.Busy, "As the test asked.") }];
        Assert.NotEqual(RepAck, client.Go("photos"));
        Assert.Equal(0, _server.Server.ClientCount("photos"));

        _export.MoreContexts = [Dirty("a")];
        Assert.Equal(RepAck, client.Go("photos"));
    }

    private static MetaContext Dirty(string name) =>
        new($"qemu:dirty-bitmap:{name}", DataFlags: 1, OtherFlags: 0, (offsetBytes, _) => new([new VolumeRange(offsetBytes, 512, true)]));

    private RawClient Selecting(params string[] contexts)
    {
        var client = _server.Connect().Greet();
        client.Ask(OptStructuredReply, []);
        client.AskContexts(OptSetMetaContext, "photos", contexts);
        return client;
    }
}
