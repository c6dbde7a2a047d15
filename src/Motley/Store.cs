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
    public async Task FlushAsync()
    {
        await Transfer.FlushAsync(Directory.DisksInService);
        Vitals.ThrowIfHalted();
    }

    /// <summary>Makes changes that give up pages or slabs, at a moment when no repair can be on its way to them. Runs as a job.</summary>
    public async Task GiveUpAsync(Action makeChanges)
    {
        using (await Gate.CloseAsync())
        {
            makeChanges();
            await Ledger.WaitForReadsAsync();
        }

        await DirectoryWriter.SettleAsync();
    }
}
