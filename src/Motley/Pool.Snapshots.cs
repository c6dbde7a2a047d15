using Motley.Engine;
using Motley.Hosting;

namespace Motley;

public sealed partial class Pool
{
    /// <summary>Takes snapshots, all at one instant. They have every change that completed before this call.</summary>
    /// <param name="snapshots">Each name follows the rules for a volume's.</param>
    public Task<IReadOnlyList<Snapshot>> CreateSnapshotsAsync(IEnumerable<(string Volume, string Name)> snapshots) =>
        CreateSnapshotsAsync(snapshots, isScheduled: false);

    /// <summary>Deletes a snapshot. Its room comes back in the background, unless a clone reads from it.</summary>
    public async Task DeleteSnapshotAsync(string volume, string name)
    {
        using var excluded = GetVolume(volume).GetSnapshot(name).Clients.Exclude("being deleted");
        await CallAsync(engine => AdministerAsync(engine.Snapshots.DeleteAsync(volume, name))).ConfigureAwait(false);
    }

    /// <summary>
    /// Gives a volume the bytes and the size of one of its snapshots, and keeps them all. The volume can be used at once, while the old
    /// blocks are copied back in the background.
    /// </summary>
    public async Task RollBackAsync(string volume, string name)
    {
        using var excluded = GetVolume(volume).Clients.Exclude("being rolled back");
        await CallAsync(engine => engine.Snapshots.RollBackAsync(volume, name)).ConfigureAwait(false);
    }

    /// <summary>Makes a thin volume that starts with the bytes of a snapshot, and copies none.</summary>
    public async Task<Volume> CloneAsync(string volume, string name, string clone)
    {
        await CallAsync(engine => AdministerAsync(engine.Snapshots.CloneAsync(volume, name, clone))).ConfigureAwait(false);
        return GetVolume(clone);
    }

    /// <summary>Says how many scheduled snapshots a volume keeps. It is <c>motley serve</c> that takes them. Null is none.</summary>
    public Task SetRetentionAsync(string volume, Retention? retention) =>
        CallAsync(engine => engine.Snapshots.SetRetentionAsync(volume, retention));

    /// <summary>The bytes, before redundancy, that deleting each of a volume's snapshots alone would free. It reads their index.</summary>
    public async Task<IReadOnlyDictionary<string, long>> MeasureSnapshotsAsync(string volume)
    {
        Dictionary<string, long> bytes = [];
        await CallAsync(async engine => bytes = await engine.Snapshots.MeasureAsync(volume)).ConfigureAwait(false);
        return bytes;
    }

    internal async Task<IReadOnlyList<Snapshot>> CreateSnapshotsAsync(IEnumerable<(string Volume, string Name)> snapshots, bool isScheduled)
    {
        var (wanted, made) = (snapshots.ToList(), new List<Snapshot>());
        await CallAsync(async engine =>
        {
            await AdministerAsync(engine.Snapshots.CreateAsync(wanted, isScheduled));
            made.AddRange(wanted.Select(snapshot => GetVolume(snapshot.Volume).GetSnapshot(snapshot.Name)));
        }).ConfigureAwait(false);
        return made;
    }

    internal async Task<Receiver> BeginReceiveAsync(ReceiveTerms terms)
    {
        var (excluded, id) = (Array.Find(_volumes, volume => volume.Name == terms.Volume)?.Clients.Exclude("receiving a stream"), 0L);
        try
        {
            await CallAsync(async engine => id = (await engine.Receipts.BeginAsync(terms)).Id).ConfigureAwait(false);
            return new Receiver(terms, id, CallAsync, excluded);
        }
        catch
        {
            excluded?.Dispose();
            throw;
        }
    }

    internal Task<ReceiveProgress?> GetReceiveProgressAsync(string volume) =>
        _executor.RunAsync(() => Task.FromResult(_supervisor.Engine.Receipts.ProgressOf(volume)));

    internal Task AbandonReceiveAsync(string volume) =>
        CallAsync(engine => engine.Receipts.Find(volume) is { } found ? engine.Receipts.AbandonAsync(found) : Task.CompletedTask);
}
