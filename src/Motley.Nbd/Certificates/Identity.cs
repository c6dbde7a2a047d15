using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Motley.Nbd.Certificates;

/// <summary>The files with which one end proves who it is.</summary>
/// <param name="Role">Which end.</param>
/// <param name="Certificate">Its own first, then any that lead from it to an authority.</param>
/// <param name="Key">The private key of the first.</param>
internal sealed record Identity(TlsRole Role, PemFile Certificate, PemFile Key)
{
    /// <exception cref="InvalidDataException">The files do not belong together, or the other end would refuse them.</exception>
    public SslStreamCertificateContext Load()
    {
        var chain = Certificate.Certificates();
        return (chain[0].Untimeliness() ?? chain[0].Unfitness(Role)) is { } fault
            ? throw Certificate.Fault($"it {fault}. Have a new one issued for a {Role.Name}.")
            : SslStreamCertificateContext.Create(WithKey(chain[0]), chain, offline: true);
    }

    private X509Certificate2 WithKey(X509Certificate2 certificate)
    {
        // The word is in the label of a new-style key, and in a header of an old-style one.
        if (Key.Text.Contains("ENCRYPTED", StringComparison.Ordinal))
        {
            throw Key.Fault("it has a passphrase. Store it without one: openssl pkey -in OLD -out NEW");
        }

        var key = Key.Decode("PRIVATE KEY", (label, der) => PemEncoding.WriteString(label, der))[0];
        try
        {
            return X509Certificate2.CreateFromPem(certificate.ExportCertificatePem(), key);
        }
        catch (Exception failure) when (failure is CryptographicException or ArgumentException)
        {
            throw Key.Fault($"it is not the key of {Certificate}, or is neither RSA nor ECDSA. Put a pair there that belongs together.");
        }
    }
}
