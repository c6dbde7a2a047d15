using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Motley.Nbd.Tests.Certificates;

public class CertificateFolderTests : TlsTest
{
    [Theory]
    [InlineData("ca-cert.pem")]
    [InlineData("server-cert.pem")]
    [InlineData("server-key.pem")]
    [InlineData("ca-crl.pem")]
    public void A_file_that_is_unusable_in_any_way_is_named_and_never_quoted(string name)
    {
        File.WriteAllText(PathOf("ca-crl.pem"), Authority.Revoke(Laptop));
        var good = File.ReadAllText(PathOf(name));
        var secondLine = good.Split('\n')[1];

        Assert.All(["", "hunter2", PemEncoding.WriteString("OTHER", [1])], text => Assert.Contains("it has no", Refusal(name, text)));
        Assert.All(
            [good[..100], good + good[..100], good[100..] + good, good + good.Replace(secondLine, "?"), good.Replace(secondLine, "AAAA")],
            text => Assert.DoesNotContain(secondLine, Refusal(name, text)));

        File.Delete(PathOf(name));
        File.CreateSymbolicLink(PathOf(name), "nowhere");
        Assert.Contains("no such file", Refusal(name));

        File.Delete(PathOf(name));
        Directory.CreateDirectory(PathOf(name));
        Assert.Contains($"the user '{Environment.UserName}' can read", Refusal(name));
    }

    [Fact]
    public void A_key_must_belong_to_the_certificate_and_have_no_passphrase()
    {
        using var rsa = RSA.Create(2048);
        var locked = rsa.ExportEncryptedPkcs8PrivateKeyPem("word", new(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 1));

        Assert.Contains("not the key of", Refusal("server-key.pem", Laptop.GetECDsaPrivateKey().ExportPkcs8PrivateKeyPem()));
        Assert.Contains("not the key of", Refusal("server-key.pem", rsa.ExportRSAPrivateKeyPem()));
        Assert.Contains("passphrase", Refusal("server-key.pem", locked));
    }

    [Fact]
    public void A_server_may_have_an_old_style_rsa_key_and_a_chain_from_an_authority_that_it_does_not_trust()
    {
        var (elsewhere, key) = (new Authority(), RSA.Create(2048));
        var branch = new Authority(elsewhere).Certificate;
        var own = new CertificateRequest("CN=disks.test", key, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1).Create(
            branch.SubjectName, X509SignatureGenerator.CreateForECDsa(branch.GetECDsaPrivateKey()), branch.NotBefore, branch.NotAfter, [1]);
        File.WriteAllLines(PathOf("server-cert.pem"), [own.ExportCertificatePem(), branch.ExportCertificatePem()]);
        File.WriteAllText(PathOf("server-key.pem"), key.ExportRSAPrivateKeyPem());

        Assert.Equal(RepAck, Stranger().StartTls(elsewhere, Laptop).Go());
        Stranger().StartTls(elsewhere, elsewhere.Issue("guest")).AssertClosed();
    }

    [Fact]
    public void Certificates_that_no_client_could_work_with_are_refused()
    {
        var cannotSign = Authority.Issue("nas", extensions: new X509KeyUsageExtension(X509KeyUsageFlags.CrlSign, critical: true));

        Assert.Contains("expired at", Refusal("server-cert.pem", Authority.Issue("nas", lastDay: -1).ExportCertificatePem()));
        Assert.Contains("not meant for a server", Refusal("server-cert.pem", Laptop.ExportCertificatePem()));
        Assert.Contains("not meant for a server", Refusal("server-cert.pem", cannotSign.ExportCertificatePem()));
        Assert.Contains("expired at", Refusal("ca-cert.pem", new Authority(lastDay: -1).Certificate.ExportCertificatePem()));
        Assert.Contains("no root", Refusal("ca-cert.pem", new Authority(Authority).Certificate.ExportCertificatePem()));
    }

    [Fact]
    public void A_revocation_list_from_another_authority_of_the_same_name_is_refused() =>
        Assert.Contains("no authority in ca-cert.pem signed it", Refusal("ca-crl.pem", Authority.Revoke() + new Authority().Revoke()));

    [Theory]
    [InlineData("-md sha384", null)]
    [InlineData("-md sha512 -crlexts plain", null)]
    [InlineData("-md sha256 -crlexts partial", "critical extension 2.5.29.28")]
    [InlineData("-md sha256 -sigopt rsa_padding_mode:pss", "kind of signature")]
    public void A_list_that_openssl_signs_with_rsa_is_honoured_or_refused(string flags, string? refusal)
    {
        File.WriteAllText(PathOf("ca.cnf"), """
            [own]
            database = revoked.txt
            [plain]
            authorityKeyIdentifier = keyid
            [partial]
            issuingDistributionPoint = critical, onlyCA:TRUE
            """);
        Tool.Run("sh", "-ec", $"""
            cd {Certificates}; touch revoked.txt
            openssl req -x509 -newkey rsa:2048 -noenc -subj /CN=rsa -keyout rsa.key -out rsa.pem; cat rsa.pem >>ca-cert.pem
            openssl req -x509 -key server-key.pem -subj /CN=lost -CA rsa.pem -CAkey rsa.key -out lost.pem
            ca='openssl ca -config ca.cnf -name own -cert rsa.pem -keyfile rsa.key {flags}'
            $ca -revoke lost.pem; $ca -gencrl -crldays 36500 -out ca-crl.pem
            """);

        if (refusal is not null)
        {
            Assert.Contains(refusal, Refusal("ca-crl.pem"));
            return;
        }

        Stranger().StartTls(Authority, X509Certificate2.CreateFromPemFile(PathOf("lost.pem"), PathOf("server-key.pem"))).AssertClosed();
        AwaitLog("'CN=lost' is revoked");
        Assert.Equal(Export.Bytes[..4], Open().Read(0, 4));
    }

    [Theory]
    [InlineData("utf-8", "\r\n")]
    [InlineData("utf-16", "\r")]
    [InlineData("us-ascii", " \n\n\t")]
    [InlineData("us-ascii", "")]
    public void Files_are_read_however_they_were_saved_and_whatever_else_they_hold(string encoding, string lineEnd)
    {
        var lost = Authority.Issue("lost");
        File.WriteAllText(PathOf("ca-crl.pem"), Authority.Revoke(lost));
        File.AppendAllText(PathOf("server-key.pem"), File.ReadAllText(PathOf("server-cert.pem")));
        foreach (var path in Directory.GetFiles(Certificates))
        {
            File.WriteAllText(path, $"Made for the NAS\n{File.ReadAllText(path)}".Replace("\n", lineEnd), Encoding.GetEncoding(encoding));
        }

        Assert.Equal(Export.Bytes[..4], Open().Read(0, 4));
        Stranger().StartTls(Authority, lost).AssertClosed();
    }

    private string PathOf(string name) => Path.Combine(Certificates, name);

    private string Refusal(string name, string text = null)
    {
        if (text is not null)
        {
            File.WriteAllText(PathOf(name), text);
        }

        var message = Assert.Throws<MotleyException>(() => new ServerTls(Certificates)).Message;
        Assert.StartsWith($"{PathOf(name)} cannot be loaded: ", message);
        return message;
    }
}
