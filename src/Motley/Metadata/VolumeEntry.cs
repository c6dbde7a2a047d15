using Microsoft.Extensions.Logging;
using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>Consecutive blocks of a volume that are consecutive data blocks of one group, or that have no place yet.</summary>
internal readonly record struct MappedRange(Group? Group, GroupBlock GroupBlock, long Blocks);

/// <summary>A volume, as the metadata knows it.</summary>
internal sealed class VolumeEntry(long id, string name, Scheme scheme, bool isThin, PoolMetadata metadata)
{
    public const int MostExtents = int.MaxValue - (1 << 16);

    /// <summary>
    /// Extents from here on are no client's. The job scheduler or a stream redirect fills them, and swaps them with those that move.
    /// </summary>
    public const int FirstStagingExtent = MostExtents + 1;

    private static readonly Comparer<Group> OldestFirst = Comparer<Group>.Create((left, right) => left.Id.CompareTo(right.Id));

    private const int MostRangesInMemory = 1024;

    public long Id => id;

    public string Name => name;

    public Scheme Scheme { get; set; } = scheme;

    /// <summary>Some groups may still have the layouts of an earlier scheme.</summary>
    public bool IsConverting { get; set; }

    public bool IsThin => isThin;

    public Pattern Pattern { get; init; }

    public string PoolName => metadata.Name;

    public Features PoolFeatures => metadata.Features;

    public long SizeBytes { get; set; }

    /// <summary>What it is expected to get, or was getting when it was last tuned.</summary>
    public Demand Demand { get; set; }

    public Demand DemandPerExtent => Demand * (1.0 / Math.Max(1, metadata.Geometry.ExtentsOf(SizeBytes)));

    /// <summary>Not stored.</summary>
    public Heat Heat { get; } = new();

    public int UnmappedExtents => metadata.Geometry.ExtentsOf(SizeBytes) - MappedExtents;

    /// <summary>While the volume shrinks, the size that it will have. Nothing may be written beyond it.</summary>
    public long? ShrinkingToBytes { get; set; }

    public ExtentMap Extents { get; } = new(metadata.StepCounter);

    public KeptExtents Kept => field ??= new(this, metadata);

    /// <summary>Extents that have been mapped or trimmed since the pool was opened. Not stored.</summary>
    public ExtentSet KnownExtents { get; } = new();

    public IEnumerable<ExtentRun> StagingRuns => Extents.From(FirstStagingExtent);

    /// <summary>The extent after the last staged one.</summary>
    public int StagingEnd => Math.Max(FirstStagingExtent, Extents.EndExtent);

    /// <summary>Not stored.</summary>
    public RedirectMap Redirects { get; } = new();

    /// <summary>How many of the clients' extents have a place.</summary>
    public int MappedExtents => Extents.MappedExtents - StagingRuns.Sum(run => run.Count);

    /// <summary>At least the blocks that were found unreadable, until they come back or are overwritten.</summary>
    public BlockRanges LostBlocks { get; } = new(() => metadata.MostRangesOfAVolume);

    /// <summary>Those of them that may come back, in finer ranges. Not stored: at first it is all of them.</summary>
    public BlockRanges BlocksToRetry { get; } = new(() => MostRangesInMemory);

    /// <summary>Those of them that the checksum table was found to call lost. Not stored.</summary>
    public BlockRanges BlocksGivenUp { get; } = new(() => MostRangesInMemory);

    /// <summary>Those of them that have failed since they were last tried again. Not stored.</summary>
    public BlockRanges BlocksFailedAgain { get; } = new(() => MostRangesInMemory);

    public bool HasUnreadableBlocks => LostBlocks.All.Count > 0;

    public bool HasBlocksToRetry => BlocksToRetry.All.Count > 0;

    public HashSet<Group> Groups { get; } = [];

    /// <summary>Those with a free slot that are not emptying. A hash set would take as long to list as when it was fullest.</summary>
    public SortedSet<Group> GroupsWithRoom { get; } = new(OldestFirst);

    /// <summary>Those that have <see cref="Group.BusyPages"/>. Not stored.</summary>
    public List<Group> BusyGroups { get; } = [];

    public bool IsDropped { get; set; }

    public VolumeVersions Versions { get; } = new(id);

    /// <summary>No client can name it. It is a snapshot store, is being received, or was deleted while clones read from it.</summary>
    public bool IsHidden { get; set; }

    /// <summary>For a snapshot store, the volume whose snapshots it has.</summary>
    public VolumeEntry? Owner { get; set; }

    /// <summary>Every client's change passes it. Not stored.</summary>
    public Gate Changes { get; } = new();

    /// <summary>While it has a snapshot store, orders the changes to its blocks and the reads of its snapshots. Not stored.</summary>
    public RangeLock Ranges { get; } = new();

    /// <summary>With its store, and all that a clone reads from.</summary>
    public IEnumerable<VolumeEntry> WithSources =>
        [this, .. Versions.Store?.WithSources ?? [], .. Versions.Origin?.Volume.WithSources ?? []];

    /// <summary>A write has mapped an extent since the journal last saw to it that the metadata was committed. Not stored.</summary>
    public bool HasNewExtents { get; set; }

    /// <summary>Some group has lost writes, so no flush can keep its promise until the pool is opened again.</summary>
    public bool HasLostWrites { get; set; }

