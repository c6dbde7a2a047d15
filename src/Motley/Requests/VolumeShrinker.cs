using Motley.Commit;
using Motley.Journal;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots;

namespace Motley.Requests;

/// <summary>Cuts the tail off a volume. It is zeroed first: its slots may be used again, and the volume may grow again.</summary>
internal sealed class VolumeShrinker(
    Store store,
    CommitQueue commits,
    Reclaimer reclaimer,
    Checkpointer checkpointer,
    JournaledReader reader, JournaledWriter writer, WriteJournal journal)
{
    public async Task ShrinkAsync(VolumeEntry volume, long sizeBytes, bool mayDiscard)
    {
        using var turn = await volume.Changes.Turn.EnterAsync();
        volume.ShrinkingToBytes = sizeBytes;
        try
        {
            // Their ranges were checked against the old size.
            (await volume.Changes.CloseAsync()).Dispose();
            if (!mayDiscard && await HoldsDataBeyondAsync(volume, sizeBytes))
            {
                throw new MotleyException(
                    MotleyError.Refused,
                    $"Volume '{volume.Name}' holds data beyond {Sizes.Describe(sizeBytes)}. Nothing was changed. " +
                    "Shrink the file system on it first, and then add --force to cut off the rest.");
            }

            // Once the tail is being zeroed, a failure would have done something. So what can fail is tried first.
            await commits.ChangeAsync(() => Task.CompletedTask, prepare: () => StoreAsync(volume));
            await store.RunState.OutwaitFullHostAsync(async () =>
            {
                await writer.TrimAsync(volume, sizeBytes, volume.SizeBytes);
                await journal.DrainAsync(volume);
                await writer.FlushAsync(volume);
                await commits.ChangeAsync(() => CutAsync(volume, sizeBytes), prepare: () => StoreAsync(volume));
            });
        }
        finally
        {
            volume.ShrinkingToBytes = null;
        }
    }

    private async Task<bool> HoldsDataBeyondAsync(VolumeEntry volume, long sizeBytes)
    {
        var (block, keptBytes) = Math.DivRem(sizeBytes, Block.Bytes);
        var split = new byte[Block.Bytes];
        if (keptBytes > 0)
        {
            await reader.ReadBlockAsync(VolumeView.Live(volume), block, split);
        }

        return split.AsSpan((int)keptBytes).ContainsAnyExcept((byte)0)
            || await AllocationMap.HoldsDataAsync(reader.DescribeAsync, volume, Block.Covering(sizeBytes) * Block.Bytes, volume.SizeBytes);
    }

    private async Task StoreAsync(VolumeEntry volume)
    {
        await reclaimer.DrainAndReclaimAsync();
        await checkpointer.RunIfAnythingIsLoggedAsync();
        volume.ThrowIfWritesWereLost();
    }

    private Task CutAsync(VolumeEntry volume, long sizeBytes) => store.GiveUpAsync(() =>
    {
        var extents = store.Metadata.Geometry.ExtentsOf(sizeBytes);
        store.Metadata.Apply(new Change.UnmapExtents(volume.Id, extents, VolumeEntry.MostExtents));
        store.Metadata.Apply(new Change.SetSize(volume.Id, sizeBytes));
    });
}
