using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Layouts;
using Motley.Primitives;

namespace Motley.Cli.Commands;

internal static class VolumeCommands
{
    public static Command Define(Terminal terminal) =>
        new("volume", "Create, clone, resize, convert, set and delete volumes.")
        {
            Create(terminal), Clone(terminal), Resize(terminal), Convert(terminal), Set(terminal), Delete(terminal),
        };

    private static Verb Create(Terminal terminal)
    {
        var (pool, name, size) = (CommonOptions.Pool(), CommonOptions.Volume(), Size());
        var scheme = CommonOptions.Valued("--scheme", "SCHEME", $"{SchemeSyntax.Choices}. By default, parity1.", Scheme.Parse);
        var unstriped = UnstripedFlag();
        var mttdl = CommonOptions.Valued(
            "--mttdl", "YEARS", "Use the cheapest scheme whose mean time to data loss is at least this.", NumberSyntax.Positive);
        var iops = CommonOptions.Valued("--iops", "N", "The small random requests a second that it must bear.", NumberSyntax.Positive);
        var reads = CommonOptions.Valued("--reads", "FRACTION", "The share of those that are reads. By default, 0.7.", NumberSyntax.Share);
        var thin = CommonOptions.Flag("--thin", "Take space only as it is written. Writes fail if the pool fills up.");
        var pattern = CommonOptions.Valued("--placement", "NAME", NameSyntax.PatternHelp, NameSyntax.Pattern);
        var command = new Verb("create", "Make a volume.", "tank photos --size 500G --scheme parity2")
        {
            pool, name, size, scheme, unstriped, mttdl, thin, iops, reads, pattern,
        };
        command.SetAction(async given =>
        {
            var wrong = given.GetResult(mttdl) is not null && (given.GetValue(scheme) is not null || given.GetValue(unstriped))
                ? "--mttdl chooses the scheme, so it cannot go with --scheme or --unstriped."
                : given.GetResult(reads) is not null && given.GetResult(iops) is null ? "--reads needs --iops." : null;
            var request = wrong is not null ? throw new UsageException(wrong) : new CreateVolume(
                given.GetRequiredValue(name),
                given.GetValue(size).Bytes,
                SchemeName(given.GetValue(scheme) ?? Scheme.Parity1, given.GetValue(unstriped)),
                given.GetValue(thin),
                given.GetValue(pattern))
            {
                MttdlYears = given.GetResult(mttdl) is null ? null : given.GetValue(mttdl),
                Load = given.GetResult(iops) is null
                    ? null
                    : new ExpectedLoad(
                        given.GetValue(iops), given.GetResult(reads) is null ? ExpectedLoad.UsualReadShare : given.GetValue(reads)),
            };
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            var volume = report.Volume(request.Name);
            terminal.Say($"Created volume {volume.Name}: {Sizes.Describe(volume.SizeBytes)} of {Prose.Kind(volume)}. " +
                $"It {Prose.Safety(volume)}.");
            RotationSummary.Tell(report.Status, [volume]).ToList().ForEach(terminal.Say);
            terminal.Say(WhereServed(report, volume.Name));
        });
        return command;
    }

    private static Verb Clone(Terminal terminal)
    {
        var (pool, origin, name, json) = (CommonOptions.Pool(), SnapshotName.Argument(), CommonOptions.Volume(), CommonOptions.Json());
        var command = new Verb("clone", "Make a thin volume that starts as a snapshot.", "tank vm@base test") { pool, origin, name, json };
        command.SetAction(async given =>
        {
            var request = new CloneVolume(given.GetRequiredValue(origin), given.GetRequiredValue(name));
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            var volume = report.Volume(request.Name);
            StatusJson.PrintOrSay(
                terminal,
                report,
                given.GetValue(json),
                $"Created volume {volume.Name} from {request.Origin}: {Sizes.Describe(volume.SizeBytes)} of {Prose.Kind(volume)}.",
                WhereServed(report, volume.Name));
        });
        return command;
    }

    private static Verb Set(Terminal terminal)
    {
        var (pool, name, json) = (CommonOptions.Pool(), CommonOptions.Volume(), CommonOptions.Json());
        var keep = RetentionSyntax.Option("The snapshots that the server is to take and keep.");
        keep.Required = true;
        var command = new Verb("set", "Change a volume's settings.", "tank photos --keep hourly=24,daily=30") { pool, name, keep, json };
        command.SetAction(async given =>
        {
            var wanted = given.GetRequiredValue(keep);
            var request = new SetRetention(given.GetRequiredValue(name), wanted == new Retention() ? null : wanted);
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            StatusJson.PrintOrSay(terminal, report, given.GetValue(json), SnapshotSummary.Schedule(report, report.Volume(request.Volume)));
        });
        return command;
    }

