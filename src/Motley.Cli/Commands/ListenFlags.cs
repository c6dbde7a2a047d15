using System.CommandLine;
using System.Net;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;
using Motley.Nbd;
using Motley.Primitives;

namespace Motley.Cli.Commands;

/// <summary>The flags of <c>serve</c> that say how NBD clients reach it, and what they may do.</summary>
internal sealed class ListenFlags
{
    private readonly Option<string> _socket =
        CommonOptions.Valued("--socket", "PATH", "Listen on this Unix socket, not one in $MOTLEY_HOME.", CommonOptions.NoOption);

    private readonly Option<IPEndPoint> _listen = CommonOptions.Valued(
        "--listen", "HOST:PORT", "Listen on TCP. Port 0 picks one. Beyond loopback it needs TLS, or --insecure.", AddressSyntax.Parse);

    private readonly Option<string> _certificates = CommonOptions.Valued(
        "--tls-certificates",
        "DIR",
        "Require TLS and a client certificate on TCP. DIR holds ca-cert.pem, server-cert.pem, server-key.pem and perhaps ca-crl.pem.",
        CommonOptions.NoOption);

    private readonly Option<bool> _insecure =
        CommonOptions.Flag("--insecure", "Let --listen go beyond loopback without TLS. Anyone who reaches it can use every volume.");

    private readonly Option<bool> _readOnly = CommonOptions.Flag("--read-only", "Let NBD clients change no volume.");

    private readonly Option<string[]> _readOnlyVolumes =
        CommonOptions.Repeated(
            "--read-only-volume", "NAME", "Keep NBD clients from changing this volume. Repeat it for others.", VolumeName);

    public ListenFlags(Command command) =>
        Array.ForEach<Option>([_socket, _listen, _certificates, _insecure, _readOnly, _readOnlyVolumes], command.Add);

    /// <summary>Also loads the certificates, so that a fault in them is found before the pool is touched.</summary>
    public Addresses Read(ParseResult given) =>
        (Tcp: given.GetValue(_listen), Folder: given.GetValue(_certificates), IsInsecure: given.GetValue(_insecure)) switch
        {
            { Folder: not null, IsInsecure: true } =>
                throw new UsageException("--insecure means no TLS, and --tls-certificates requires it. Give one of them."),
            { Tcp: null, Folder: not null } =>
                throw new UsageException("TLS is for TCP: a Unix socket lets in only its owner. Add --listen HOST:PORT."),
            { Tcp: null, IsInsecure: true } => throw new UsageException("--insecure is for TCP. Add --listen HOST:PORT, or leave it out."),
            var (tcp, folder, isInsecure) => new Addresses(given.GetValue(_socket), tcp)
            {
                Tls = folder is null ? null : new ServerTls(folder),
                MayBeExposed = isInsecure,
                ReadOnly = new ReadOnlyVolumes(given.GetValue(_readOnly), given.GetValue(_readOnlyVolumes) ?? []),
            },
        };

    private static string VolumeName(string text)
    {
        Names.Check(text, "volume");
        return text;
    }
}
