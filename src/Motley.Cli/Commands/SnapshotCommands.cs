using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Commands;

internal static class SnapshotCommands
{
    public static Command Define(Terminal terminal) =>
        new("snapshot", "Take, list and delete snapshots, and roll back to them.")
        {
            Create(terminal), List(terminal), Delete(terminal), Rollback(terminal),
        };

    private static Verb Create(Terminal terminal)
    {
        var (pool, names, json) = (CommonOptions.Pool(), SnapshotName.Arguments(), CommonOptions.Json());
        var command = new Verb("create", "Keep volumes as they are at this instant.", "tank photos@monday") { pool, names, json };
        command.SetAction(async given =>
        {
            var request = new CreateSnapshots(given.GetRequiredValue(names));
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            var taken = Prose.List(request.Snapshots.Select(name => $"{name}"));
            StatusJson.PrintOrSay(
                terminal, report, given.GetValue(json), $"Took {(request.Snapshots is [_] ? "snapshot" : "snapshots")} {taken}.");
            var volumes = request.Snapshots.Select(name => name.Volume).Distinct().Select(report.Volume).ToList();
            (report.Warnings ?? []).Concat(SnapshotSummary.ShortOfRoom(report.Status, volumes)).ToList().ForEach(terminal.Warn);
        });
        return command;
    }

    private static Verb List(Terminal terminal)
    {
        var (pool, volume, json) = (CommonOptions.Pool(), CommonOptions.Volume("VOLUME"), CommonOptions.Json());
        volume.Arity = ArgumentArity.ZeroOrOne;
        var command = new Verb("list", "Show the snapshots, and the room that deleting each would free.", "tank") { pool, volume, json };
        command.SetAction(async given =>
        {
            var only = given.GetValue(volume);
            var report = await MeasureAsync(PoolAccess.For(given.GetRequiredValue(pool), terminal), only);
            var list = new SnapshotList(report, only is null ? report.Status.Volumes : [report.Volume(only)]);
            terminal.Output.Write(given.GetValue(json) ? list.Json : list.Text(terminal.HasColour));
            report.Warnings?.ToList().ForEach(terminal.Warn);
        });
        return command;
    }

    private static Verb Delete(Terminal terminal) => Confirmed(
        terminal,
        new Verb("delete", "Delete a snapshot, for good.", "tank photos@monday"),
        name => $"Deleting snapshot {name}",
        name => new DeleteSnapshot(name),
        (name, before, after) => $"Deleted snapshot {name}.{SnapshotSummary.WhatClonesKeep([before])}" +
            (after.Server is null ? "" : " Its room comes back in the background."));

    private static Verb Rollback(Terminal terminal) => Confirmed(
        terminal,
        new Verb("rollback", "Make a volume what it was at a snapshot. Later snapshots stay.", "tank photos@monday"),
        name => $"Rolling back to {name} discards what was written to {name.Volume} since its newest snapshot. That",
        name => new RollBack(name),
        (name, _, after) => $"Rolled {name.Volume} back to {name}. It has {Sizes.Describe(after.Volume(name.Volume).SizeBytes)}, " +
            "and can be used at once. All its snapshots are kept.");

    /// <param name="terminal">Where to ask.</param>
    /// <param name="command">The command, as yet with no arguments.</param>
    /// <param name="deed">What cannot be undone.</param>
    /// <param name="requestFor">What does it.</param>
    /// <param name="outcome">What to say then, given the snapshot as it was and the pool as it is.</param>
    private static Verb Confirmed(
        Terminal terminal,
        Verb command,
        Func<SnapshotName, string> deed,
        Func<SnapshotName, ControlRequest> requestFor,
        Func<SnapshotName, SnapshotStatus, Report, string> outcome)
    {
        var (pool, snapshot, json) = (CommonOptions.Pool(), SnapshotName.Argument(), CommonOptions.Json());
        var yes = CommonOptions.Flag("--yes", "Do not ask. Needed without a terminal.");
        command.Add(pool);
        command.Add(snapshot);
        command.Add(yes);
        command.Add(json);
        command.SetAction(async given =>
        {
            var (access, name) = (PoolAccess.For(given.GetRequiredValue(pool), terminal), given.GetRequiredValue(snapshot));
            var before = (await DescribeAsync(access)).Snapshot(name);
            if (!given.GetValue(yes) && !terminal.Confirm($"{deed(name)} cannot be undone. Go on?"))
            {
                throw new MotleyException(
                    MotleyError.Refused,
                    $"{deed(name)} cannot be undone, and was not confirmed. Nothing was changed. " +
                    $"To do it without being asked: motley snapshot {command.Name} {access.Name} {name} --yes");
            }

            var after = await access.CarryOutAsync(requestFor(name));
            StatusJson.PrintOrSay(terminal, after, given.GetValue(json), outcome(name, before, after));
        });
        return command;
    }

    private static async Task<Report> DescribeAsync(PoolAccess access)
    {
        var report = await access.DescribeAsync();
        return report.Status is { Volumes: [], Problem: { } problem }
            ? throw new MotleyException(MotleyError.Unavailable, problem)
            : report;
    }

    /// <summary>Measuring needs the pool open. One that cannot be opened can still name its snapshots.</summary>
    private static async Task<Report> MeasureAsync(PoolAccess access, string? volume)
    {
        var report = await DescribeAsync(access);
        try
        {
            return report.Status.Volumes.Any(each => each.Snapshots.Count > 0 && (volume ?? each.Name) == each.Name)
                ? await access.CarryOutAsync(new MeasureSnapshots(volume))
                : report;
        }
        catch (MotleyException failure)
        {
            return report with { Warnings = [$"The snapshots could not be measured. {failure.Message}"] };
        }
    }
}
