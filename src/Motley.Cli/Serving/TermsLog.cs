using Microsoft.Extensions.Logging;

namespace Motley.Cli.Serving;

/// <summary>What a starting server says of its terms, where its URIs do not show them.</summary>
internal static partial class TermsLog
{
    [LoggerMessage(LogLevel.Warning, "Anyone who reaches {Address} can use every volume. To prevent that, use --tls-certificates DIR.")]
    public static partial void Exposed(this ILogger logger, string? address);

    [LoggerMessage(LogLevel.Information, "Volume {Volume} is served read-only.")]
    public static partial void ReadOnly(this ILogger logger, string volume);
}
