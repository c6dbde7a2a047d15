using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Unicode;
using System.Web;
using Motley.Nbd.Listening;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Dialing;

/// <summary>
/// The address of an export, as doc/uri.md of the NBD project defines it. <see cref="Uri"/> will not do: it tidies the path, which here
/// is free text. A URI that is refused is never quoted, since it may hold a password, and none that is accepted can hold one.
/// <code>
///   nbd[s]://HOST[:PORT][/EXPORT][?PARAMETERS]        nbd[s]+unix:///[EXPORT]?socket=PATH[&amp;PARAMETERS]
/// </code>
/// </summary>
/// <param name="Text">As it was written, except that the paths in it are full.</param>
/// <param name="Host">Null for a Unix socket.</param>
/// <param name="Server">Where to connect.</param>
/// <param name="Export">The name to ask for.</param>
/// <param name="Tls">Null for plain text.</param>
/// <param name="Timeout">How long the server may stay silent, if the URI says.</param>
internal sealed record NbdUri(string Text, string? Host, EndPoint Server, string Export, ClientTls? Tls, TimeSpan? Timeout)
{
    private const int DefaultPort = 10809;
    private const int LongestExportBytes = 4096;

    /// <summary>At 30 the engine would call the disk failed, and no longer wait for it to return.</summary>
    private const int LongestTimeoutSeconds = 25;

    private static readonly string[] PathKeys = ["socket", "tls-certificates"];
    private static readonly string[] Keys = [.. PathKeys, "tls-hostname", "tls-type", "tls-verify-peer", "x-timeout"];

    /// <summary>The server and the export, whatever the other parameters.</summary>
    public string Identity => $"{Server}\0{Export}";

    /// <exception cref="MotleyException">The text is not a URI that Motley can use.</exception>
    public static NbdUri Parse(string text)
    {
        var (address, query) = Cut(text, "?");
        var (scheme, place) = Cut(address, "://");
        var (authority, path) = Cut(place ?? "", "/");
        var (isUnix, isTls) = (place is null ? "" : scheme.ToLowerInvariant()) switch
        {
            "nbd" => (false, false),
            "nbds" => (false, true),
            "nbd+unix" => (true, false),
            "nbds+unix" => (true, true),
            _ => throw Wrong("starts with none of nbd://, nbds://, nbd+unix:// and nbds+unix://"),
        };
        Refuse(authority.Contains('@'), "has a user name or password. Motley proves who it is with tls-certificates=DIR");
        Refuse(text.Any(letter => letter is '#' or ' ' || char.IsControl(letter)), "has a space, a '#' or a control character. Write %XX");

        var pairs = (query ?? "").Split('&', StringSplitOptions.RemoveEmptyEntries).Select(WithFullPath).ToList();
        var parameters = ParametersOf(pairs);
        var (host, server) = isUnix ? (null, SocketOf(authority, parameters)) : HostOf(authority, parameters);
        var export = Decode(path ?? "");
        Refuse(export.Contains('\0'), "has a NUL in the export's name");
        Refuse(Encoding.UTF8.GetByteCount(export) > LongestExportBytes, $"has an export's name of more than {LongestExportBytes} bytes");
        Refuse(!isTls && parameters.Keys.Any(key => key.StartsWith("tls-", StringComparison.Ordinal)), "has TLS parameters. Use nbds");
        return new NbdUri(
            pairs is [] ? address : $"{address}?{string.Join('&', pairs)}",
            host,
            server,
            export,
            isTls ? TlsOf(host, parameters) : null,
            Number(parameters.GetValueOrDefault("x-timeout"), "x-timeout", LongestTimeoutSeconds) * (TimeSpan?)TimeSpan.FromSeconds(1));
    }

    private static string WithFullPath(string pair)
    {
        var (key, value) = Cut(pair, "=");
        if (!PathKeys.Contains(key) || Decode(value ?? "") is not ([not ('/' or '\0'), ..] and var path))
        {
            return pair;
        }

        var fullPath = Path.Combine(Environment.CurrentDirectory, path);
        return $"{key}={string.Join('/', fullPath.Split('/').Where(part => part != ".").Select(Uri.EscapeDataString))}";
    }

