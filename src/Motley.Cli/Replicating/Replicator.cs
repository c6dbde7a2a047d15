using System.Globalization;
using System.IO.Pipelines;
using System.Text.RegularExpressions;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Engine;
using Motley.Hosting;
using Motley.Replication;

namespace Motley.Cli.Replicating;

/// <summary>
/// One run of <c>motley replicate</c>. It keeps no state of its own: it asks both pools what they have.
/// <code>
///   1. finish the snapshot that an earlier run left half sent
///   2. take a snapshot, and send what has changed since the newest one that both have
///   3. delete the source's snapshots that earlier runs took for this target
/// </code>
/// Its snapshots are named after the target pool's identity, so each of several targets keeps its own base.
/// </summary>
internal sealed class Replicator(PoolAccess source, string volume, IReplicaTarget target, Terminal terminal)
{
    private static readonly TimeSpan TurnPollPeriod = TimeSpan.FromMilliseconds(200);

    private static readonly PipeOptions Piping =
        new(pauseWriterThreshold: 4 << 20, resumeWriterThreshold: 2 << 20, minimumSegmentSize: 1 << 16);

    public string? SchemeName { get; init; }

    public bool Force { get; init; }

    /// <summary>Calls <paramref name="arrived"/> for each snapshot that the target has gained.</summary>
    public async Task RunAsync(Action<StreamSummary> arrived)
    {
        var pool = await DescribeSourceAsync();
        using var turn = await TakeTurnAsync();
        var state = await target.DescribeAsync(volume);
        if (state.PoolId == pool.Status.Id)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"{target.Name} is pool '{source.Name}' itself, or a copy of its disks. Nothing was changed. Name another pool.");
        }

        if (state.Interrupted is { } interrupted)
        {
            await ResumeAsync(interrupted, arrived);
            state = await target.DescribeAsync(volume);
        }

        var snapshots = await ListAsync();
        var since = NewestCommon(snapshots, state);
        if (since is null && state.SnapshotIds is not null && !Force)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"{target.Name} has a volume '{volume}' that shares no snapshot with this one. Nothing was changed. " +
                "To overwrite it, add --force.");
        }

        var name = NewName(state, snapshots);
        (await source.CarryOutAsync(new CreateSnapshots([new(volume, name)]))).Warnings?.ToList().ForEach(terminal.Warn);
        try
        {
            arrived(await TransferAsync(new SendSnapshot(volume, name, since?.Name)));
        }
        catch (MotleyException failure) when (failure.Error != MotleyError.Unavailable)
        {
            // A target that refuses every night must not fill the source either.
            await PruneUnneededAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        await PruneAsync(state, snapshots);
    }

    private static SnapshotStatus? NewestCommon(IReadOnlyList<SnapshotStatus> snapshots, ReplicaState state) =>
        snapshots.LastOrDefault(snapshot => state.SnapshotIds?.Contains(snapshot.Id) == true);

    private static string Prefix(ReplicaState state) => $"replicate-{state.PoolId.ToString("N")[..8]}-";

    private static string NewName(ReplicaState state, IReadOnlyList<SnapshotStatus> snapshots)
    {
        var stem = Prefix(state) + DateTime.UtcNow.ToString("yyyyMMdd'T'HHmmss'Z'", CultureInfo.InvariantCulture);
        var number = state.SnapshotIds?.Length ?? 0;
        string name;
        do
        {
            // Counting the target's snapshots keeps two runs within one second apart.
            name = $"{stem}-{++number}";
        }
        while (snapshots.Any(snapshot => snapshot.Name == name));

        return name;
    }

    private async Task<Report> DescribeSourceAsync()
    {
        var report = await source.DescribeAsync();
        _ = report.Status is { Volumes: [], Problem: { } problem }
            ? throw new MotleyException(MotleyError.Unavailable, problem)
            : report.Volume(volume);
        return report;
    }

    private async Task<IReadOnlyList<SnapshotStatus>> ListAsync() => (await DescribeSourceAsync()).Volume(volume).Snapshots;

    private async Task<LockFile> TakeTurnAsync()
    {
        source.Files.MakeFolder();
        for (var isFirst = true; ; isFirst = false)
        {
            if (LockFile.TryTake(source.Files.OfVolume(volume, "replicating")) is { } turn)
            {
                return turn;
            }

            if (isFirst)
            {
                terminal.Warn($"Waiting for another replication of {volume} to end.");
            }

            await Task.Delay(TurnPollPeriod);
        }
    }

    private async Task ResumeAsync(ReceiveProgress interrupted, Action<StreamSummary> arrived)
    {
        var names = (await ListAsync()).ToDictionary(snapshot => snapshot.Id, snapshot => snapshot.Name);
        var since = interrupted.Base is { } id ? names.GetValueOrDefault(id) : null;
        if (names.TryGetValue(interrupted.Id, out var name) && (since is not null || interrupted.Base is null))
        {
            arrived(await TransferAsync(new SendSnapshot(volume, name, since, interrupted.OffsetBytes)));
            return;
        }

        terminal.Warn($"{target.Name} kept part of a stream whose snapshot is no longer here. That part is dropped.");
        await target.AbandonAsync(volume);
    }

    private async Task<StreamSummary> TransferAsync(SendSnapshot request)
    {
        var pipe = new Pipe(Piping);
        using var refused = new CancellationTokenSource();
        Task sending = SendAsync(request, pipe.Writer, refused.Token);
        try
        {
            var receive = new ReceiveSnapshot(volume, SchemeName, Force, IsResumable: true);
            var received = await target.ReceiveAsync(receive, pipe.Reader.AsStream());
            await sending;
            return received;
        }
        catch (MotleyException)
        {
            // If the sender failed first, the receiver only saw the stream end.
            var hasSenderEnded = sending.IsCompleted;
            await refused.CancelAsync();
            await sending.ConfigureAwait(hasSenderEnded ? ConfigureAwaitOptions.None : ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
    }

    private Task<StreamSummary> SendAsync(SendSnapshot request, PipeWriter pipe, CancellationToken refused)
    {
        var output = new CallbackStream(_ => throw new NotSupportedException(), bytes => pipe.WriteAsync(bytes, refused).AsTask());
        var sending = Task.Run(() => source.SendAsync(request, output), CancellationToken.None);
        _ = sending.ContinueWith(_ => pipe.Complete(), TaskScheduler.Default);
        return sending;
    }

    private async Task PruneUnneededAsync()
    {
        var (state, snapshots) = (await target.DescribeAsync(volume), await ListAsync());
        Guid?[] needed = [NewestCommon(snapshots, state)?.Id, state.Interrupted?.Id, state.Interrupted?.Base];
        await PruneAsync(state, snapshots.Where(snapshot => !needed.Contains(snapshot.Id)));
    }

    /// <summary>Deletes those of the snapshots that were taken for this target.</summary>
    private async Task PruneAsync(ReplicaState state, IEnumerable<SnapshotStatus> snapshots)
    {
        foreach (var snapshot in snapshots.Where(snapshot => Regex.IsMatch(snapshot.Name, $@"^{Prefix(state)}\d{{8}}T\d{{6}}Z-\d+$")))
        {
            try
            {
                await source.CarryOutAsync(new DeleteSnapshot(new(volume, snapshot.Name)));
            }
            catch (MotleyException failure) when (failure.Error is MotleyError.Busy or MotleyError.NotFound)
            {
                terminal.Warn($"The older snapshot {volume}@{snapshot.Name} is left for the next run to delete. {failure.Message}");
            }
        }
    }
}
