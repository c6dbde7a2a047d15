using System.Security.Cryptography.X509Certificates;
using Org.BouncyCastle.Math;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.Security.Certificates;
using Org.BouncyCastle.X509;

namespace Motley.Nbd.Certificates;

/// <summary>
/// The certificates that one authority has taken back. .NET can only use lists that it downloads.
/// The dates are not read: what an old list names is still revoked, and its age should not lock out everybody else.
/// </summary>
internal sealed class RevocationList(X509Certificate2 authority, HashSet<BigInteger> serialNumbers)
{
    /// <summary>SHA-256, SHA-384 and SHA-512, with RSA (RFC 4055) and with ECDSA (RFC 5758).</summary>
    private static readonly string[] Algorithms =
    [
        "1.2.840.113549.1.1.11", "1.2.840.113549.1.1.12", "1.2.840.113549.1.1.13",
        "1.2.840.10045.4.3.2", "1.2.840.10045.4.3.3", "1.2.840.10045.4.3.4",
    ];

    /// <exception cref="InvalidDataException">Some list in the file cannot be honoured.</exception>
    public static List<RevocationList> Load(PemFile file, X509Certificate2Collection authorities) => file.Decode("X509 CRL", (_, der) =>
    {
        try
        {
            return Check(new X509Crl(der), file, authorities);
        }
        catch (Exception malformed) when (malformed
            is CrlException or ArgumentException or InvalidOperationException or InvalidCastException)
        {
            throw new FormatException(malformed.Message);
        }
    });

    public bool Revokes(X509Certificate2 certificate, X509Certificate2 issuer) =>
        issuer.GetPublicKey().AsSpan().SequenceEqual(authority.GetPublicKey())
        && serialNumbers.Contains(new BigInteger(certificate.SerialNumberBytes.ToArray()));

    private static RevocationList Check(X509Crl list, PemFile file, X509Certificate2Collection authorities)
    {
        if (!Algorithms.Contains(list.SigAlgOid))
        {
            throw file.Fault(
                $"Motley cannot check its kind of signature ({list.SigAlgOid}). Sign it with SHA-256, and ECDSA or RSA without PSS.");
        }

        var signer = authorities.FirstOrDefault(authority => HasSigned(authority, list))
            ?? throw file.Fault("no authority in ca-cert.pem signed it. Put your authority's own list there.");
        var entries = list.GetRevokedCertificates()?.ToList() ?? [];

        // They make a list partial, or one of changes, or one about another authority's certificates.
        var critical = entries.Append<IX509Extension>(list)
            .SelectMany(part => part.GetCriticalExtensionOids() ?? Enumerable.Empty<string>());
        return critical.FirstOrDefault() is { } extension
            ? throw file.Fault($"Motley cannot honour its critical extension {extension}. Put a plain, complete list there.")
            : new RevocationList(signer, [.. entries.Select(entry => entry.SerialNumber)]);
    }

    private static bool HasSigned(X509Certificate2 authority, X509Crl list)
    {
        try
        {
            return list.IsSignatureValid(PublicKeyFactory.CreateKey(authority.PublicKey.ExportSubjectPublicKeyInfo()));
        }
        catch (Exception failure) when (failure
            is GeneralSecurityException or SecurityUtilityException or InvalidCastException or ArgumentException)
        {
            // The key is of another kind than the signature.
            return false;
        }
    }
}
