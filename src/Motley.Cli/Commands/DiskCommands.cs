using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Jobs;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class DiskCommands
{
    private const string Overwrite = "Overwrite a disk that holds other data. A local disk that is in use is never taken.";

    public static Command Define(Terminal terminal) => new("disk", "Add, remove, replace and fail disks, and describe them.")
    {
        Add(terminal), Remove(terminal), Replace(terminal), Fail(terminal), Online(terminal), Set(terminal),
    };

    private static Verb Add(Terminal terminal)
    {
        var (pool, disks, force) =
            (CommonOptions.Pool(), CommonOptions.Paths("DISK", "Block devices, existing files or NBD URIs."),
                CommonOptions.Flag("--force", Overwrite));
        var domain = Domain("The host or enclosure that they may fail with. By default each fails alone.");
        var command = new Verb("add", "Add disks' space to a pool.", "tank /dev/sdw") { pool, disks, force, domain };
        command.SetAction(async given =>
        {
            var request = new AddDisks(
                Array.ConvertAll(given.GetRequiredValue(disks), DiskSyntax.InFull), given.GetValue(force), given.GetValue(domain));
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            terminal.Say($"Added {Prose.List(request.Paths)}. {StatusSummary.Room(report.Status)}");

            // Without a server, the pool's own warnings have been shown.
            report.Status.Events.TakeLast(report.Server is null ? 0 : 2 * request.Paths.Length).Select(happening => happening.Text)
                .Where(text => text.Contains(" can be used only ", StringComparison.Ordinal)).ToList().ForEach(terminal.Warn);
            Advice.ForBalance(report.Status).ToList().ForEach(terminal.Say);
        });
        return command;
    }

    private static Verb Remove(Terminal terminal)
    {
        var (pool, disk) = (CommonOptions.Pool(), Disk("DISK"));
        var command = new Verb("remove", "Move what a disk holds to the others, and let it go.", "tank /dev/sdx") { pool, disk };
        var flags = new JobFlags(command, JobKind.Remove);
        command.SetAction(given => flags.RunAsync(
            terminal, given, given.GetRequiredValue(pool), new RemoveDisk(DiskArgument.Here(given.GetRequiredValue(disk)))));
        return command;
    }

    private static Verb Replace(Terminal terminal)
    {
        var (pool, old) = (CommonOptions.Pool(), Disk("OLD"));
        var fresh = CommonOptions.Word("NEW", "A block device, an existing file or an NBD URI, of any size that fits.", DiskSyntax.Parse);
        var (domain, noDomain) = (Domain("The host or enclosure that NEW may fail with. By default, OLD's."), NoDomain());
        var (force, background) = (CommonOptions.Flag("--force", Overwrite), JobFlags.Background());
        var command = new Verb("replace", "Move what a disk holds, or held, to a new one.", "tank /dev/sdx /dev/sdw")
        {
            pool, old, fresh, force, background, domain, noDomain,
        };
        command.SetAction(given => JobEnding.RunAsync(
            terminal,
            given.GetRequiredValue(pool),
            new ReplaceDisk(
                DiskArgument.Here(given.GetRequiredValue(old)),
                DiskSyntax.InFull(given.GetRequiredValue(fresh)),
                given.GetValue(force),
                ChosenDomain(given.GetValue(domain), given.GetValue(noDomain))),
            JobKind.Rebuild,
            given.GetValue(background)));
        return command;
    }

    private static Verb Fail(Terminal terminal)
    {
        var (pool, disk, force) =
            (CommonOptions.Pool(), Disk("DISK"), CommonOptions.Flag("--force", "Even if some volume cannot do without it."));
        var command = new Verb("fail", "Take a disk out of service. A served pool then rebuilds.", "tank /dev/sdx") { pool, disk, force };
        command.SetAction(given => TellAsync(
            terminal, given.GetRequiredValue(pool), new FailDisk(DiskArgument.Here(given.GetRequiredValue(disk)), given.GetValue(force))));
        return command;
    }

    private static Verb Online(Terminal terminal)
    {
        var (pool, disk) = (CommonOptions.Pool(), Disk("DISK"));
        var command = new Verb("online", "Take a failed disk back, or stop replacing or removing one.", "tank /dev/sdx") { pool, disk };
        command.SetAction(
            given => TellAsync(terminal, given.GetRequiredValue(pool), new OnlineDisk(DiskArgument.Here(given.GetRequiredValue(disk)))));
        return command;
    }

    private static Verb Set(Terminal terminal)
    {
        var (pool, disk) = (CommonOptions.Pool(), Disk("DISK"));
        var (domain, noDomain) = (Domain("The host or enclosure that it may fail with."), NoDomain());
        var iops = CommonOptions.Valued(
            "--iops", "N|auto", "The small random requests that it can serve in a second, or what it was found to do when it joined.",
            text => NameSyntax.Matches(text, "auto") ? 0 : NumberSyntax.Count(text, 1));
        var command = new Verb("set", "Give a disk's failure domain or speed.", "tank /dev/sdx --domain shelf1")
        {
            pool, disk, domain, noDomain, iops,
        };
        command.SetAction(given =>
        {
            var name = DiskArgument.Here(given.GetRequiredValue(disk));
            ControlRequest? forDomain = ChosenDomain(given.GetValue(domain), given.GetValue(noDomain)) is { } chosen
                ? new SetDomain(name, chosen) : null;
            ControlRequest? forSpeed = given.GetResult(iops) is null ? null
                : new SetIops(name, given.GetValue(iops) is > 0 and var rate ? rate : null);
            return TellAsync(
                terminal,
                given.GetRequiredValue(pool),
                (forDomain is null || forSpeed is null ? forDomain ?? forSpeed : new Both(forDomain, forSpeed))
                    ?? throw new UsageException("There is nothing to set. Give --domain NAME, --no-domain or --iops N."));
        });
        return command;
    }

    private static Argument<string> Disk(string name) =>
        CommonOptions.Word(name, "One of the pool's disks: its id, its serial number, or where it was last seen.", DiskSyntax.Parse);

    private static Option<string> Domain(string description) => CommonOptions.Valued("--domain", "NAME", description, DiskSyntax.Domain);

    private static Option<bool> NoDomain() => CommonOptions.Flag("--no-domain", "It fails alone.");

    /// <summary>Empty for a domain of the disk's own, and null if nothing was said.</summary>
    private static string? ChosenDomain(string? name, bool none) =>
        !none ? name : name is null ? "" : throw new UsageException("Give --domain or --no-domain, not both.");

    private static async Task TellAsync(Terminal terminal, string pool, ControlRequest request) =>
        StatusSummary.Tell(await PoolAccess.For(pool, terminal).CarryOutAsync(request)).ForEach(terminal.Say);
}
