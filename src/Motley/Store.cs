using System.Runtime.CompilerServices;
using Motley.DataPath;
using Motley.Directories;
using Motley.Echoes;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;

namespace Motley;

/// <summary>What an open pool has on its disks, and the few things that all who work on it share.</summary>
internal sealed class Store
{
    public Store(PoolDirectory directory, DirectoryWriter directoryWriter, Vitals vitals, Limits limits, BlockPool blocks)
    {
        (Directory, DirectoryWriter, Vitals, Limits, Blocks) = (directory, directoryWriter, vitals, limits, blocks);
        PageReader = new PageReader(directory, Blocks);
        Ledger = new Ledger(PageReader, limits.IdlePages);
        Surveyor = new Surveyor(directory, vitals);
    }

    public PoolDirectory Directory { get; }

    public DirectoryWriter DirectoryWriter { get; }

    public Vitals Vitals { get; }

    public Limits Limits { get; }

    public BlockPool Blocks { get; }

    public PageReader PageReader { get; }

    public Ledger Ledger { get; }

    public Surveyor Surveyor { get; }

    /// <summary>Shared while rows are decoded and repaired. Closed, by a job, while cells are replaced or slabs given up.</summary>
    public Gate Gate { get; } = new();

    /// <summary>Makes every write so far durable on the disks that are in service afterwards. Runs as a job.</summary>
    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask FlushAsync()
    {
        await Transfer.FlushAsync(Directory.Disks);
        Vitals.ThrowIfHalted();
    }

    /// <summary>Gives up a write that a client was told of.</summary>
    public void Lose(RowKey row)
    {
        if (!row.Group.Volume.HasLostWrites)
        {
            Vitals.Logger.WritesLost(row.Group.Volume.Name);
        }

        row.Group.LostRows[row.Index] = row.Group.Volume.HasLostWrites = true;
    }

    /// <summary>Makes changes that give up pages or slabs, at a moment when no repair can be on its way to them. Runs as a job.</summary>
    public async Task GiveUpAsync(Action makeChanges)
    {
        await GiveUpUncommittedAsync(makeChanges);
        await DirectoryWriter.SettleAsync();
    }

    /// <summary>The same, for a caller that is about to commit the directory anyway.</summary>
    public async Task GiveUpUncommittedAsync(Action makeChanges)
    {
        using var pass = await Gate.CloseAsync();
        makeChanges();
        await Ledger.WaitForReadsAsync();
    }
}
