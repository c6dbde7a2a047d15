using System.CommandLine;
using System.Net;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

/// <summary>The flags of <c>serve</c> that say how NBD clients reach it.</summary>
internal sealed class ListenFlags
{
    private readonly Option<string> _socket =
        Words.Valued("--socket", "PATH", "Listen on this Unix socket, not one in $MOTLEY_HOME.", Words.NoOption);

    private readonly Option<IPEndPoint> _listen =
        Words.Valued("--listen", "HOST:PORT", "Listen on loopback TCP. Port 0 picks one.", AddressSyntax.Parse);

    public ListenFlags(Command command) => Array.ForEach<Option>([_socket, _listen], command.Add);

    public Addresses Read(ParseResult given) => new(given.GetValue(_socket), given.GetValue(_listen));
}