    private static string WhereServed(Report report, string volume) => report.Server is { IsWorker: false } server
        ? $"It is served at {Prose.List(server.UrisOf(volume))}"
        : $"To use it: motley serve {report.Status.Name}";

    private static Verb Resize(Terminal terminal)
    {
        var (pool, name, size) = (CommonOptions.Pool(), CommonOptions.Volume(), Size());
        var force = CommonOptions.Flag("--force", "Shrink even if that discards data beyond the new size.");
        var command = new Verb("resize", "Grow or shrink a volume.", "tank photos --size max") { pool, name, size, force };
        command.SetAction(async given =>
        {
            var request = new ResizeVolume(given.GetRequiredValue(name), given.GetValue(size).Bytes, given.GetValue(force));
            var report = await PoolAccess.For(given.GetRequiredValue(pool), terminal).CarryOutAsync(request);
            terminal.Say($"Volume {request.Name} now has {Sizes.Describe(report.Volume(request.Name).SizeBytes)}." +
                (report.Server is not { IsWorker: false } ? "" : " A client sees a new size when it next connects."));
        });
        return command;
    }

    private static Verb Convert(Terminal terminal)
    {
        var (pool, name, unstriped) = (CommonOptions.Pool(), CommonOptions.Volume(), UnstripedFlag());
        var scheme = CommonOptions.Valued("--scheme", "SCHEME", $"{SchemeSyntax.Choices}.", Scheme.Parse);
        scheme.Required = true;
        var command = new Verb("convert", "Give a volume another scheme, while it is in use.", "tank photos --scheme parity2")
        {
            pool, name, scheme, unstriped,
        };
        var flags = new JobFlags(command, JobKind.Convert);
        command.SetAction(given => flags.RunAsync(
            terminal,
            given,
            given.GetRequiredValue(pool),
            new ConvertVolume(given.GetRequiredValue(name), SchemeName(given.GetRequiredValue(scheme), given.GetValue(unstriped)))));
        return command;
    }

    private static Verb Delete(Terminal terminal)
    {
        var (pool, name, yes) =
            (CommonOptions.Pool(), CommonOptions.Volume(), CommonOptions.Flag("--yes", "Do not ask. Needed without a terminal."));
        var command = new Verb("delete", "Delete a volume, its data and its snapshots, for good.", "tank scratch") { pool, name, yes };
        command.SetAction(async given =>
        {
            var access = PoolAccess.For(given.GetRequiredValue(pool), terminal);
            var request = new DeleteVolume(given.GetRequiredValue(name));
            if (!given.GetValue(yes))
            {
                Confirm(terminal, await access.DescribeAsync(), request.Name);
            }

            var snapshots = (await access.CarryOutAsync(request)).DeletedSnapshots ?? [];
            terminal.Say($"Deleted volume {request.Name}{SnapshotSummary.AndIts(snapshots)}.{SnapshotSummary.WhatClonesKeep(snapshots)}");
        });
        return command;
    }

    private static Option<bool> UnstripedFlag() =>
        CommonOptions.Flag("--unstriped", "Keep each extent on one disk. For mirror and parity volumes.");

    private static string SchemeName(Scheme scheme, bool isUnstriped)
    {
        try
        {
            return $"{(isUnstriped ? SchemeSyntax.WithoutStriping(scheme) : scheme)}";
        }
        catch (FormatException wrong)
        {
            throw new UsageException(wrong.Message);
        }
    }

    private static void Confirm(Terminal terminal, Report report, string name)
    {
        if (report.Status is { Volumes: [], Problem: { } problem })
        {
            throw new MotleyException(MotleyError.Unavailable, problem);
        }

        var (pool, size) = (report.Status.Name, Sizes.Describe(report.Volume(name).SizeBytes));
        var snapshots = report.Volume(name).Snapshots;
        var (also, clones) = (SnapshotSummary.AndIts(snapshots), SnapshotSummary.WhatClonesKeep(snapshots));
        if (!terminal.Confirm($"Delete volume {name} ({size}) of pool {pool} and all its data{also}, for good?{clones}"))
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"Deleting '{name}'{also} cannot be undone, and was not confirmed. Nothing was changed. " +
                $"To delete it without being asked: motley volume delete {pool} {name} --yes");
        }
    }

    private static Option<WantedSize> Size()
    {
        var size = CommonOptions.Valued("--size", "SIZE|max", "Such as 500G, 1.5TiB or 4TB, or all that fits.", SizeSyntax.ParseOrMax);
        size.Required = true;
        return size;
    }
}
