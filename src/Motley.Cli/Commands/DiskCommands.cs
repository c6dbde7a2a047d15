using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Jobs;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class DiskCommands
{
    private const string Overwrite = "Overwrite a disk that holds other data. A disk that is in use is never taken.";

    public static Command Define(Terminal terminal) =>
        new("disk", "Add, replace and fail disks.") { Add(terminal), Replace(terminal), Fail(terminal), Online(terminal) };

    private static Verb Add(Terminal terminal)
    {
        var (pool, disks, force) =
            (Words.Pool(), Words.Paths("DISK", "Block devices or existing files."), Words.Flag("--force", Overwrite));
        var command = new Verb("add", "Add disks' space to a pool.", "tank /dev/sdw") { pool, disks, force };
        command.SetAction(async given =>
        {
            var request = new AddDisks(Array.ConvertAll(given.GetRequiredValue(disks), Path.GetFullPath), given.GetValue(force));
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            terminal.Say($"Added {Prose.List(request.Paths)}. {StatusStory.Room(report.Status)}");
        });
        return command;
    }

    private static Verb Replace(Terminal terminal)
    {
        var (pool, old, fresh) =
            (Words.Pool(), Disk("OLD"), Words.Word("NEW", "A block device or an existing file, of any size that fits."));
        var (force, background) = (Words.Flag("--force", Overwrite), JobCommands.Background());
        var command = new Verb("replace", "Move what a disk holds, or held, to a new one.", "tank /dev/sdx /dev/sdw")
        {
            pool, old, fresh, force, background,
        };
        command.SetAction(given => JobEnding.RunAsync(
            terminal,
            given.GetRequiredValue(pool),
            new ReplaceDisk(
                DiskName.Here(given.GetRequiredValue(old)), Path.GetFullPath(given.GetRequiredValue(fresh)), given.GetValue(force)),
            JobKind.Rebuild,
            given.GetValue(background)));
        return command;
    }

    private static Verb Fail(Terminal terminal)
    {
        var (pool, disk, force) = (Words.Pool(), Disk("DISK"), Words.Flag("--force", "Even if some volume cannot do without it."));
        var command = new Verb("fail", "Take a disk out of service. A served pool then rebuilds.", "tank /dev/sdx") { pool, disk, force };
        command.SetAction(given => TellAsync(
            terminal, given.GetRequiredValue(pool), new FailDisk(DiskName.Here(given.GetRequiredValue(disk)), given.GetValue(force))));
        return command;
    }

    private static Verb Online(Terminal terminal)
    {
        var (pool, disk) = (Words.Pool(), Disk("DISK"));
        var command = new Verb("online", "Take a failed disk back, or stop replacing one.", "tank /dev/sdx") { pool, disk };
        command.SetAction(
            given => TellAsync(terminal, given.GetRequiredValue(pool), new OnlineDisk(DiskName.Here(given.GetRequiredValue(disk)))));
        return command;
    }

    private static Argument<string> Disk(string name) => Words.Word(name, "One of the pool's disks: where it was last seen, or its id.");

    private static async Task TellAsync(Terminal terminal, string pool, Request request) =>
        StatusStory.Tell(await PoolAccess.For(pool, terminal).CarryOutAsync(request)).ForEach(terminal.Say);
}
