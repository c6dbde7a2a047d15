using System.CommandLine;
using System.Net;
using Motley.Cli.Syntax;
using Motley.Cli.Watching;
using Motley.Cli.Web;

namespace Motley.Cli.Commands;

/// <summary>The flags of <c>serve</c> that say how the pool is watched.</summary>
internal sealed class WatchFlags
{
    private static readonly TimeSpan UsualScrubInterval = TimeSpan.FromDays(30);

    private readonly Option<IPEndPoint> _http = CommonOptions.Valued(
        "--http", "HOST:PORT", "Serve a read-only status page, and metrics at /metrics. Port 0 picks one.", AddressSyntax.Parse);

    private readonly Option<string[]> _httpHosts = CommonOptions.Repeated(
        "--http-host", "NAME", "Let the page be asked for by this host name too. May be repeated.", HostPolicy.ParseName);

    private readonly Option<TimeSpan> _scrubEvery = CommonOptions.Valued(
        "--scrub-every", "TIME|never", "Scrub when the last scrub is this long ago. By default, 30d.", ParseInterval);

    private readonly Option<string> _onEvent = CommonOptions.Valued(
        "--on-event", "COMMAND", "Run this with sh for each event, with the details in MOTLEY_* variables.", ParseCommand);

    public WatchFlags(Command command) => Array.ForEach<Option>([_http, _httpHosts, _scrubEvery, _onEvent], command.Add);

    public WatchSettings Read(ParseResult given)
    {
        var (http, hosts) = (given.GetValue(_http), given.GetValue(_httpHosts) ?? []);
        var every = given.GetResult(_scrubEvery) is null ? UsualScrubInterval : given.GetValue(_scrubEvery);
        return http is null && hosts is not []
            ? throw new UsageException("--http-host names the status page's host, and there is no page. Add --http HOST:PORT.")
            : new WatchSettings(http, hosts, every == Timeout.InfiniteTimeSpan ? null : every, given.GetValue(_onEvent));
    }

    private static TimeSpan ParseInterval(string text) => DurationSyntax.OrNever(text) switch
    {
        null => Timeout.InfiniteTimeSpan,
        { TotalSeconds: >= 1 } interval => interval,
        _ => throw new FormatException($"Scrubs cannot be {text} apart. Write a time of 1s or more, such as 7d, or never."),
    };

    private static string ParseCommand(string text) => text.Trim() is [not '-', ..]
        ? text
        : throw new FormatException($"'{text}' is not a command. Write it like --on-event /usr/local/bin/tell-me.");
}
