using System.Security.Cryptography.X509Certificates;

namespace Motley.Nbd.Certificates;

/// <summary>What can be wrong with a certificate whoever signed it, in words that follow its name. Null if nothing is.</summary>
internal static class CertificateFaults
{
    public static string? Untimeliness(this X509Certificate2 certificate) =>
        (From: certificate.NotBefore.ToUniversalTime(), To: certificate.NotAfter.ToUniversalTime()) switch
        {
            var valid when DateTime.UtcNow > valid.To => $"expired at {valid.To:s}Z",
            var valid when DateTime.UtcNow < valid.From => $"is not valid until {valid.From:s}Z",
            _ => null,
        };

    /// <summary>A certificate that states no usages has them all.</summary>
    public static string? Unfitness(this X509Certificate2 certificate, TlsRole role) => certificate.Extensions.Any(extension =>
        (extension is X509EnhancedKeyUsageExtension purposes && purposes.EnhancedKeyUsages[role.Usage] is null)
        || (extension is X509KeyUsageExtension usage && !usage.KeyUsages.HasFlag(X509KeyUsageFlags.DigitalSignature)))
        ? $"is not meant for a {role.Name}"
        : null;
}
