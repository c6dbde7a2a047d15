using System.Globalization;
using System.Net;

namespace Motley.Cli.Syntax;

/// <summary><c>HOST:PORT</c>, where the host is an IP address or <c>localhost</c>. No name is ever looked up.</summary>
internal static class AddressSyntax
{
    /// <exception cref="FormatException">The text is no such address.</exception>
    public static IPEndPoint Parse(string text) =>
        text.LastIndexOf(':') is > 0 and var colon
        && ParseHost(text[..colon]) is { } host
        && ushort.TryParse(text[(colon + 1)..], NumberStyles.None, CultureInfo.InvariantCulture, out var port)
            ? new IPEndPoint(host, port)
            : throw new FormatException($"'{text}' is not an address. Write it like localhost:10809 or [::1]:10809.");

    private static IPAddress? ParseHost(string text) => text switch
    {
        _ when text.Equals("localhost", StringComparison.OrdinalIgnoreCase) => IPAddress.Loopback,

        // Without brackets there is no telling an IPv6 address's last group from a port.
        ['[', .., ']'] => IPAddress.TryParse(text, out var address) ? address : null,
        _ => text.Split('.').Length == 4 && !text.Contains(':') && IPAddress.TryParse(text, out var address) ? address : null,
    };
}
