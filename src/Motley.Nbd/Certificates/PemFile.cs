using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Org.BouncyCastle.Utilities.IO.Pem;

namespace Motley.Nbd.Certificates;

/// <summary>
/// A file of PEM blocks, however an editor left it, with any text between them. .NET's own reader passes over a damaged block, which
/// would let a revoked client in. Faults are thrown as <see cref="InvalidDataException"/>, and never quote the file: it may be a key.
/// </summary>
internal sealed record PemFile(string Path, string Text)
{
    private const string Begin = "-----BEGIN";
    private const string End = "-----END";

    /// <param name="path">The file.</param>
    /// <param name="purpose">What belongs in it, for someone who has to make it.</param>
    public static PemFile Read(string path, string purpose)
    {
        try
        {
            return new PemFile(path, File.ReadAllText(path));
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException)
        {
            throw Fault(path, $"there is no such file. Put {purpose} there.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Fault(path, $"{failure.Message.TrimEnd('.')}. Make it a file that the user '{Environment.UserName}' can read.");
        }
    }

    /// <summary>Decodes every block whose label ends so, of which there must be one at least.</summary>
    public List<T> Decode<T>(string label, Func<string, byte[], T> decode)
    {
        try
        {
            // A block that has lost its first line would pass for text between blocks.
            var blocks = Blocks();
            if (blocks.Count != Text.AsSpan().Count(Begin) || blocks.Count != Text.AsSpan().Count(End))
            {
                throw Damaged();
            }

            var decoded = blocks.FindAll(block => block.Type.EndsWith(label, StringComparison.Ordinal))
                .ConvertAll(block => decode(block.Type, block.Content));
            return decoded is [] ? throw Fault($"it has no '{Begin} {label}-----'. Put the right file there, in PEM form.") : decoded;
        }
        catch (Exception failure) when (failure is IOException or FormatException or CryptographicException)
        {
            throw Damaged();
        }
    }

    public X509Certificate2Collection Certificates() => [.. Decode("CERTIFICATE", (_, der) => X509CertificateLoader.LoadCertificate(der))];

    public InvalidDataException Fault(string fault) => Fault(Path, fault);

    public override string ToString() => Path;

    private static InvalidDataException Fault(string path, string fault) => new($"{path} cannot be loaded: {fault}");

    private List<PemObject> Blocks()
    {
        // The reader needs something between two blocks, which a file that has lost its line ends lacks.
        using var reader = new PemReader(new StringReader(Text.Replace(Begin, $"\n{Begin}", StringComparison.Ordinal)));
        List<PemObject> blocks = [];
        while (reader.ReadPemObject() is { } block)
        {
            blocks.Add(block);
        }

        return blocks;
    }

    private InvalidDataException Damaged() => Fault("it is damaged or cut short. Copy it again from where it was made.");
}
