using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Planning;
using Motley.Cli.Reports;
using Motley.Cli.Syntax;
using Motley.Hosting;
using Motley.Layouts;
using Motley.Simulation.Planning;

namespace Motley.Cli.Commands;

internal sealed class PlanCommand(Terminal terminal)
{
    private const string Lists = "sizes or drives, such as 2x4TB,8TB; or a file of what lsblk --json prints, with - for standard input";

    private readonly Argument<string?> _pool = CommonOptions.Optional("POOL", "A pool to try changes on.", CommonOptions.NoOption);
    private readonly Option<string> _disks = CommonOptions.Valued(
        "--disks", "LIST", $"Disks to compare the schemes on: {Lists}.", text => text);
    private readonly Option<Scheme> _scheme =
        CommonOptions.Valued("--scheme", "SCHEME", $"Look only at one: {SchemeSyntax.Choices}.", Scheme.Parse);

    private readonly Option<double> _fill = CommonOptions.Valued(
        "--fill", "FRACTION", "How full the pool is taken to be, for speeds, rebuilds and risks. By default, 80%.", ParseFill);

    private readonly Option<Retention> _keep = RetentionSyntax.Option("Say what room these snapshots take. Needs --change.");
    private readonly Option<long> _change = CommonOptions.Valued("--change", "SIZE", "How much is overwritten a day.", SizeSyntax.Parse);

    private readonly Option<string> _add = CommonOptions.Valued("--add", "LIST", "Try adding these, such as 2x8TB,4TB.", text => text);
    private readonly Option<string[]> _remove = CommonOptions.Repeated(
        "--remove", "DISK", "What if this disk were removed?", DiskSyntax.Parse);
    private readonly Option<string[]> _fail = CommonOptions.Repeated("--fail", "DISK", "What if this disk failed?", DiskSyntax.Parse);
    private readonly Option<bool> _json = CommonOptions.Json();
    private readonly Option<string> _html = Publisher.HtmlOption();

    public Command Define()
    {
        var command = new Verb(
            "plan", "Compare the schemes on some disks, or try a change to a pool. It changes nothing.", "--disks 2x4TB,3x8TB")
        {
            _pool, _disks, _scheme, _fill, _keep, _change, _add, _remove, _fail, _json, _html,
        };
        command.SetAction(given => (given.GetValue(_pool), given.GetValue(_disks)) switch
        {
            _ when HasAny(given, _keep) != HasAny(given, _change) => throw new UsageException("--keep and --change need each other."),
            ({ } pool, null) when !HasAny(given, _scheme, _fill, _keep) => TryChangesAsync(given, pool),
            (null, { } disks) when !HasAny(given, _add, _remove, _fail) => Task.Run(() => Compare(given, DiskSource.Read(disks))),
            _ => throw new UsageException(
                "Give either --disks, with --scheme, --fill or --keep; or a pool, with --add, --remove or --fail. " +
                "A list has commas: 4TB,8TB."),
        });
        return command;
    }

    private static bool HasAny(ParseResult given, params Option[] options) => options.Any(option => given.GetResult(option) is not null);

    private static double ParseFill(string text) =>
        NumberSyntax.Share(text) is > 0 and var share ? share : throw new FormatException("A pool's fill must be above 0, such as 80%.");

    private static async Task AskForCheckpointAsync(PoolAccess access)
    {
        try
        {
            await ControlClient.TryAskAsync(access.Files, new Checkpoint()).WaitAsync(ControlProtocol.Patience);
        }
        catch (Exception failure) when (failure is TimeoutException or MotleyException)
        {
            // The disks then lack only the last few seconds' writes.
        }
    }

    private void Compare(ParseResult given, DiskSource disks)
    {
        var publisher = new Publisher(terminal, given.GetValue(_json), given.GetValue(_html), disks.Paths);
        var fill = HasAny(given, _fill) ? given.GetValue(_fill) : Comparison.UsualFill;
        var plan = new Comparison(DriveFigures.Of(disks.Drives), given.GetValue(_scheme), fill);
        var report = new ComparisonReport(plan, recommends: !HasAny(given, _scheme), disks.Notes)
        {
            Snapshots = given.GetValue(_keep) is { } keep ? new SnapshotRoom(keep, given.GetValue(_change)) : null,
        };
        publisher.Publish(report.Article, report.Json);
    }

    private async Task TryChangesAsync(ParseResult given, string name)
    {
        var added = given.GetValue(_add) is { } list ? DiskSource.Read(list) : new DiskSource([], [], []);
        await AskForCheckpointAsync(new PoolAccess(name, terminal.Defaults));
        var (now, metadata) = await new PoolHost(terminal.Defaults).InspectAsync(name);
        var plan = metadata is not null && now.Problem is null
            ? new WhatIf(metadata)
            : throw new MotleyException(MotleyError.Unavailable, ForceAdvice.ThroughImport(now).Problem!);
        var publisher = new Publisher(
            terminal, given.GetValue(_json), given.GetValue(_html), added.Paths.Concat(now.Disks.Select(disk => disk.Path)));
        var (failing, leaving) = (Named(_fail), Named(_remove));

        plan.Add(added.Drives);
        Array.ForEach(failing, plan.Fail);
        var atOnce = plan.Status;
        await plan.RebuildAsync();
        foreach (var disk in leaving.Except(failing))
        {
            await plan.RemoveAsync(disk);
        }

        if (added.Drives.Count > 0 || failing.Length + leaving.Length == 0)
        {
            await plan.BalanceAsync();
        }

        var report = new WhatIfReport(plan, now, atOnce, [.. added.Notes, .. plan.Notes]);
        publisher.Publish(report.Article, report.Json);

        Guid[] Named(Option<string[]> option) =>
            [.. (given.GetValue(option) ?? []).Select(disk => DiskArgument.Here(disk).In(now, prefersAway: false))];
    }
}
