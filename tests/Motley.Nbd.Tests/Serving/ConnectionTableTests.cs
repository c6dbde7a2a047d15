using System.Net;

namespace Motley.Nbd.Tests.Serving;

public class ConnectionTableTests : TlsTest
{
    [Fact]
    public void Strangers_keep_out_no_client_old_or_new()
    {
        var old = Open();

        var strangers = Enumerable.Range(0, NbdLimits.Strangers + 10).Select(_ => Stranger()).ToList();

        strangers[..10].ForEach(stranger => stranger.AssertClosed());
        Assert.Equal(RepTlsRequired, strangers[10].Go());
        Assert.All([old, Open(), Server.Open()], client => Assert.Equal(Export.Bytes[..4], client.Read(0, 4)));
    }

    [Fact]
    public void A_flood_from_one_address_does_not_oust_a_slow_client_from_another()
    {
        var slow = Stranger(from: IPAddress.Parse("127.0.0.2"));

        var flood = Enumerable.Range(0, NbdLimits.Strangers).Select(_ => Stranger()).ToList();

        flood[0].AssertClosed();
        Assert.Equal(RepAck, slow.StartTls(Authority, Laptop).Go());
    }

    [Fact]
    public void A_trusted_client_counts_against_the_limit_on_connections()
    {
        var trusted = Open();
        Assert.All(Enumerable.Range(1, NbdLimits.Connections - 1), _ => Server.Open());

        Server.Connect().AssertClosed();
        Stranger().StartTls(Authority, Laptop).AssertClosed();

        trusted.Request(CmdDisc);
        trusted.Wire.CopyTo(Stream.Null);
        Assert.Equal(Export.Bytes[..4], Open().Read(0, 4));
    }

    [Fact]
    public void One_time_limit_covers_what_comes_before_tls_during_it_and_after_it()
    {
        var opened = Open();
        opened.Read(0, 1);
        var (before, during, after) = (Stranger(), Stranger(), Stranger());

        Server.Time.Advance(NbdLimits.HandshakeTime - TimeSpan.FromTicks(1));
        during.Ask(OptStartTls, []);
        during.Send([22, 3, 1]);
        Assert.Equal(RepAck, after.StartTls(Authority, Laptop).Ask(OptList, [])[^1].Type);
        Server.Time.Advance(TimeSpan.FromTicks(1));

        Assert.All([before, during, after], client => client.AssertClosed());
        Assert.Equal(Export.Bytes[..4], opened.Read(0, 4));
    }

    [Fact]
    public async Task Stopping_waits_for_no_stranger_and_no_idle_client()
    {
        var (idle, stranger) = (Open(), Stranger());
        stranger.Ask(OptStartTls, []);

        await Server.Server.StopAsync().WaitAsync(Eventually.Patience);

        Assert.All([idle, stranger], client => client.AssertClosed());
    }
}
