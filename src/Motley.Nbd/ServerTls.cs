using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using Motley.Nbd.Certificates;

namespace Motley.Nbd;

/// <summary>
/// Secures connections, and lets through only clients that a folder's authorities vouch for. The files are read for each connection,
/// so renewing and revoking need no restart. While they cannot be used nobody gets in, since the change may have been a revocation.
/// </summary>
internal sealed class ServerTls
{
    private readonly Lock _gate = new();
    private readonly string _folder;
    private Loaded? _loaded;

    /// <exception cref="MotleyException">The folder's files cannot be used.</exception>
    public ServerTls(string folder)
    {
        _folder = Path.GetFullPath(folder);
        try
        {
            _ = Load();
        }
        catch (InvalidDataException fault)
        {
            throw new MotleyException(MotleyError.Refused, fault.Message);
        }
    }

    /// <summary>Throws <see cref="InvalidDataException"/> if the client is not trusted. The plain stream stays the caller's.</summary>
    public SslStream Secure(Stream plain)
    {
        var (files, trust, own) = Load();
        string? distrust = null;
        var options = new SslServerAuthenticationOptions
        {
            ServerCertificateContext = own,
            ClientCertificateRequired = true,
            CertificateChainPolicy = trust.NewPolicy(),
            RemoteCertificateValidationCallback = (_, _, chain, errors) => (distrust = trust.Judge(chain, errors)) is null,
#pragma warning disable CA5398 // The specification rules out older versions, whatever the system allows.
            EnabledSslProtocols = SslProtocols.Tls12 | SslProtocols.Tls13,
#pragma warning restore CA5398
            AllowRenegotiation = false,
            AllowTlsResume = false,
        };
        var stream = new SslStream(plain, leaveInnerStreamOpen: true);
        try
        {
            stream.AuthenticateAsServer(options);
            return stream;
        }
        catch (Exception failure)
        {
            stream.Dispose();
            if (failure is not (AuthenticationException or CryptographicException))
            {
                throw;
            }

            throw new InvalidDataException(distrust is null
                ? $"TLS failed ({failure.GetBaseException().Message.TrimEnd('.')}). See what the client reports."
                : $"TLS failed: {distrust}. Give it a client certificate that {files.Authorities} vouches for.");
        }
    }

    /// <summary>Decodes the files only when they have changed, because any stranger can make the server come here.</summary>
    private Loaded Load()
    {
        lock (_gate)
        {
            var files = CertificateFolder.Read(_folder, TlsRole.Server);
            return _loaded = files == _loaded?.Files
                ? _loaded
                : new Loaded(files, Trust.Load(files, peer: TlsRole.Client), files.Own!.Load());
        }
    }

    private sealed record Loaded(CertificateFolder Files, Trust Trust, SslStreamCertificateContext Own);
}
