using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Jobs;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

/// <summary>The flags that every command for a long job has, and what they do.</summary>
internal sealed class JobFlags
{
    private readonly JobKind _kind;
    private readonly Option<bool> _background = Background();
    private readonly Option<bool> _pause = CommonOptions.Flag(
        "--pause", "Hold the job where it is. The command without this flag resumes it.");
    private readonly Option<bool> _cancel = CommonOptions.Flag("--cancel", "Give up the job. What it has done stays done.");
    private readonly Option<bool> _giveUp =
        CommonOptions.Flag("--give-up", "Give up for good the blocks that status lists as unreadable, to protect their neighbours again.");

    private readonly Option<long> _limit =
        CommonOptions.Valued("--limit", "SIZE|none", "The most a second for this job and later ones, such as 50M.", ParseLimit);

    public JobFlags(Command command, JobKind kind)
    {
        _kind = kind;
        Array.ForEach<Option>(kind == JobKind.Tune ? [_limit, _pause] : [_background, _limit, _pause], command.Add);
        Array.ForEach<Option>(CanCancel ? [_cancel] : [], command.Add);
        if (kind == JobKind.Rebuild)
        {
            command.Add(_giveUp);
        }
    }

    private bool CanCancel => _kind is JobKind.Scrub or JobKind.Balance;

    public static Option<bool> Background() => CommonOptions.Flag("--background", "Return at once, and leave the job running.");

    /// <param name="terminal">Where to tell how it went.</param>
    /// <param name="given">The command line.</param>
    /// <param name="pool">The pool's name.</param>
    /// <param name="start">What starts the job, if its kind alone does not say.</param>
    public async Task<int> RunAsync(Terminal terminal, ParseResult given, string pool, ControlRequest? start = null)
    {
        var givesUp = _kind == JobKind.Rebuild && given.GetValue(_giveUp);
        var steering = (given.GetValue(_pause), CanCancel && given.GetValue(_cancel)) switch
        {
            (true, true) => throw new UsageException("--pause cannot go with --cancel."),
            (true, _) when givesUp => throw new UsageException("--pause cannot go with --give-up."),
            (true, _) => Steering.Pause,
            (_, true) => Steering.Cancel,
            _ => givesUp ? Steering.GiveUp : Steering.Start,
        };
        var steer = new SteerJob(_kind, steering, given.GetResult(_limit) is null ? null : given.GetValue(_limit));
        if (steering is Steering.Start or Steering.GiveUp)
        {
            var inBackground = _kind != JobKind.Tune && given.GetValue(_background);
            return await JobEnding.RunAsync(terminal, pool, start is null ? steer : new Both(start, steer), _kind, inBackground);
        }

        var report = await PoolAccess.For(pool, terminal).CarryOutAsync(steer);
        terminal.Say(steering == Steering.Cancel
            ? $"No {Prose.Job(_kind)} is under way now."
            : $"Paused: no {Prose.Job(_kind)} will go on in this pool. To resume: {Prose.Command(_kind, report.Status)}");
        return ExitCode.Done;
    }

    private static long ParseLimit(string text) => NameSyntax.Matches(text, "none")
        ? 0
        : SizeSyntax.Parse(text.EndsWith("/s", StringComparison.OrdinalIgnoreCase) ? text[..^2] : text) is >= 1 << 10 and var bytes
            ? bytes
            : throw new FormatException($"A limit of '{text}' bytes a second is too low. Write it like 50M.");
}
