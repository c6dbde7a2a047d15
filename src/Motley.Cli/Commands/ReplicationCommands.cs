using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Replicating;
using Motley.Cli.Syntax;
using Motley.Primitives;
using Motley.Replication;

namespace Motley.Cli.Commands;

internal static class ReplicationCommands
{
    public static Command Send(Terminal terminal)
    {
        var (pool, json) = (CommonOptions.Pool(), CommonOptions.Flag("--json", "Print a summary in JSON on standard error."));
        var snapshot = SnapshotName.Argument();
        var since = CommonOptions.Valued("--since", "NAME", "Send only what has changed since this earlier snapshot.", BaseName);
        var command = new Verb("send", "Write a snapshot to standard output, as a stream.", "tank vm@tuesday --since monday > vm.stream")
        {
            pool, snapshot, since, json,
        };
        command.SetAction(async given =>
        {
            var ((volume, name), earlier) = (given.GetRequiredValue(snapshot), given.GetValue(since)?.Split('@'));
            if (earlier is [not "" and var other, _] && other != volume)
            {
                throw new UsageException($"--since needs a snapshot of {volume}, not of {other}.");
            }

            await using var output = StandardStreams.OpenOutput();
            var sent = await PoolAccess.For(given.GetRequiredValue(pool), terminal)
                .SendAsync(new SendSnapshot(volume, name, earlier?[^1]), output);
            if (given.GetValue(json))
            {
                terminal.Warn(JsonSerializer.Serialize(sent, StreamJson.Default.StreamSummary));
            }
        });
        return command;
    }

    public static Command Receive(Terminal terminal)
    {
        var (pool, volume, scheme, force, json) =
            (CommonOptions.Pool(), CommonOptions.Volume("VOLUME"), NewScheme(), Force(), CommonOptions.Json());
        var abandon = CommonOptions.Flag("--abandon", "Read no stream. Drop the part that an interrupted replicate has left.");

        // These two are what replicate runs on another host.
        var resumable = CommonOptions.Flag("--resumable", "Keep what has come if the stream is cut.");
        var state = CommonOptions.Flag("--state", "Read no stream. Print what a sender needs to know.");
        resumable.Hidden = state.Hidden = true;
        var command = new Verb("receive", "Make a volume equal to the snapshot on standard input.", "backup vm < vm.stream")
        {
            pool, volume, scheme, force, abandon, resumable, state, json,
        };
        command.SetAction(async given =>
        {
            var (access, name) = (PoolAccess.For(given.GetRequiredValue(pool), terminal), given.GetRequiredValue(volume));
            var request = new ReceiveSnapshot(name, given.GetValue(scheme)?.ToString(), given.GetValue(force), given.GetValue(resumable));
            if (given.GetValue(state))
            {
                Print(terminal, JsonSerializer.SerializeToNode(await access.DescribeReplicaAsync(name), StreamJson.Default.ReplicaState));
            }
            else if (given.GetValue(abandon))
            {
                await AbandonAsync(terminal, access, request, given.GetValue(json));
            }
            else
            {
                await ReceiveAsync(terminal, access, request, given.GetValue(json));
            }
        });
        return command;
    }

    public static Command Replicate(Terminal terminal)
    {
        var (pool, volume, scheme, force, json) =
            (CommonOptions.Pool(), CommonOptions.Volume("VOLUME"), NewScheme(), Force(), CommonOptions.Json());
        var target = CommonOptions.Word("[HOST:]POOL", "The pool to copy it to, here or on another host.", Target);
        var via = CommonOptions.Valued("--via", "COMMAND", "What runs a command on HOST. By default, ssh.", Via);
        var command = new Verb("replicate", "Take a snapshot, and bring another pool's copy of the volume up to it.", "tank vm nas:backup")
        {
            pool, volume, target, via, scheme, force, json,
        };
        command.SetAction(async given =>
        {
            var (host, targetPool) = TargetSyntax.Parse(given.GetRequiredValue(target));
            IReplicaTarget replica = host is not null ? new RemoteTarget(given.GetValue(via) ?? "ssh", host, targetPool)
                : given.GetValue(via) is null ? new LocalTarget(PoolAccess.For(targetPool, terminal))
                : throw new UsageException($"--via needs a host, as in HOST:{targetPool}.");
            var source = PoolAccess.For(given.GetRequiredValue(pool), terminal);
            var replicator = new Replicator(source, given.GetRequiredValue(volume), replica, terminal)
            {
                SchemeName = given.GetValue(scheme)?.ToString(),
                Force = given.GetValue(force),
            };
            if (!given.GetValue(json))
            {
                await replicator.RunAsync(sent => terminal.Say($"Replicated {sent.Volume}@{sent.Name} to {replica.Name}: {Amount(sent)}."));
                return;
            }

            JsonArray snapshots = [];
            await replicator.RunAsync(sent => snapshots.Add(NodeOf(sent)));
            Print(terminal, new JsonObject { ["snapshots"] = snapshots });
        });
        return command;
    }

    private static async Task ReceiveAsync(Terminal terminal, PoolAccess access, ReceiveSnapshot request, bool asJson)
    {
        await using var input = await StandardStreams.OpenInputAsync();
        var received = await access.ReceiveAsync(request, input);
        if (asJson)
        {
            Print(terminal, NodeOf(received));
            return;
        }

        terminal.Say($"Received {received.Volume}@{received.Name} into {access.Name}: {Amount(received)}.");
    }

    private static async Task AbandonAsync(Terminal terminal, PoolAccess access, ReceiveSnapshot request, bool asJson)
    {
        var wasKept = request is { Force: false, SchemeName: null }
            ? await access.AbandonReplicaAsync(request.Volume)
            : throw new UsageException("--abandon reads no stream, so it cannot go with --scheme or --force.");
        if (asJson)
        {
            Print(terminal, new JsonObject { ["abandoned"] = wasKept });
            return;
        }

        terminal.Say(wasKept
            ? $"Dropped the part of a stream that was kept for {request.Volume}."
            : $"No part of a stream is kept for {request.Volume}. Nothing was changed.");
    }

    private static string Amount(StreamSummary stream) => Sizes.Describe(stream.StreamBytes) +
        (stream.Resumed ? ", the rest of an interrupted stream" : stream.Incremental ? " of changes" : ", the whole snapshot");

    private static JsonNode? NodeOf(StreamSummary stream) => JsonSerializer.SerializeToNode(stream, StreamJson.Default.StreamSummary);

    private static void Print(Terminal terminal, JsonNode? json) => terminal.Output.WriteLine(JsonOutput.Of(json!));

    private static Option<Scheme> NewScheme() =>
        CommonOptions.Valued("--scheme", "SCHEME", "For a volume that is new to the target. By default, parity1.", Scheme.Parse);

    private static Option<bool> Force() =>
        CommonOptions.Flag("--force", "Overwrite a target that was changed, or that shares no snapshot with the source.");

    private static string BaseName(string text)
    {
        Names.Check(text[(text.IndexOf('@') + 1)..], "snapshot");
        return text;
    }

    private static string Target(string text)
    {
        _ = TargetSyntax.Parse(text);
        return text;
    }

    private static string Via(string text) =>
        string.IsNullOrWhiteSpace(text) ? throw new FormatException("--via needs a command, such as 'ssh -p 2222'.") : text.Trim();
}
