using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Jobs;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class JobCommands
{
    public static Command Rebuild(Terminal terminal) => Define(
        terminal, JobKind.Rebuild, "Stop waiting for missing disks, and restore redundancy in the pool's free space.");

    public static Command Scrub(Terminal terminal) => Define(terminal, JobKind.Scrub, "Read, check and repair all that has been written.");

    public static Command Worker()
    {
        var pool = Words.Pool();
        var command = new Command(JobRun.WorkerCommand) { pool };
        command.Hidden = true;
        command.SetAction(given => JobRun.WorkAsync(new PoolAccess(given.GetRequiredValue(pool), PoolAccess.Defaults)));
        return command;
    }

    public static Option<bool> Background() => Words.Flag("--background", "Return at once, and leave the job running.");

    private static Verb Define(Terminal terminal, JobKind kind, string description)
    {
        var (pool, background, job) = (Words.Pool(), Background(), Prose.Word(kind));
        var limit = Words.Valued("--limit", "SIZE|none", "The most a second for this job and later ones, such as 50M.", ParseLimit);
        var pause = Words.Flag("--pause", $"Hold the {job} where it is. The command without this flag resumes it.");
        var cancel = Words.Flag("--cancel", "Give up the scrub.");
        var command = new Verb(job, description, "tank") { pool, background, limit, pause };
        if (kind == JobKind.Scrub)
        {
            command.Add(cancel);
        }

        command.SetAction(async given =>
        {
            var (name, bytes) = (given.GetRequiredValue(pool), given.GetResult(limit) is null ? (long?)null : given.GetValue(limit));
            var steering = (given.GetValue(pause), kind == JobKind.Scrub && given.GetValue(cancel)) switch
            {
                (true, true) => throw new UsageException("--pause cannot go with --cancel."),
                (true, _) => Steering.Pause,
                (_, true) => Steering.Cancel,
                _ => Steering.Start,
            };
            var request = new SteerJob(kind, steering, bytes);
            if (steering == Steering.Start)
            {
                return await JobEnding.RunAsync(terminal, name, request, kind, given.GetValue(background));
            }

            await PoolAccess.For(name, terminal).CarryOutAsync(request);
            terminal.Say(steering == Steering.Cancel ? "No scrub is under way now." : $"Paused. To resume: motley {job} {name}");
            return ExitCode.Done;
        });
        return command;
    }

    private static long ParseLimit(string text) => NameSyntax.Matches(text, "none")
        ? 0
        : SizeSyntax.Parse(text.EndsWith("/s", StringComparison.OrdinalIgnoreCase) ? text[..^2] : text) is >= 1 << 10 and var bytes
            ? bytes
            : throw new FormatException($"A limit of '{text}' bytes a second is too low. Write it like 50M.");
}
