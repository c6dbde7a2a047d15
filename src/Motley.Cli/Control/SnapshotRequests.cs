using Motley.Cli.Attaching;
using Motley.Cli.Syntax;

namespace Motley.Cli.Control;

/// <summary>
/// Takes snapshots at one instant, with the file systems that are mounted from their volumes frozen. <see cref="Report.Warnings"/>
/// names those that could not be.
/// </summary>
internal sealed record CreateSnapshots(SnapshotName[] Snapshots, bool IsScheduled = false) : ControlRequest
{
    private IReadOnlyList<string> _warnings = [];

    public IReadOnlyList<string> Warnings() => _warnings;

    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        var volumes = Snapshots.Select(snapshot => pool.GetVolume(snapshot.Volume).Name).Distinct().ToList();
        await using var frozen = await clients.FreezeAsync(volumes);
        _warnings = frozen.Warnings;
        await pool.CreateSnapshotsAsync(Snapshots.Select(snapshot => (snapshot.Volume, snapshot.Name)), IsScheduled);
    }

    public override Task<Report> AddFindingsAsync(Pool pool, Report report) => Task.FromResult(report with { Warnings = _warnings });
}

/// <summary>Asks for a report with <see cref="Report.UniqueBytes"/>, for one volume or for all.</summary>
internal sealed record MeasureSnapshots(string? Volume) : Describe
{
    public override async Task<Report> AddFindingsAsync(Pool pool, Report report)
    {
        var (sizes, warnings) = (new Dictionary<string, long>(), new List<string>());
        foreach (var volume in report.Status.Volumes.Where(volume => volume.Snapshots.Count > 0 && (Volume ?? volume.Name) == volume.Name))
        {
            try
            {
                foreach (var (name, bytes) in await pool.MeasureSnapshotsAsync(volume.Name))
                {
                    sizes[$"{new SnapshotName(volume.Name, name)}"] = bytes;
                }
            }
            catch (MotleyException failure)
            {
                warnings.Add($"The snapshots of {volume.Name} could not be measured. {failure.Message}");
            }
        }

        return report with { UniqueBytes = sizes, Warnings = warnings };
    }
}

internal sealed record DeleteSnapshot(SnapshotName Snapshot) : ControlRequest
{
    /// <summary>A client that has just exited counts until its connection has been wound up.</summary>
    private static readonly TimeSpan LeavingTime = TimeSpan.FromSeconds(1);

    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        using (await clients.KeepOutAsync($"{Snapshot}"))
        {
            // The client of another export may be asking for the changes since this snapshot.
            var snapshot = pool.GetVolume(Snapshot.Volume).GetSnapshot(Snapshot.Name);
            await Waiting.UntilAsync(() => !snapshot.IsInUse, LeavingTime);
            await pool.DeleteSnapshotAsync(Snapshot.Volume, Snapshot.Name);
        }
    }
}

internal sealed record RollBack(SnapshotName Snapshot) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        using (await clients.KeepOutAsync(Snapshot.Volume))
        {
            await pool.RollBackAsync(Snapshot.Volume, Snapshot.Name);
        }
    }
}

internal sealed record CloneVolume(SnapshotName Origin, string Name) : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.CloneAsync(Origin.Volume, Origin.Name, Name);
}

internal sealed record SetRetention(string Volume, Retention? Retention) : ControlRequest
{
    public override Task ApplyToAsync(Pool pool, IClients clients) => pool.SetRetentionAsync(Volume, Retention);
}
