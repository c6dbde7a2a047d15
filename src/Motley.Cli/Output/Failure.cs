using Motley.Devices.Linux;

namespace Motley.Cli.Output;

/// <summary>Puts exceptions into words. A stack trace is shown only to someone who has set <c>MOTLEY_TRACE</c>.</summary>
internal static class Failure
{
    public static string Explain(Exception failure) => failure switch
    {
        MotleyException => failure.Message,
        _ when OpenFileLimit.Shortage(descriptors: 0) is { } shortage => shortage,
        IOException or UnauthorizedAccessException =>
            $"The system reported an error ({Cause(failure)}). Everything that was flushed is safe. Mend that, and try again.",
        _ => $"Motley met an internal error ({Cause(failure)}). Everything that was flushed is safe. " +
            "Please report it, with what the same command prints under MOTLEY_TRACE=1.",
    };

    public static string Cause(Exception failure) => Environment.GetEnvironmentVariable("MOTLEY_TRACE") is null or ""
        ? failure.Message.TrimEnd('.')
        : failure.ToString().ReplaceLineEndings(" ");
}
