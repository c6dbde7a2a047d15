using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Motley.Nbd.Dialing;

namespace Motley.Nbd.Tests.Peers;

/// <summary>Who gets in, as libnbd, QEMU and Motley's own client find.</summary>
public class TlsClientTests : TlsTest
{
    private string Copy => Server.Folder["copy"];

    [Fact]
    public async Task Trusted_clients_list_read_and_write()
    {
        var (folder, data) = (FolderOf(Laptop), Noise(4 * MiB, seed: 2));
        File.WriteAllBytes(Server.Folder["upload"], data);

        Assert.Contains("export=\"photos\"", Tool.Run("nbdinfo", "--list", UriWith(folder)));
        Tool.Run("nbdcopy", "--flush", Server.Folder["upload"], UriWith(folder));
        Tool.Run("qemu-img", QemuCopy(folder));
        var read = await ReadWithOwnClientAsync(folder);

        AssertSameBytes(data, File.ReadAllBytes(Copy));
        AssertSameBytes(data, read);
        AwaitLog("is 'CN=laptop'");
    }

    [Theory]
    [InlineData("none", "gave no certificate")]
    [InlineData("foreign", "'CN=foreign' is not from a trusted authority")]
    [InlineData("self-signed", "'CN=root' is not from a trusted authority")]
    [InlineData("signed by a client", "'CN=friend' has a faulty chain")]
    [InlineData("expired", "'CN=old' expired at")]
    [InlineData("early", "'CN=new' is not valid until")]
    [InlineData("for servers", "'CN=web' is not meant for a client")]
    [InlineData("below an expired authority", "'CN=orphan' has a faulty chain (NotTimeValid)")]
    public async Task Other_clients_get_nothing_and_the_log_says_why(string kind, string reason)
    {
        var (chain, looks) = (ChainOf(kind), 0);
        var folder = FolderOf(chain);
        Server.Exports = () =>
        {
            looks++;
            return [Export];
        };

        // Some clients would not even send a certificate that they can see is bad. This one sends anything.
        Stranger().StartTls(Authority, chain).AssertClosed();
        AwaitLog(reason);

        var uri = UriWith(folder);
        Assert.All(
            [Tool.Try("nbdinfo", "--list", uri), Tool.Try("nbdcopy", uri, "-"), Tool.Try("qemu-img", QemuCopy(folder))],
            result => Assert.Equal((1, ""), (result.ExitCode, result.Output)));
        await Assert.ThrowsAsync<MotleyException>(() => ReadWithOwnClientAsync(folder));
        Assert.Equal(0, looks);
    }

    [Fact]
    public async Task Clients_in_plain_text_get_nothing()
    {
        var uri = $"nbd://{Address}/photos";

        Assert.All(
            [Tool.Try("nbdinfo", "--list", uri), Tool.Try("nbdinfo", "--size", uri), Tool.Try("nbdcopy", uri, "-")],
            result => Assert.True(result.ExitCode == 1 && !result.Output.Contains("photos"), $"{result}"));
        Assert.Contains("requires TLS", Tool.Try("qemu-img", "info", uri).Errors);
        Assert.Contains("an nbds URI", (await Assert.ThrowsAsync<MotleyException>(() => NbdClient.ConnectAsync(Address, ""))).Message);
        Assert.Empty(Export.Calls);
    }

    [Fact]
    public void A_missing_issuer_is_not_fetched_from_where_a_certificate_says_it_is()
    {
        using var web = new TcpListener(IPAddress.Loopback, 0);
        web.Start();
        var (branch, place) = (new Authority(Authority), $"http://{web.LocalEndpoint}/");
        var leaf = branch.Issue("leaf", extensions: [
            new X509AuthorityInformationAccessExtension([place], [place]),
            CertificateRevocationListBuilder.BuildCrlDistributionPointExtension([place]),
        ]);

        Stranger().StartTls(Authority, leaf).AssertClosed();
        Assert.Equal(RepAck, Stranger().StartTls(Authority, [leaf, branch.Certificate]).Go());
        Assert.False(web.Pending());
    }

    [Fact]
    public void Revoking_takes_effect_for_new_connections_and_only_for_what_is_named()
    {
        var (connected, branch) = (Open(), new Authority(Authority));
        File.WriteAllText($"{Certificates}/ca-crl.pem", Authority.Revoke(Laptop) + Authority.Revoke(branch.Certificate));

        Stranger().StartTls(Authority, Laptop).AssertClosed();
        Stranger().StartTls(Authority, [branch.Issue("leaf"), branch.Certificate]).AssertClosed();

        AwaitLog("'CN=laptop' is revoked");
        AwaitLog("'CN=leaf' is revoked");
        Assert.Equal(RepAck, Stranger().StartTls(Authority, Authority.Issue("laptop")).Go());
        Assert.Equal(Export.Bytes[..4], connected.Read(0, 4));
    }

    [Fact]
    public async Task Motleys_client_heeds_a_revocation_list_too()
    {
        var (folder, nas) = (FolderOf(Laptop), X509Certificate2.CreateFromPem(File.ReadAllText($"{Certificates}/server-cert.pem")));
        File.WriteAllText($"{folder}/ca-crl.pem", Authority.Revoke(nas));

        Assert.Contains("'CN=nas' is revoked", (await Assert.ThrowsAsync<MotleyException>(() => ReadWithOwnClientAsync(folder))).Message);
    }

    [Fact]
    public void Nobody_gets_in_while_the_files_are_faulty_and_new_ones_need_no_restart()
    {
        File.WriteAllText($"{Certificates}/ca-cert.pem", "");
        Assert.ThrowsAny<IOException>(Open);
        AwaitLog("ca-cert.pem cannot be loaded");

        var successor = new Authority();
        successor.Folder(Certificates, "server", successor.Issue("nas"));

        Assert.Equal(RepAck, Stranger().StartTls(successor, successor.Issue("laptop")).Go());
        Stranger().StartTls(successor, Laptop).AssertClosed();
    }

    private X509Certificate2[] ChainOf(string kind)
    {
        var lapsed = new Authority(Authority, lastDay: -1);
        return kind switch
        {
            "none" => [],
            "foreign" => [new Authority().Issue("foreign")],
            "self-signed" => [new Authority().Certificate],
            "signed by a client" => [new Authority(Laptop).Issue("friend"), Laptop],
            "expired" => [Authority.Issue("old", lastDay: -1)],
            "early" => [Authority.Issue("new", firstDay: 1)],
            "for servers" => [Authority.Issue("web", extensions: Authority.Only(Authority.ForServers))],
            _ => [lapsed.Issue("orphan"), lapsed.Certificate],
        };
    }

    private string FolderOf(params X509Certificate2[] chain) => Authority.Folder(Server.Folder["client"], "client", chain);

    private string UriWith(string folder) => $"nbds://{Address}/photos?tls-certificates={folder}";

    private string[] QemuCopy(string folder) =>
    [
        "convert", "--object", $"tls-creds-x509,id=tls,endpoint=client,dir={folder}", "--image-opts",
        $"driver=nbd,host=127.0.0.1,port={((IPEndPoint)Address).Port},export=photos,tls-creds=tls", Copy,
    ];

    private async Task<byte[]> ReadWithOwnClientAsync(string folder)
    {
        await using var client = await NbdClient.ConnectAsync(Address, "photos", new ClientTls("disks.test", folder), default);
        var bytes = new byte[client.SizeBytes];
        await client.ReadAsync(0, bytes);
        return bytes;
    }
}
