using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Motley.Testing;

/// <summary>A certificate authority for one test. What it issues is valid for the loopback address and for disks.test.</summary>
internal sealed class Authority
{
    public const string ForServers = "1.3.6.1.5.5.7.3.1", ForClients = "1.3.6.1.5.5.7.3.2";

    /// <summary>A root, unless it has a parent. All roots have one name, so only their keys tell them apart.</summary>
    public Authority(Authority parent = null, int lastDay = 30) => Certificate = Make(
        parent is null ? "root" : "branch", parent, (-30, lastDay), [X509BasicConstraintsExtension.CreateForCertificateAuthority()]);

    /// <summary>Signs with any certificate, whether or not it is entitled to.</summary>
    public Authority(X509Certificate2 signer) => Certificate = signer;

    public X509Certificate2 Certificate { get; }

    public static X509Extension Only(string usage) => new X509EnhancedKeyUsageExtension([new Oid(usage)], critical: false);

    /// <summary>Makes a folder that trusts this authority, in which the first certificate speaks for the role.</summary>
    public string Folder(string path, string role, params X509Certificate2[] chain)
    {
        Directory.CreateDirectory(path);
        File.WriteAllText($"{path}/ca-cert.pem", Certificate.ExportCertificatePem() + "\n");
        if (chain is [var own, ..])
        {
            File.WriteAllLines($"{path}/{role}-cert.pem", chain.Select(link => link.ExportCertificatePem()));
            File.WriteAllText($"{path}/{role}-key.pem", own.GetECDsaPrivateKey().ExportPkcs8PrivateKeyPem() + "\n");
        }

        return path;
    }

    /// <summary>A certificate with its key. Days count from today.</summary>
    public X509Certificate2 Issue(string name, int firstDay = -2, int lastDay = 2, params X509Extension[] extensions)
    {
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        names.AddDnsName("disks.test");
        return Make(name, this, (firstDay, lastDay), [names.Build(), .. extensions]);
    }

    /// <summary>A revocation list as PEM. It is out of date, which must make no difference.</summary>
    public string Revoke(params X509Certificate2[] certificates)
    {
        var list = new CertificateRevocationListBuilder();
        Array.ForEach(certificates, certificate => list.AddEntry(certificate, reason: X509RevocationReason.KeyCompromise));
        var der = list.Build(Certificate, crlNumber: 1, nextUpdate: Day(-1), HashAlgorithmName.SHA256, thisUpdate: Day(-2));
        return PemEncoding.WriteString("X509 CRL", der) + "\n";
    }

    private static DateTimeOffset Day(int days) => DateTimeOffset.UtcNow.AddDays(days);

    private static X509Certificate2 Make(string name, Authority issuer, (int First, int Last) days, X509Extension[] extensions)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        Array.ForEach(extensions, request.CertificateExtensions.Add);
        var signer = X509SignatureGenerator.CreateForECDsa(issuer?.Certificate.GetECDsaPrivateKey() ?? key);
        var signerName = issuer?.Certificate.SubjectName ?? request.SubjectName;
        return request.Create(signerName, signer, Day(days.First), Day(days.Last), Guid.NewGuid().ToByteArray()).CopyWithPrivateKey(key);
    }
}
