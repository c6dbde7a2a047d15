using Microsoft.Extensions.Logging;

namespace Motley.Cli.Watching;

/// <summary>What those who watch a pool tell the server's log. None of it is an event.</summary>
internal static partial class WatchLog
{
    [LoggerMessage(LogLevel.Information, "The command for {Kind} printed: {Output}")]
    public static partial void CommandPrinted(this ILogger logger, string kind, string output);

    [LoggerMessage(LogLevel.Warning, "The command for {Kind} {Fault}. The pool is not affected. Check what was given to --on-event.")]
    public static partial void CommandFailed(this ILogger logger, string kind, string fault);

    [LoggerMessage(LogLevel.Warning, "The command was not run for {Kind}, because {Reason}. Make what was given to --on-event quicker.")]
    public static partial void CommandSkipped(this ILogger logger, string kind, string reason);

    [LoggerMessage(LogLevel.Warning, "The scrub that is due could not be started, and will be tried again. {Reason}")]
    public static partial void ScrubNotStarted(this ILogger logger, string reason);

    [LoggerMessage(LogLevel.Warning, "The scheduled snapshots of {Volume} are behind, and will be tried again each minute. {Reason}")]
    public static partial void ScheduleNotKept(this ILogger logger, string volume, string reason);

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    public static partial void NotFrozen(this ILogger logger, string warning);

    [LoggerMessage(LogLevel.Error, "{Reason} Scrubs, snapshots or notices may not come until the server is restarted.")]
    public static partial void WatchBroke(this ILogger logger, string reason);

    [LoggerMessage(LogLevel.Warning, "systemd cannot be notified at '{Address}': {Reason}. Outside systemd, unset NOTIFY_SOCKET.")]
    public static partial void NotNotified(this ILogger logger, string address, string reason);
}