    private static Dictionary<string, string> ParametersOf(List<string> pairs)
    {
        Dictionary<string, string> parameters = [];
        foreach (var (key, value) in pairs.Select(pair => Cut(pair, "=")))
        {
            Refuse(value is null or "", "has a parameter with no value");
            Refuse(!Keys.Contains(key), $"has the parameter '{PeerText.Printable(key)}'. Motley knows {string.Join(", ", Keys)}");
            Refuse(!parameters.TryAdd(key, Decode(value!)), $"has {key} twice");
            Refuse(parameters[key].IndexOf('\0', key == "socket" ? 1 : 0) >= 0, $"has a NUL in {key}");
        }

        return parameters;
    }

    private static UnixDomainSocketEndPoint SocketOf(string authority, Dictionary<string, string> parameters)
    {
        Refuse(authority is not "" || !parameters.ContainsKey("socket"), "should have the form nbd+unix:///EXPORT?socket=PATH");

        // A name in the abstract namespace starts with a NUL, and has the same limit as a path.
        var path = parameters["socket"];
        _ = PrivateUnixSocket.AddressOf(path.Replace('\0', '@'));
        return new UnixDomainSocketEndPoint(path);
    }

    private static (string? Host, EndPoint Server) HostOf(string authority, Dictionary<string, string> parameters)
    {
        Refuse(parameters.ContainsKey("socket"), "names a socket. Use nbd+unix:///EXPORT?socket=PATH");
        var colon = authority.LastIndexOf(':');
        var (name, digits) = colon > authority.LastIndexOf(']') ? (authority[..colon], authority[(colon + 1)..]) : (authority, "");
        var host = Decode(name is ['[', .. var inside, ']'] ? inside : name);
        var kind = Uri.CheckHostName(host);
        Refuse(
            kind == UriHostNameType.Unknown || (kind == UriHostNameType.IPv6) != name.StartsWith('['),
            "should have the form nbd://HOST:PORT/EXPORT, with brackets around an IPv6 address");
        var port = Number(digits is "" ? null : digits, "port", IPEndPoint.MaxPort) ?? DefaultPort;
        return IPAddress.TryParse(host, out var address)
            ? (address.ToString(), new IPEndPoint(address, port))
            : (host.ToLowerInvariant(), new DnsEndPoint(host.ToLowerInvariant(), port));
    }

    private static ClientTls TlsOf(string? host, Dictionary<string, string> parameters)
    {
        Refuse(parameters.GetValueOrDefault("tls-type", "x509") != "x509", "has a tls-type other than x509, the only one that Motley has");
        Refuse(
            parameters.GetValueOrDefault("tls-verify-peer", "1") != "1",
            "has a tls-verify-peer other than 1, and Motley always verifies. Put the server's CA in tls-certificates=DIR");
        var name = parameters.GetValueOrDefault("tls-hostname") ?? host ?? "localhost";
        Refuse(Uri.CheckHostName(name) == UriHostNameType.Unknown, "has a tls-hostname that is not the name of a host");
        return new ClientTls(name, parameters.GetValueOrDefault("tls-certificates"));
    }

    private static int? Number(string? digits, string what, int most) =>
        digits is null ? null
        : int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number >= 1 && number <= most ? number
        : throw Wrong($"needs a whole number from 1 to {most} as its {what}");

    private static string Decode(string text)
    {
        Refuse(
            text.Split('%').Skip(1).Any(rest => rest.Length < 2 || !rest[..2].All(char.IsAsciiHexDigit)),
            "has a '%' without two hexadecimal digits. Write the sign itself as %25");

        // A plus stands for a space only in web forms.
        var bytes = HttpUtility.UrlDecodeToBytes(text.Replace("+", "%2B"));
        return Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : throw Wrong("has %XX escapes that are not UTF-8");
    }

    private static (string Before, string? After) Cut(string text, string mark) =>
        text.Split(mark, 2) is [var before, var after] ? (before, after) : (text, null);

    private static void Refuse(bool condition, string fault)
    {
        if (condition)
        {
            throw Wrong(fault);
        }
    }

    private static MotleyException Wrong(string fault) => new(MotleyError.InvalidArgument, $"A disk's URI {fault}.");
}
