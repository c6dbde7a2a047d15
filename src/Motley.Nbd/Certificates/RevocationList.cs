using System.Formats.Asn1;
using System.Numerics;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Motley.Nbd.Certificates;

/// <summary>
/// The certificates that one authority has taken back, as section 5 of RFC 5280 lays them out. .NET can only use lists that it
/// downloads. The dates are not read: what an old list names is still revoked, and its age should not lock out everybody else.
/// <code>
///   list     { signed part, algorithm, signature }
///   signed   { version?, algorithm, issuer, this update, next update?, { entry... }?, [0] extensions? }
///   entry    { serial number, date, extensions? }
/// </code>
/// </summary>
internal sealed class RevocationList(X509Certificate2 authority, HashSet<BigInteger> serialNumbers)
{
    private static readonly Asn1Tag ExtensionsTag = new(TagClass.ContextSpecific, 0, isConstructed: true);

    /// <exception cref="InvalidDataException">Some list in the file cannot be honoured.</exception>
    public static List<RevocationList> Load(PemFile file, X509Certificate2Collection authorities) => file.Decode("X509 CRL", (_, der) =>
    {
        try
        {
            return Decode(der, authorities);
        }
        catch (AsnContentException malformed)
        {
            throw new FormatException(malformed.Message);
        }
        catch (NotSupportedException refusal)
        {
            throw file.Fault(refusal.Message);
        }
    });

    public bool Revokes(X509Certificate2 certificate, X509Certificate2 issuer) =>
        issuer.GetPublicKey().AsSpan().SequenceEqual(authority.GetPublicKey())
        && serialNumbers.Contains(new BigInteger(certificate.SerialNumberBytes.Span, isBigEndian: true));

    private static RevocationList Decode(byte[] der, X509Certificate2Collection authorities)
    {
        var list = new AsnReader(der, AsnEncodingRules.DER).ReadSequence();
        var (signed, hash, signature) =
            (list.ReadEncodedValue().ToArray(), HashOf(list.ReadSequence().ReadObjectIdentifier()), list.ReadBitString(out _));
        var signer = authorities.FirstOrDefault(authority => HasSigned(authority, signed, hash, signature))
            ?? throw new NotSupportedException("no authority in ca-cert.pem signed it. Put your authority's own list there.");
        return new RevocationList(signer, SerialNumbersOf(new AsnReader(signed, AsnEncodingRules.DER).ReadSequence()));
    }

    /// <summary>Each hash with RSA (RFC 4055), and with ECDSA (RFC 5758).</summary>
    private static HashAlgorithmName HashOf(string algorithm) => algorithm switch
    {
        "1.2.840.113549.1.1.11" or "1.2.840.10045.4.3.2" => HashAlgorithmName.SHA256,
        "1.2.840.113549.1.1.12" or "1.2.840.10045.4.3.3" => HashAlgorithmName.SHA384,
        "1.2.840.113549.1.1.13" or "1.2.840.10045.4.3.4" => HashAlgorithmName.SHA512,
        _ => throw new NotSupportedException(
            $"Motley cannot check its kind of signature ({algorithm}). Sign it with SHA-256, and ECDSA or RSA without PSS."),
    };

    private static bool HasSigned(X509Certificate2 authority, byte[] signed, HashAlgorithmName hash, byte[] signature)
    {
        using var rsa = authority.GetRSAPublicKey();
        using var ecdsa = authority.GetECDsaPublicKey();
        return rsa?.VerifyData(signed, signature, hash, RSASignaturePadding.Pkcs1)
            ?? ecdsa?.VerifyData(signed, signature, hash, DSASignatureFormat.Rfc3279DerSequence)
            ?? false;
    }

    private static HashSet<BigInteger> SerialNumbersOf(AsnReader signed)
    {
        // Past the algorithm and the issuer, the only sequence is that of the entries.
        Skip(signed, Asn1Tag.Integer);
        _ = (signed.ReadSequence(), signed.ReadSequence());
        Skip(signed, Asn1Tag.UtcTime, Asn1Tag.GeneralizedTime);

        HashSet<BigInteger> serialNumbers = [];
        for (var entries = IsAt(signed, Asn1Tag.Sequence) ? signed.ReadSequence() : null; entries is { HasData: true };)
        {
            var entry = entries.ReadSequence();
            serialNumbers.Add(entry.ReadInteger());
            Skip(entry, Asn1Tag.UtcTime, Asn1Tag.GeneralizedTime);
            RefuseCriticalExtensions(entry);
        }

        RefuseCriticalExtensions(signed.HasData ? signed.ReadSequence(ExtensionsTag) : signed);
        return serialNumbers;
    }

    /// <summary>They make a list partial, or one of changes, or one about another authority's certificates.</summary>
    private static void RefuseCriticalExtensions(AsnReader rest)
    {
        for (var extensions = rest.HasData ? rest.ReadSequence() : rest; extensions.HasData;)
        {
            var extension = extensions.ReadSequence();
            var name = extension.ReadObjectIdentifier();
            if (IsAt(extension, Asn1Tag.Boolean) && extension.ReadBoolean())
            {
                throw new NotSupportedException($"Motley cannot honour its critical extension {name}. Put a plain, complete list there.");
            }
        }
    }

    private static bool IsAt(AsnReader reader, params Asn1Tag[] tags) => reader.HasData && tags.Contains(reader.PeekTag());

    private static void Skip(AsnReader reader, params Asn1Tag[] tags)
    {
        while (IsAt(reader, tags))
        {
            _ = reader.ReadEncodedValue();
        }
    }
}
