using System.Net.Security;
using System.Security.Authentication;
using Motley.Nbd.Certificates;

namespace Motley.Nbd.Dialing;

/// <summary>How to secure a connection. The files are read each time, so renewed certificates need no restart.</summary>
/// <param name="HostName">The name that the server's certificate must have.</param>
/// <param name="Folder">Certificates under the names that libnbd and QEMU use. Null trusts the system's authorities.</param>
internal sealed record ClientTls(string HostName, string? Folder)
{
    /// <summary>Throws <see cref="InvalidDataException"/> if the files cannot be used, or the server cannot be trusted.</summary>
    public async Task<Stream> SecureAsync(Stream plain, CancellationToken cancellation)
    {
        var files = Folder is null ? null : CertificateFolder.Read(Folder, TlsRole.Client);
        var trust = files is null ? Trust.OfSystem : Trust.Load(files, peer: TlsRole.Server);
        string? distrust = null;
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = HostName,
            ClientCertificateContext = files?.Own?.Load(),
            CertificateChainPolicy = trust.NewPolicy(),
            RemoteCertificateValidationCallback = (_, _, chain, errors) => (distrust = trust.Judge(chain, errors)) is null,
            AllowTlsResume = false,
        };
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
                $"TLS failed ({distrust ?? failure.GetBaseException().Message.TrimEnd('.')}). Its certificate must name {HostName}, " +
                $"and be signed by {files?.Authorities.Path ?? "an authority that this system trusts, or one in tls-certificates=DIR"}.");
        }
    }
}
