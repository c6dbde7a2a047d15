using Motley.Checksums;
using Motley.Metadata;

namespace Motley.Journal;

/// <summary>One version of one block, from when a client writes it until the journal has forgotten it.</summary>
/// <param name="block">Its place in its volume.</param>
/// <param name="sequence">Orders the volume's entries.</param>
internal sealed class JournalEntry(long block, long sequence)
{
    public static Comparer<JournalEntry> ByBlockThenAge { get; } = Comparer<JournalEntry>.Create(
        static (left, right) => left.Block != right.Block ? left.Block.CompareTo(right.Block) : left.Sequence.CompareTo(right.Sequence));

    public long Block => block;

    public long Sequence => sequence;

    /// <summary>The volume's <see cref="VolumeVersions.Epoch"/> when it was written.</summary>
    public long Epoch { get; set; }

    public Checksum Sum { get; set; }

    /// <summary>Its zeros come from a trim.</summary>
    public bool IsTrim { get; set; }

    /// <summary>Its bytes, for as long as they are in memory.</summary>
    public Memory<byte> Bytes { get; set; }

    /// <summary>Null until it is durable.</summary>
    public SegmentShare? Share { get; set; }

    /// <summary>How many blocks into its segment its bytes lie.</summary>
    public int Position { get; set; }

    /// <summary>It is on its way to a disk, and must not change.</summary>
    public bool IsTaken { get; set; }

    /// <summary>It is durable in place, or a newer version is durable in the journal.</summary>
    public bool IsSettled { get; set; }

    /// <summary>No copy could be read when it was last tried.</summary>
    public bool IsUnreadable { get; set; }
}

/// <summary>One volume's entries in one segment.</summary>
internal sealed class SegmentShare(JournalSegment segment)
{
    public JournalSegment Segment => segment;

    public List<JournalEntry> Entries { get; } = [];

    /// <summary>How many of them are not settled.</summary>
    public int Unsettled { get; set; }
}
