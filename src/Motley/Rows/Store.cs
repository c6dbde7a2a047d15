using System.Runtime.CompilerServices;
using Motley.Checksums;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// The stored state that the commit protocol keeps in step: the metadata, the checksum table and the cells. It is only for parts that
/// change more than one of them. Any other gets just the objects that it uses.
/// </summary>
internal sealed class Store(
    PoolMetadata metadata, MetadataWriter metadataWriter, ChecksumTable checksums, BlockPool blocks, PoolRunState runState)
{
    public PoolMetadata Metadata => metadata;

    public MetadataWriter MetadataWriter => metadataWriter;

    public ChecksumTable Checksums => checksums;

    public BlockPool Blocks => blocks;

    public PoolRunState RunState => runState;

    /// <summary>
    /// Shared while rows are decoded and repaired. Held alone, on the commit queue, while cells are replaced or slabs given up.
    /// </summary>
    public AsyncRwLock RowLock { get; } = new();

    /// <summary>Makes every write so far durable on the disks that are in service afterwards. Runs on the commit queue.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask FlushAsync()
    {
        await IoBatch.FlushAsync(Metadata.Disks);
        RunState.ThrowIfHalted();
    }

    /// <summary>Gives up a write that a client was told of.</summary>
    public void Lose(RowKey row)
    {
        if (!row.Group.Volume.HasLostWrites)
        {
            RunState.Logger.WritesLost(row.Group.Volume.Name);
        }

        row.Group.LostRows[row.Index] = row.Group.Volume.HasLostWrites = true;
    }

    /// <summary>
    /// Makes changes that give up pages or slabs, at a moment when no repair can be on its way to them. Runs on the commit queue.
    /// </summary>
    public async Task GiveUpAsync(Action makeChanges)
    {
        await GiveUpUncommittedAsync(makeChanges);
        await MetadataWriter.SettleAsync();
    }

    /// <summary>The same, for a caller that is about to commit the metadata anyway.</summary>
    public async Task GiveUpUncommittedAsync(Action makeChanges)
    {
        using var held = await RowLock.EnterExclusiveAsync();
        makeChanges();
        await Checksums.WaitForReadsAsync();
    }
}
