using Motley.Checksums;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Snapshots;

namespace Motley.Journal;

/// <summary>One volume's part of the journal: the index of its entries, and the changes that are going past them.</summary>
internal sealed class VolumeJournal(VolumeEntry volume, BlockPool blocks)
{
    private readonly SortedSet<JournalEntry> _entries = new(JournalEntry.ByBlockThenAge);
    private readonly List<(long First, long End)> _directChanges = [];

    public VolumeEntry Volume => volume;

    public int Copies => volume.Scheme.FailuresTolerated + 1;

    /// <summary>Oldest first.</summary>
    public List<SegmentShare> Shares { get; } = [];

    /// <summary>The entries that are only in memory, oldest first.</summary>
    public List<JournalEntry> Pending { get; } = [];

    public int Unsettled => Pending.Count + Shares.Sum(static share => share.Unsettled);

    public bool IsEmpty => _entries.Count == 0 && Shares.Count == 0;

    /// <summary>Some of the pending entries are on their way to a disk.</summary>
    public bool IsBusy { get; set; }

    public long LastSequence { get; private set; }

    /// <summary>Somebody waits for the entries up to this one to be durable.</summary>
    public long WantedSequence { get; set; }

    public int CachedBlocks { get; private set; }

    /// <summary>The block from which destaging goes on.</summary>
    public long Cursor { get; set; }

    /// <summary>Why its entries could not be put in place, when that was last tried.</summary>
    public MotleyException? Obstacle { get; set; }

    /// <summary>Some of its segments could not be read as the pool opened.</summary>
    public bool IsIncomplete { get; set; }

    public bool IsStuck => IsIncomplete || Obstacle is not null;

    /// <summary>How many changes have gone past the journal.</summary>
    public long DirectChanges { get; private set; }

    /// <summary>How many of those a flush has covered.</summary>
    public long FlushedChanges { get; set; }

    public bool IsDurableThrough(long sequence) => Pending is [] || Pending[0].Sequence > sequence;

    /// <summary>Every version of some blocks, in order.</summary>
    public IEnumerable<JournalEntry> Between(long block, long endBlock) => _entries.Count == 0 || block >= endBlock
        ? []
        : _entries.GetViewBetween(new JournalEntry(block, long.MinValue), new JournalEntry(endBlock, long.MinValue));

    public JournalEntry? Newest(long block) => (Between(block, block + 1) as SortedSet<JournalEntry>)?.Max;

    /// <summary>The first of some blocks that has an entry, or their end.</summary>
    public long NextBlock(long block, long endBlock) => (Between(block, endBlock) as SortedSet<JournalEntry>)?.Min?.Block ?? endBlock;

    /// <summary>The version of a block that a view has, unless that is in place.</summary>
    public JournalEntry? UnsettledIn(VolumeView view, long block) =>
        Between(block, block + 1).LastOrDefault(entry => view.Sees(entry.Epoch)) is { IsSettled: false } entry ? entry : null;

    /// <summary>The first of some blocks that has such a version, or their end.</summary>
    public long NextUnsettledBlock(VolumeView view, long block, long endBlock) => _entries.Count == 0 ? endBlock
        : Between(block, endBlock).FirstOrDefault(entry => !entry.IsSettled && UnsettledIn(view, entry.Block) == entry)?.Block
            ?? endBlock;

    /// <summary>Whether it is an entry's turn to be put in place. Each version of a block must get there before the next.</summary>
    public bool IsNext(JournalEntry entry) =>
        Between(entry.Block, entry.Block + 1).FirstOrDefault(static other => !other.IsSettled) == entry;

    /// <summary>Takes a block from a client.</summary>
    public void Put(long block, ReadOnlySpan<byte> bytes, bool isTrim)
    {
        Invariant.Holds(!IsChangingDirectly(block), (volume.Name, block));
        if (Newest(block) is not { Share: null, IsTaken: false } entry || entry.Epoch != volume.Versions.Epoch)
        {
            Pending.Add(entry = Add(block));
        }

        DropBytes(entry);
        (entry.Sum, entry.IsTrim, entry.Epoch) = (Checksum.Of(bytes), isTrim, volume.Versions.Epoch);
        if (!entry.Sum.IsZero)
        {
            (entry.Bytes, CachedBlocks) = (blocks.Rent(), CachedBlocks + 1);
            Block.Copy(bytes, entry.Bytes.Span);
        }
    }

    /// <summary>Adds a block's newest version to the index.</summary>
    public JournalEntry Add(long block)
    {
        var entry = new JournalEntry(block, ++LastSequence);
        _entries.Add(entry);
        return entry;
    }

    /// <summary>Notes that an entry is in its volume's newest segment, which settles the earlier versions that no snapshot has.</summary>
    public void NoteDurable(JournalEntry entry)
    {
        entry.Share = Shares[^1];
        entry.Share.Entries.Add(entry);
        entry.Share.Unsettled++;
        var snapshot = volume.Versions.NewestThrough(entry.Epoch)?.Id ?? 0;
        while (Between(entry.Block, entry.Block + 1).First(other => other.Epoch >= snapshot || other == entry) is var older
            && older != entry)
        {
            Remove(older);
        }
    }

    public void Settle(JournalEntry entry)
    {
        entry.Share?.Unsettled -= entry.IsSettled ? 0 : 1;
        entry.IsSettled = true;
        DropBytes(entry);
    }

    public void Remove(JournalEntry entry)
    {
        Settle(entry);
        _entries.Remove(entry);
    }

    public void DropBytes(JournalEntry entry)
    {
        if (!entry.Bytes.IsEmpty)
        {
            blocks.Return(entry.Bytes);
            (entry.Bytes, CachedBlocks) = (default, CachedBlocks - 1);
        }
    }

    public bool IsChangingDirectly(long block)
    {
        foreach (var (first, end) in _directChanges)
        {
            if (first <= block && block < end)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Keeps entries out of some blocks that have none, until the result is disposed.</summary>
    public DirectChange BeginDirectChange(long offsetBytes, long endBytes)
    {
        _directChanges.Add((offsetBytes / Block.Bytes, Block.Covering(endBytes)));
        return new DirectChange(this, _directChanges[^1]);
    }

    public void ThrowIfIncomplete()
    {
        if (IsIncomplete)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"Some of the latest writes to volume '{volume.Name}' are in the journal, on disks that are missing or cannot be read. "
                + $"Reconnect them. To go on without those writes, for good: motley rebuild {volume.PoolName} --give-up");
        }
    }

    public readonly struct DirectChange(VolumeJournal journal, (long First, long End) range) : IDisposable
    {
        public void Dispose()
        {
            journal._directChanges.Remove(range);
            journal.DirectChanges++;
        }
    }
}
