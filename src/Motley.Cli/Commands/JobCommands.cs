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

    public static Command Balance(Terminal terminal) => Define(
        terminal, JobKind.Balance, "Spread the volumes over all the disks, and use those that were added or have grown.");

    public static Command Tune(Terminal terminal) => Define(
        terminal, JobKind.Tune, "Let a served pool move hot data to faster disks when it is quiet, as it does unless paused.");

    public static Command Worker(Terminal terminal)
    {
        var pool = CommonOptions.Pool();
        var command = new Command(JobRun.WorkerCommand) { pool };
        command.Hidden = true;
        command.SetAction(given => JobRun.WorkAsync(new PoolAccess(given.GetRequiredValue(pool), terminal.Defaults)));
        return command;
    }

    private static Verb Define(Terminal terminal, JobKind kind, string description)
    {
        var pool = CommonOptions.Pool();
        var command = new Verb(Prose.Word(kind), description, "tank") { pool };
        var flags = new JobFlags(command, kind);
        command.SetAction(given => flags.RunAsync(terminal, given, given.GetRequiredValue(pool)));
        return command;
    }
}