    /// <summary>How many more disks the volume can lose. Below zero, it has lost more than it tolerates.</summary>
    public int Margin => Segments.Select(segment => segment.Margin)
        .Append(Groups.Count == 0 ? Scheme.FailuresTolerated : Groups.Min(group => group.Margin)).Min();

    /// <summary>The segments of the journal in which it has entries, oldest first.</summary>
    public IEnumerable<JournalSegment> Segments => metadata.Segments.Where(segment => segment.Volumes.Contains(id));

    /// <summary>Brings <see cref="GroupsWithRoom"/> up to date for one group.</summary>
    public void NoteRoomIn(Group group)
    {
        if (group.UsedSlots.SetCount < group.Shape.Extents && !group.IsEmptying && !group.IsDropped)
        {
            GroupsWithRoom.Add(group);
        }
        else
        {
            GroupsWithRoom.Remove(group);
        }
    }

    /// <summary>The clients' extents that lie in a group, in ascending order.</summary>
    public IEnumerable<int> ExtentsIn(Group group) =>
        Extents.In(group).Where(run => run.FirstExtent < FirstStagingExtent)
            .SelectMany(run => Enumerable.Range(run.FirstExtent, run.Count));

    /// <summary>The bytes of the volume that an extent has.</summary>
    public (long StartBytes, long EndBytes) RangeOf(int extent) =>
        (extent * metadata.Geometry.ExtentBytes, Math.Min(SizeBytes, (extent + 1L) * metadata.Geometry.ExtentBytes));

    /// <summary>The longest stretch from this block on, of at most <paramref name="blocks"/>.</summary>
    public MappedRange Locate(long block, long blocks)
    {
        if (Redirects.AtOrAfter(block) is not { } redirect)
        {
            return LocateInPlace(block, blocks);
        }

        var taken = block < redirect.FirstBlock ? redirect.FirstBlock : redirect.Next(hasTaken: true, block);
        return taken > block
            ? LocateInPlace(block, Math.Min(blocks, taken - block))
            : LocateInPlace(block + redirect.ShiftBlocks, Math.Min(blocks, redirect.Next(hasTaken: false, block) - block));
    }

    /// <summary>The same as if there were no redirects.</summary>
    public MappedRange LocateInPlace(long block, long blocks)
    {
        long extentBlocks = metadata.Geometry.ExtentBlocks;
        if (Extents.AtOrAfter(block / extentBlocks) is not { } run)
        {
            return new MappedRange(null, default, blocks);
        }

        var intoRun = block - (run.FirstExtent * extentBlocks);
        return intoRun < 0
            ? new MappedRange(null, default, Math.Min(blocks, -intoRun))
            : new MappedRange(
                run.Group, run.Group.Shape.StartOf(run.FirstSlot) + intoRun, Math.Min(blocks, (run.Count * extentBlocks) - intoRun));
    }

    /// <summary>The group that holds an extent, or null if it has no place.</summary>
    public Group? GroupOf(int extent) => LocateInPlace((long)extent * metadata.Geometry.ExtentBlocks, 1).Group;

    /// <summary>The groups of the <see cref="BlocksToRetry"/>. Some may come more than once.</summary>
    public IEnumerable<Group> GroupsToRetry()
    {
        foreach (var (first, end) in BlocksToRetry.All)
        {
            for (var block = first; block < end;)
            {
                var range = LocateInPlace(block, end - block);
                block += range.Blocks;
                if (range.Group is { } group)
                {
                    yield return group;
                }
            }
        }
    }

    /// <summary>Lists a block as unreadable.</summary>
    public void NoteLoss(long block, ILogger logger)
    {
        if (block * Block.Bytes >= SizeBytes || BlocksGivenUp.Overlaps(block, block + 1))
        {
            return;
        }

        BlocksFailedAgain.Add(block, block + 1);
        if (BlocksToRetry.Overlaps(block, block + 1))
        {
            return;
        }

        if (!HasBlocksToRetry)
        {
            logger.BlocksLost(name, block * Block.Bytes);
        }

        LostBlocks.Add(block, block + 1);
        BlocksToRetry.Add(block, block + 1);
        metadata.NoteBlocksToRetry();
    }

    /// <summary>Stops listing blocks as unreadable.</summary>
    public void ForgetLosses(long block, long blocks)
    {
        var hadAny = HasBlocksToRetry;
        LostBlocks.Remove(block, block + blocks);
        BlocksToRetry.Remove(block, block + blocks);
        BlocksGivenUp.Remove(block, block + blocks);
        BlocksFailedAgain.Remove(block, block + blocks);
        if (hadAny && !HasBlocksToRetry)
        {
            metadata.NoteBlocksToRetry();
        }
    }

    public void ThrowIfDropped()
    {
        if (IsDropped)
        {
            throw new MotleyException(MotleyError.Closed, $"Volume '{name}' has been deleted.");
        }
    }

    public void ThrowIfWritesWereLost()
    {
        if (HasLostWrites)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"Volume '{name}' lost more disks than {Scheme} tolerates, and with them writes that had not been flushed. " +
                "Reconnect the disks, and then the volume's clients.");
        }
    }

    public void CheckRange(long offsetBytes, long lengthBytes)
    {
        ThrowIfDropped();
        var size = ShrinkingToBytes ?? SizeBytes;
        if (offsetBytes < 0 || lengthBytes < 0 || lengthBytes > size - offsetBytes)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"{lengthBytes} bytes at offset {offsetBytes} are not within the {size} bytes of volume '{name}'.");
        }
    }
}
