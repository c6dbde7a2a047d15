using Motley.Commit;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes.Redirects;

namespace Motley.Jobs.Upkeep;

/// <summary>Takes snapshots and hidden volumes out of the metadata, once nothing reads from them. That needs no free room.</summary>
internal sealed class SnapshotPruner(Store store, CommitQueue commits, AsyncSemaphore volumeLock, StreamRedirector redirector)
{
    public event Action? FreedSpace;

    public bool HasWork => Metadata.Volumes.Values.Any(volume => IsUnneeded(volume) || UnneededSnapshots(volume).Any());

    private PoolMetadata Metadata => store.Metadata;

    public static void DropOrHide(PoolMetadata metadata, SnapshotEntry snapshot) => metadata.Apply(
        metadata.IsReadFrom(snapshot) ? snapshot.Facts with { Name = "" } : new Change.DropSnapshot(snapshot.Volume.Id, snapshot.Id));

    /// <summary>Runs where slabs may be given up.</summary>
    public static void DropOrHide(PoolMetadata metadata, VolumeEntry volume)
    {
        if (metadata.Volumes.Values.Any(clone => clone.Versions.Origin?.Volume == volume))
        {
            metadata.Apply(new Change.SetHidden(volume.Id, IsHidden: true));
            metadata.Apply(new Change.SetReceipt(volume.Id, Guid.Empty, Guid.Empty, 0, IsResumable: false));
            volume.Versions.Visible.ToList().ForEach(snapshot => DropOrHide(metadata, snapshot));
            return;
        }

        metadata.Apply(new Change.DropVolume(volume.Id));
        if (volume.Versions.Store is { } hidden)
        {
            metadata.Apply(new Change.DropVolume(hidden.Id));
        }
    }

    public async Task DropUnneededAsync()
    {
        while (HasWork)
        {
            await commits.RunAsync(() =>
            {
                Metadata.Volumes.Values.SelectMany(UnneededSnapshots).ToList().ForEach(snapshot => DropOrHide(Metadata, snapshot));
                return store.MetadataWriter.SettleAsync();
            });
            if (Metadata.Volumes.Values.FirstOrDefault(IsUnneeded) is { } volume)
            {
                await DropAsync(volume);
            }
        }
    }

    private async Task DropAsync(VolumeEntry volume)
    {
        using var hold = await redirector.HoldAsync();
        using var turn = await volumeLock.EnterAsync();
        using var held = await (volume.Owner ?? volume).Ranges.EnterAllAsync();
        await commits.RunAsync(() => store.GiveUpAsync(() =>
        {
            if (!volume.IsDropped && IsUnneeded(volume))
            {
                DropOrHide(Metadata, volume);
            }
        }));
        FreedSpace?.Invoke();
    }

    private bool IsUnneeded(VolumeEntry volume) => volume.Owner is { } owner
        ? owner.Versions is { Snapshots: [], Origin: null }
        : volume is { IsHidden: true, Versions.Receipt: null }
            && !Metadata.Volumes.Values.Any(clone => clone.Versions.Origin?.Volume == volume);

    private IEnumerable<SnapshotEntry> UnneededSnapshots(VolumeEntry volume) =>
        volume.Versions.Snapshots.Where(snapshot => snapshot.IsHidden && !Metadata.IsReadFrom(snapshot));
}
