using System.Security.Authentication;
using Microsoft.Extensions.Logging;

namespace Motley.Nbd.Tests.Serving;

public class ForcedTlsTests : TlsTest
{
    private static readonly byte[] Photos = [.. RawClient.Counted("photos"), 0, 0];

    [Fact]
    public void Before_tls_every_option_gets_one_refusal_and_the_exports_are_never_looked_at()
    {
        Server.Exports = () => throw new InvalidOperationException();
        var client = Stranger();
        uint[] options = [OptList, OptInfo, OptGo, OptStructuredReply, OptListMetaContext, OptSetMetaContext, 999];

        Assert.All(options, option => Assert.Equal(RepTlsRequired, Assert.Single(client.Ask(option, Photos)).Type));
        Assert.Contains("nbds", Assert.Single(Server.Log, entry => entry.Level == LogLevel.Warning).Message);
        Assert.Equal(RepAck, Assert.Single(client.Ask(OptAbort, [])).Type);
        client.AssertClosed();
    }

    [Fact]
    public void A_client_that_cannot_be_refused_is_dropped()
    {
        var byName = Stranger();
        byName.SendOption(OptExportName, [.. "photos"u8]);

        byName.AssertClosed();
        Server.Connect(Address).Greet(flags: 0).AssertClosed();
    }

    [Fact]
    public void Nothing_asked_for_before_tls_holds_after_it()
    {
        var client = Stranger();
        client.Ask(OptStructuredReply, []);
        client.AskContexts(OptSetMetaContext, "photos", "base:allocation");

        Assert.Equal(RepAck, client.StartTls(Authority, Laptop).Go());

        // The client asserts that these replies are simple ones.
        Assert.Equal(Export.Bytes[..9], client.Read(0, 9));
        Assert.Equal(EInval, client.Call(CmdBlockStatus, 0, 1).Error);
    }

    [Fact]
    public void Plain_text_behind_the_request_for_tls_is_not_taken_for_an_option()
    {
        var client = Stranger();
        client.Send([.. "IHAVEOPT"u8, .. RawClient.U32(OptStartTls), 0, 0, 0, 0, .. "IHAVEOPT"u8, .. RawClient.U32(OptList), 0, 0, 0, 0]);

        Assert.Equal(RawClient.U32(RepAck), client.Receive(20)[12..16]);
        client.AssertClosed();
    }

    [Fact]
    public void Tls_is_started_with_no_data_and_only_once()
    {
        var client = Stranger();

        Assert.Equal(RepInvalid, Assert.Single(client.Ask(OptStartTls, [1])).Type);
        Assert.Equal(RepInvalid, Assert.Single(client.StartTls(Authority, Laptop).Ask(OptStartTls, [])).Type);
        Assert.Equal(RepAck, client.Go());
    }

    [Theory]
    [InlineData(SslProtocols.Tls12)]
    [InlineData(SslProtocols.Tls13)]
    public void Requests_and_replies_cross_each_other(SslProtocols version)
    {
        var (client, data) = (Stranger().StartTls(Authority, Laptop, version), Noise(2 * MiB, seed: 2));
        client.Go();
        for (var at = 0; at < data.Length; at += 64 * KiB)
        {
            client.Request(CmdRead, data.Length + at, 64 * KiB);
            client.RequestWrite(at, data[at..(at + (64 * KiB))]);
        }

        var answers = Enumerable.Range(0, 64).Select(_ => client.NextAnswer()).OrderBy(answer => answer.OffsetBytes).ToList();

        Assert.All(answers, answer => Assert.Equal(0u, answer.Error));
        AssertSameBytes(Export.Bytes.AsSpan(data.Length), [.. answers[32..].SelectMany(answer => answer.Data)]);
        AssertSameBytes(data, Export.Bytes.AsSpan(0, data.Length));
    }

    [Theory]
    [InlineData(SslProtocols.Tls12)]
    [InlineData(SslProtocols.Tls13)]
    public void No_version_does_without_a_certificate(SslProtocols version)
    {
        Assert.NotNull(Record.Exception(() => Stranger().StartTls(Authority, [], version).Go()));
        AwaitLog("gave no certificate");
    }

    [Fact]
    public void A_disconnect_is_answered_by_closing_tls()
    {
        var client = Open();
        client.Request(CmdDisc);

        Assert.NotEqual(-1, client.Wire.ReadByte());
    }

    [Theory]
    [InlineData(new byte[] { 0x25, 0x60, 0x95, 0x13, 0, 0, 0, 0 })]
    [InlineData(new byte[] { 23, 3, 3, 0, 20, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20 })]
    [InlineData(new byte[] { 23, 3, 3, 0, 20, 1 })]
    public void Damage_on_the_wire_ends_only_its_own_connection(byte[] damage)
    {
        var (bystander, client) = (Open(), Open());

        client.Wire.Write(damage);
        client.StopSending();

        AwaitLog("closed photos");
        Assert.Equal(Export.Bytes[..9], bystander.Read(0, 9));
    }

    [Fact]
    public void The_unix_socket_beside_it_stays_plain()
    {
        var owner = Server.Connect().Greet();

        Assert.Equal(RepUnsupported, Assert.Single(owner.Ask(OptStartTls, [])).Type);
        Assert.Equal(RepAck, owner.Go());
    }
}
