using System.Runtime.InteropServices;
using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Journal;

/// <summary>What the journal holds, volume by volume, and how full it is.</summary>
internal sealed class JournalIndex
{
    /// <summary>Writers wait while the journal is fuller than this.</summary>
    private const double MostFullness = 0.95;

    /// <summary>From here on they get one entry for every two that are destaged, so that they need not stop.</summary>
    private const double UsualFullness = 0.75;

    /// <summary>That starts this much sooner if the oldest segment needs a whole sweep yet.</summary>
    private const double Headroom = 0.3;

    private readonly Dictionary<VolumeEntry, VolumeJournal> _volumes = [];
    private readonly PoolMetadata _metadata;
    private readonly BlockPool _blocks;
    private readonly Limits _limits;

    public JournalIndex(PoolMetadata metadata, BlockPool blocks, Limits limits, PoolRunState runState)
    {
        (_metadata, _blocks, _limits) = (metadata, blocks, limits);
        runState.Worsened += Changed.Raise;
    }

    /// <summary>Raised when entries have become durable, settled or stuck, and when the pool may be suspended.</summary>
    public Signal Changed { get; } = new();

    /// <summary>The volumes that have entries, or had some when it was last reviewed.</summary>
    public List<VolumeJournal> Active { get; } = [];

    /// <summary>Counts clients' requests.</summary>
    public long Requests { get; set; }

    /// <summary>The oldest segment that destaging can free.</summary>
    public JournalSegment? Oldest { get; private set; }

    /// <summary>How many entries destaging has earned writers that are being slowed.</summary>
    public int Credit { get; set; }

    /// <summary>Writers should wait for destaging.</summary>
    public bool IsFull { get; private set; }

    public int Entries => Active.Sum(journal => journal.Pending.Count + journal.Shares.Sum(share => share.Entries.Count));

    public int Unsettled => Active.Sum(journal => journal.Unsettled);

    public VolumeJournal this[VolumeEntry volume] =>
        CollectionsMarshal.GetValueRefOrAddDefault(_volumes, volume, out _) ??= new VolumeJournal(volume, _blocks);

    public void Activate(VolumeJournal journal)
    {
        if (!Active.Contains(journal))
        {
            Active.Add(journal);
        }
    }

    /// <summary>The volumes that have a segment as their oldest, and can be destaged.</summary>
    public IEnumerable<VolumeJournal> WaitingIn(JournalSegment segment) =>
        Active.Where(journal => journal is { IsStuck: false, Shares: [var first, ..] } && first.Segment == segment);

    /// <summary>Takes stock after a change, and tells those who wait.</summary>
    public void Review()
    {
        foreach (var journal in _volumes.Values.Where(journal => journal is { Volume.IsDropped: true, IsBusy: false }))
        {
            journal.Between(0, long.MaxValue).ToList().ForEach(journal.Remove);
            journal.Pending.Clear();
            journal.Shares.Clear();
            _volumes.Remove(journal.Volume);
        }

        Active.RemoveAll(journal => journal.IsEmpty);
        Oldest = _metadata.Segments.Find(segment => WaitingIn(segment).Any());
        IsFull = Oldest is not null && Fullness() > (Credit > 0 ? MostFullness : UsualFullness - (Headroom * UnsettledShareOf(Oldest)));
        Changed.Raise();
    }

    private static double UsedShareOf(JournalSegment segment) => segment.IsOpen ? (double)segment.UsedBlocks / segment.Blocks : 1;

    private double UnsettledShareOf(JournalSegment segment) => WaitingIn(segment).Sum(journal => journal.Shares[0].Unsettled)
        / Math.Max(1.0, WaitingIn(segment).Sum(journal => journal.Shares[0].Entries.Count));

    /// <summary>Of the fullest disk's slots, of the index, or of the metadata's room for segments.</summary>
    private double Fullness()
    {
        var slots = _metadata.Segments
            .SelectMany(segment => segment.Disks, (segment, disk) => (disk, Used: UsedShareOf(segment)))
            .AggregateBy(slot => slot.disk, 0.0, (used, slot) => used + slot.Used).Max(disk => disk.Value);
        return Math.Max(
            slots / DiskGeometry.JournalSlots,
            Math.Max((double)Entries / _limits.JournalEntries, (double)_metadata.Segments.Count / JournalSegment.MostSegments));
    }
}
