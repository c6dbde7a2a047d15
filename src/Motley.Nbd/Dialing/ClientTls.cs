using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Motley.Nbd.Dialing;

/// <summary>How to secure a connection. The files are read each time, so renewed certificates need no restart.</summary>
/// <param name="HostName">The name that the server's certificate must have.</param>
/// <param name="Folder">Certificates under the names that libnbd and QEMU use. Null trusts the system's authorities.</param>
internal sealed record ClientTls(string HostName, string? Folder)
{
    private const string Authorities = "ca-cert.pem";
    private const string Revocations = "ca-crl.pem";
    private const string Certificate = "client-cert.pem";
    private const string Key = "client-key.pem";

    /// <summary>Throws <see cref="InvalidDataException"/> if the files cannot be used, or the server cannot be trusted.</summary>
    public async Task<Stream> SecureAsync(Stream plain, CancellationToken cancellation)
    {
        var options = LoadOptions();
        var stream = new SslStream(plain);
        try
        {
            await stream.AuthenticateAsClientAsync(options, cancellation);
            return stream;
        }
        catch (Exception failure) when (failure is AuthenticationException or IOException)
        {
            await stream.DisposeAsync();
            throw new InvalidDataException(
                $"TLS failed ({failure.GetBaseException().Message.TrimEnd('.')}). Its certificate must name {HostName}, and be signed by " +
                (Folder is null ? "an authority that this system trusts, or one in tls-certificates=DIR." : $"{PathOf(Authorities)}."));
        }
    }

    private SslClientAuthenticationOptions LoadOptions()
    {
        var policy = new X509ChainPolicy { RevocationMode = X509RevocationMode.NoCheck, DisableCertificateDownloads = true };
        var options = new SslClientAuthenticationOptions { TargetHost = HostName, CertificateChainPolicy = policy, AllowTlsResume = false };
        if (Folder is null)
        {
            return options;
        }

        if (File.Exists(PathOf(Revocations)))
        {
            throw new InvalidDataException($"Motley cannot honour {PathOf(Revocations)}. Use an authority that has revoked nothing.");
        }

        policy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        policy.CustomTrustStore.AddRange(Load(Authorities, LoadChain));
        if (File.Exists(PathOf(Certificate)) || File.Exists(PathOf(Key)))
        {
            var chain = Load(Certificate, LoadChain);
            var own = Load(Key, path => X509Certificate2.CreateFromPemFile(PathOf(Certificate), path));
            options.ClientCertificateContext = SslStreamCertificateContext.Create(own, chain, offline: true);
        }

        return options;
    }

    private static X509Certificate2Collection LoadChain(string path)
    {
        X509Certificate2Collection chain = [];
        chain.ImportFromPemFile(path);
        return chain.Count > 0 ? chain : throw new CryptographicException("It holds no certificate.");
    }

    private T Load<T>(string name, Func<string, T> load)
    {
        try
        {
            return load(PathOf(name));
        }
        catch (Exception failure)
            when (failure is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new InvalidDataException($"{PathOf(name)} cannot be loaded: {failure.Message}");
        }
    }

    private string PathOf(string name) => Path.Combine(Folder!, name);
}
