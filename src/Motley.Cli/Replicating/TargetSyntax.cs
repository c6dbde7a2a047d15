using Motley.Primitives;

namespace Motley.Cli.Replicating;

/// <summary>Reads <c>[HOST:]POOL</c>.</summary>
internal static class TargetSyntax
{
    /// <exception cref="FormatException">The host could be taken for an option, or is no host.</exception>
    public static (string? Host, string Pool) Parse(string text)
    {
        var colon = text.LastIndexOf(':');
        var (host, pool) = (colon < 0 ? null : text[..colon].Replace("[", "").Replace("]", ""), text[(colon + 1)..]);
        Names.Check(pool, "pool");
        return host is null || (host.Split('@').All(part => part is [not '-', ..]) && host.All(IsAllowed))
            ? (host, pool)
            : throw new FormatException($"'{text[..colon]}' cannot name a host. Write HOST:POOL or USER@HOST:POOL, with no '-' in front.");
    }

    private static bool IsAllowed(char letter) => char.IsAsciiLetterOrDigit(letter) || "._-@:%".Contains(letter);
}
