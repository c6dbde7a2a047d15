namespace Motley.Nbd.Certificates;

/// <summary>Which end of a connection a certificate speaks for.</summary>
/// <param name="Name">As in the names of its files.</param>
/// <param name="Usage">The extended key usage that allows it.</param>
internal sealed record TlsRole(string Name, string Usage)
{
    public static readonly TlsRole Server = new("server", "1.3.6.1.5.5.7.3.1");
    public static readonly TlsRole Client = new("client", "1.3.6.1.5.5.7.3.2");
}

/// <summary>What a folder held at one moment, under the names that QEMU, nbdkit and libnbd share. Equal if the files are.</summary>
/// <param name="Authorities">Who may sign for the other end.</param>
/// <param name="Revocations">What they have taken back, if anything.</param>
/// <param name="Own">This end's certificate and key. Only a client may have none.</param>
internal sealed record CertificateFolder(PemFile Authorities, PemFile? Revocations, Identity? Own)
{
    /// <exception cref="InvalidDataException">A file is missing or cannot be read.</exception>
    public static CertificateFolder Read(string folder, TlsRole role)
    {
        var (revocations, certificate, key) = (PathOf("ca-crl"), PathOf($"{role.Name}-cert"), PathOf($"{role.Name}-key"));
        return new CertificateFolder(
            PemFile.Read(PathOf("ca-cert"), "the certificate of your authority"),
            Path.Exists(revocations) ? PemFile.Read(revocations, "your authority's revocation list") : null,
            role == TlsRole.Server || Path.Exists(certificate) || Path.Exists(key)
                ? new Identity(
                    role, PemFile.Read(certificate, $"the {role.Name}'s certificate"), PemFile.Read(key, $"the {role.Name}'s private key"))
                : null);

        string PathOf(string name) => Path.Combine(folder, $"{name}.pem");
    }
}
