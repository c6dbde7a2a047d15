using System.Globalization;
using System.Net;

namespace Motley.Cli.Web;

/// <summary>
/// Which Host headers are answered. Any web site can point its own name at this machine, and its scripts could then read the page through
/// a visitor's browser. So a name must be one that the user has given. An address cannot be pointed elsewhere, and ports are not compared,
/// because tunnels and proxies change them.
/// </summary>
internal sealed class HostPolicy(IEnumerable<string> names)
{
    private readonly HashSet<string> _names = [.. names.Append("localhost").Select(Canonical)];

    /// <exception cref="FormatException">The text is neither a host's name nor an address.</exception>
    public static string ParseName(string text)
    {
        try
        {
            var name = new IdnMapping().GetAscii(text);
            if (Uri.CheckHostName(name) != UriHostNameType.Unknown)
            {
                return name;
            }
        }
        catch (ArgumentException)
        {
            // It is refused below, like any other.
        }

        throw new FormatException($"'{text}' is not a host name. Write it like nas.example.org, with no http:// and no port.");
    }

    /// <param name="header">The Host header, which is empty if there was none.</param>
    /// <param name="reachedAt">The address of this machine that the request came to.</param>
    public bool Allows(string header, IPAddress reachedAt)
    {
        var host = Canonical(header.LastIndexOf(':') is var colon && colon > header.LastIndexOf(']') ? header[..colon] : header);
        return _names.Contains(host) || host == Canonical(reachedAt) || (IPAddress.TryParse(host, out var ip) && IPAddress.IsLoopback(ip));
    }

    private static string Canonical(string host) =>
        IPAddress.TryParse(host, out var address) ? Canonical(address) : host.TrimEnd('.').ToLowerInvariant();

    private static string Canonical(IPAddress address) =>
        (address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : new IPAddress(address.GetAddressBytes())).ToString();
}
