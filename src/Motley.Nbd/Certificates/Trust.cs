using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Certificates;

/// <summary>Whose certificates one end accepts from the other. Judging one never touches the network.</summary>
internal sealed class Trust
{
    private const X509ChainStatusFlags Foreign =
        X509ChainStatusFlags.UntrustedRoot | X509ChainStatusFlags.PartialChain | X509ChainStatusFlags.NotSignatureValid;

    private readonly TlsRole _peer;
    private readonly X509Certificate2Collection? _authorities;
    private readonly List<RevocationList> _revocations;

    private Trust(TlsRole peer, X509Certificate2Collection? authorities, List<RevocationList> revocations) =>
        (_peer, _authorities, _revocations) = (peer, authorities, revocations);

    /// <summary>For a client with no folder. A server has no such choice: the system's authorities sign for anyone.</summary>
    public static Trust OfSystem { get; } = new(TlsRole.Server, authorities: null, revocations: []);

    /// <summary>Trusts the folder's authorities and no others.</summary>
    /// <exception cref="InvalidDataException">They could vouch for nobody, or their revocations cannot be honoured.</exception>
    public static Trust Load(CertificateFolder folder, TlsRole peer)
    {
        var authorities = folder.Authorities.Certificates();
        var rootFaults = authorities.Where(root => root.Subject == root.Issuer).Select(root => root.Untimeliness()).ToList();
        return rootFaults.Contains(null)
            ? new Trust(peer, authorities, folder.Revocations is { } file ? RevocationList.Load(file, authorities) : [])
            : throw folder.Authorities.Fault(rootFaults is [var fault, ..]
                ? $"it {fault}. Put a current certificate of the authority there."
                : "it has no root, which is a certificate that signed itself. Add the one at the top of your authority's chain.");
    }

    /// <summary>How to build the chain that <see cref="Judge"/> is given.</summary>
    public X509ChainPolicy NewPolicy()
    {
        var policy = new X509ChainPolicy { RevocationMode = X509RevocationMode.NoCheck, DisableCertificateDownloads = true };
        policy.ApplicationPolicy.Add(new Oid(_peer.Usage));
        if (_authorities is not null)
        {
            policy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            policy.CustomTrustStore.AddRange(_authorities);
        }

        return policy;
    }

    /// <summary>Why the other end is refused. Null if it is trusted.</summary>
    public string? Judge(X509Chain? chain, SslPolicyErrors errors)
    {
        if (chain?.ChainElements.Select(element => element.Certificate).ToList() is not [var own, ..] links)
        {
            return "it gave no certificate";
        }

        var flaws = chain.ChainStatus.Aggregate(X509ChainStatusFlags.NoError, (all, flaw) => all | flaw.Status);
        var fault = (flaws & Foreign) != 0
            ? "is not from a trusted authority"
            : own.Untimeliness() ?? own.Unfitness(_peer) ?? errors switch
            {
                SslPolicyErrors.None => IsRevoked(links) ? "is revoked" : null,
                SslPolicyErrors.RemoteCertificateNameMismatch => "is for another host",
                _ => $"has a faulty chain ({flaws})",
            };
        return fault is null ? null : $"its certificate '{PeerText.Printable(own.Subject)}' {fault}";
    }

    private bool IsRevoked(List<X509Certificate2> links) =>
        links.Zip(links.Skip(1)).Any(link => _revocations.Any(list => list.Revokes(link.First, issuer: link.Second)));
}
