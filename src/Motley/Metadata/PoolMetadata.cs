using Motley.Format;
using Motley.Layouts;
using Motley.Membership;
using Motley.Membership.Replicas;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>
/// The metadata in memory: volume to extent to group to slab. It is altered only through <see cref="Change"/>s, which take
/// effect at once and reach the disks, in order, with the next commit. Nothing that depends on a change is written before that.
/// </summary>
internal sealed class PoolMetadata
{
    private readonly Dictionary<Layout, GroupShape> _shapes = [];
    private readonly Dictionary<int, PoolDisk> _disksByIndex = [];
    private readonly List<PoolDisk> _disks = [];
    private SlabMap[] _usedSlabs = [];
    private List<Change> _uncommitted = [];
    private bool _isClone;

    public PoolMetadata(
        Guid id, string name, PoolGeometry geometry, IEnumerable<PoolDisk> disks, long generation, long nextId,
        StepCounter? stepCounter = null)
    {
        StepCounter = stepCounter ?? new StepCounter();
        (Id, Name, Geometry, Generation, NextId) = (id, name, geometry, generation, nextId);
        foreach (var disk in disks)
        {
            AddDisk(disk);
        }
    }

    /// <summary>Raised when a disk gets a slab with rotational copies.</summary>
    public event Action<PoolDisk>? PlacedReplicas;

    /// <summary>Raised when a volume gets a new block to try again, or its last one is no longer listed.</summary>
    public event Action? ChangedBlocksToRetry;

    public event Action<Group>? DroppedGroup;

    public Guid Id { get; }

    public string Name { get; }

    public PoolGeometry Geometry { get; private set; }

    /// <summary>The extensions of the format that may be used.</summary>
    public Features Features { get; set; }

    public IReadOnlyList<PoolDisk> Disks => _disks;

    public IEnumerable<PoolDisk> DisksInService => Disks.Where(disk => disk.InService);

    /// <summary>The disks that may get new slabs.</summary>
    public IEnumerable<PoolDisk> DisksForData => Disks.Where(disk => disk.TakesData);

    /// <summary>A further sentence for a complaint that something has no place, or nothing if no two disks share a domain.</summary>
    public string DomainHint => Disks.DistinctBy(disk => disk.Domain).Count() == Disks.Count ? ""
        : $"A group keeps its slabs in different failure domains, which may be the cause: see motley disk set {Name} DISK --no-domain. ";

    public long Errors => Disks.Sum(disk => disk.Record.ChecksumErrors + disk.Record.IoErrors);

    public long Generation { get; set; }

    /// <summary>Like the disks' records, it goes whole into every commit.</summary>
    public JobState JobState { get; set; } = new();

    public PlacementSettings Placement { get; set; } = new();

    public List<PoolEvent> History { get; } = [];

    /// <summary>Its clones add to it too.</summary>
    public StepCounter StepCounter { get; }

    public SharedGroupCounts Pairs { get; } = new();

    /// <summary>Bounds the room that lists of lost blocks take.</summary>
    public int MostRangesOfAVolume => Math.Max(1, 256 / Math.Max(1, Volumes.Count));

    public long NextId { get; private set; }

    public Dictionary<long, VolumeEntry> Volumes { get; } = [];

    public Dictionary<long, Group> Groups { get; } = [];

    /// <summary>Those that clients can name, oldest first.</summary>
    public IEnumerable<VolumeEntry> VisibleVolumes => Volumes.Values.Where(volume => !volume.IsHidden).OrderBy(volume => volume.Id);

    /// <summary>
    /// How far snapshots and hidden volumes take a base record beyond <see cref="PoolGeometry.LargestMetadataBytes"/>.
    /// </summary>
    public long ExtraBytes => ExtraBytesWith(0);

    public HashSet<Group> GroupsWithFormerSlabs { get; } = [];

    /// <summary>The journal's, oldest first.</summary>
    public List<JournalSegment> Segments { get; } = [];

    public bool HasUncommittedChanges => _uncommitted.Count > 0;

    public static MotleyException NoSuchVolume(string pool, string name) =>
        new(MotleyError.NotFound, $"Pool '{pool}' has no volume '{name}'. To see its volumes: motley status {pool}");

    /// <summary>A copy to try changes on, without staging extents. It shares the disks, and leaves them as they are.</summary>
    public PoolMetadata Clone()
    {
        var clone = new PoolMetadata(Id, Name, Geometry, Disks, Generation, NextId, StepCounter) { _isClone = true, Placement = Placement };
        Describe().Concat(Volumes.Keys.Select(volume => new Change.UnmapExtents(volume, VolumeEntry.FirstStagingExtent, int.MaxValue)))
            .ToList().ForEach(clone.Apply);
        return clone;
    }

    /// <remarks>Every batch asks this, so it does without <see cref="DisksInService"/>.</remarks>
    public int CountInService()
    {
        var count = 0;
        foreach (var disk in _disks)
        {
            count += disk.InService ? 1 : 0;
        }

        return count;
    }

    public void NoteBlocksToRetry() => ChangedBlocksToRetry?.Invoke();

    public void NoteDropped(Group group) => DroppedGroup?.Invoke(group);

    public long TakeId() => NextId++;

    public void SkipIdsBelow(long id) => NextId = Math.Max(NextId, id);

    public PoolDisk Disk(int index) => _disksByIndex[index];

    public Label LabelOf(PoolDisk disk) =>
        new(Label.CurrentVersion, Id, Name, FeatureNames.Of(Features), new(disk.Record.Id, Geometry, disk.Geometry));

    /// <summary>Only while it is being loaded.</summary>
    public void SetGeometry(PoolGeometry geometry)
    {
        Invariant.Holds(geometry == Geometry || _shapes.Count == 0, geometry);
        Geometry = geometry;
    }

    /// <summary>Whether a disk would still have all its slabs that are in use, if it were only so large.</summary>
    public bool WouldFit(PoolDisk disk, long sizeBytes) => sizeBytes >= disk.SizeBytes
        || disk.Geometry.SlabsBefore(sizeBytes, Geometry) >= Math.Max(DiskGeometry.FewestSlabs, SlabsThroughLastUsed(disk));

    /// <summary>How many of a disk's slabs, from its first on, it takes to include all that are in use.</summary>
    public int SlabsThroughLastUsed(PoolDisk disk)
    {
        var count = disk.Geometry.SlabCount;
        while (count > 0 && !_usedSlabs[disk.Index][count - 1])
        {
            count--;
        }

        return count;
    }

    public PoolDisk? SuccessorOf(PoolDisk disk) => disk.Record.Successor is { } index ? _disksByIndex.GetValueOrDefault(index) : null;

    public void AddDisk(PoolDisk disk)
    {
        _disksByIndex.Add(disk.Index, disk);
        _disks.Add(disk);
        Pairs.MakeRoomFor(disk);
        Array.Resize(ref _usedSlabs, Math.Max(_usedSlabs.Length, disk.Index + 1));
        _usedSlabs[disk.Index] = new SlabMap(disk.Geometry.SlabCount, StepCounter);
    }

    /// <summary>Gives a disk more slabs, or takes free ones from its end.</summary>
    public void Resize(PoolDisk disk, DiskGeometry geometry)
    {
        var (used, oldSlabs) = (_usedSlabs[disk.Index], disk.Geometry.SlabCount);
        (disk.Record, _usedSlabs[disk.Index]) = (disk.Record with { Geometry = geometry }, new SlabMap(geometry.SlabCount, StepCounter));
        for (var slab = used.Next(true, 0); slab < oldSlabs; slab = used.Next(true, slab + 1))
        {
            _usedSlabs[disk.Index][slab] = true;
        }
    }

    /// <summary>How many more slabs these disks' metadata areas have room for.</summary>
    public long RoomForSlabs(IReadOnlyCollection<PoolDisk> disks, long slabs) => Geometry.IsBare ? int.MaxValue
        : (disks.Min(disk => disk.Geometry.MetadataAreaBytes) - Geometry.LargestMetadataBytes(slabs, disks.Count + 1) - ExtraBytes)
            / Geometry.MetadataBytesPerSlab;

    /// <summary>Whether the areas have room for more volumes or snapshots. Those may take half of what is left for deltas.</summary>
    public bool HasRoomFor(long bytes) => ExtraBytesWith(bytes) is var extra && (extra == 0 || 2 * extra
        <= Disks.Min(disk => disk.Geometry.MetadataAreaBytes)
        - Geometry.LargestMetadataBytes(Disks.Sum(disk => (long)disk.Geometry.SlabCount), Disks.Count + 1));

    /// <summary>Whether a clone or a rollback needs a snapshot.</summary>
    public bool IsReadFrom(SnapshotEntry snapshot) =>
        snapshot.Volume.Versions.Rollback?.Source == snapshot || Volumes.Values.Any(volume => volume.Versions.Origin == snapshot);

    /// <summary>How many slabs a disk has room for, at the size that it has now.</summary>
    public long PossibleSlabs(PoolDisk disk)
    {
        var grown = disk.Geometry with { SizeBytes = Math.Max(disk.SizeBytes, disk.Source?.SizeBytes ?? 0) };
        return disk.TakesData && !disk.IsShortened ? grown.SlabsBefore(grown.MetadataOffsetBytes(2), Geometry) : grown.SlabCount;
    }

    /// <summary>Keeps a slab from being given out. Not stored.</summary>
    public void Withhold(PoolDisk disk, int slab) => _usedSlabs[disk.Index][slab] = true;

    public void RemoveDisk(PoolDisk disk)
    {
        Invariant.Holds(UsedSlabs(disk) == 0 && disk.JournalSlots == 0, disk.Index);
        _disksByIndex.Remove(disk.Index);
        _disks.Remove(disk);
    }

    public VolumeEntry? FindVolume(string name) => Volumes.Values.FirstOrDefault(volume => volume.Name == name && !volume.IsHidden);

    public GroupShape ShapeOf(Layout layout) =>
        _shapes.TryGetValue(layout, out var shape) ? shape : _shapes[layout] = new GroupShape(layout, Geometry);

    public int UsedSlabs(PoolDisk disk) => _usedSlabs[disk.Index].SetCount;

    /// <summary>Whether a disk has any used slab that is not just a former one.</summary>
    public bool HoldsGroupMembers(PoolDisk disk) =>
        UsedSlabs(disk) > GroupsWithFormerSlabs.Sum(group => group.FormerSlabs.Count(former => former.Slab.Disk == disk));

    /// <summary>The slabs that volumes may still take.</summary>
    public int FreeSlabs(PoolDisk disk) => Math.Max(0, SlabsAboveReserve(disk));

    /// <summary>Below zero while a move has borrowed from the working reserve.</summary>
    public int SlabsAboveReserve(PoolDisk disk) => disk.Geometry.UsableSlabs - UsedSlabs(disk);

    public int NextFreeSlab(PoolDisk disk, int start) => _usedSlabs[disk.Index].Next(false, start);

    /// <summary>A free slab as a layout would use it, by what is known of its disk now.</summary>
    public SlabRef NewSlab(PoolDisk disk, int index, Layout layout) =>
        new(disk, index, Tracks.Survey(disk.Queue.Arm, PayloadOffsetBytes(disk, index), Geometry.PayloadBytes, layout.RotationalCopies));

    public void Take(SlabRef slab, Group group)
    {
        SetUsed(slab, true);
        if (!_isClone && group.Layout.RotationalCopies is > 1 and var copies)
        {
            var firstBlock = PayloadOffsetBytes(slab.Disk, slab.Index) / Block.Bytes;
            slab.Disk.AddReplicas(
                slab.Index, new ReplicaMap(group.Id, firstBlock, group.Shape.OfferedBlocks, copies, slab.Tracks), Geometry);
            PlacedReplicas?.Invoke(slab.Disk);
        }
    }

    public void Release(SlabRef slab)
    {
        SetUsed(slab, false);
        (_isClone ? null : slab.Disk.Replicas)?.Remove(slab.Index);
    }

    public void AddSegment(JournalSegment segment)
    {
        Invariant.Holds(!(Segments.LastOrDefault()?.Id >= segment.Id), segment.Id);
        Invariant.Holds(segment.Disks.Distinct().Count() == segment.Disks.Length, segment.Id);
        Segments.Add(segment);
        foreach (var (disk, slot) in segment.Copies.Where(_ => !_isClone))
        {
            Invariant.Holds(slot is >= 0 and < DiskGeometry.JournalSlots && (disk.JournalSlots >> slot & 1) == 0, (disk.Index, slot));
            disk.JournalSlots |= 1 << slot;
        }
    }

    public void RemoveSegment(JournalSegment segment)
    {
        Segments.Remove(segment);
        foreach (var (disk, slot) in segment.Copies.Where(_ => !_isClone))
        {
            disk.JournalSlots &= ~(1 << slot);
        }
    }

    /// <summary>A volume that cannot do without all of some disks, one of which is in service.</summary>
    public VolumeEntry? VolumeNeeding(IReadOnlyCollection<PoolDisk> disks) =>
        Groups.Values.FirstOrDefault(group => group.MembersWhere(disks.Contains) is { IsEmpty: false } lost
            && (group.LaggingMembers | lost).Count > group.Layout.Tolerance)?.Volume
        ?? VolumeJournaledOnlyOn(disks);

    /// <summary>The same for the journal alone.</summary>
    public VolumeEntry? VolumeJournaledOnlyOn(IReadOnlyCollection<PoolDisk> disks) => Segments
        .Where(segment => segment.Margin >= 0 && segment.Disks.All(disk => !disk.InService || disks.Contains(disk)))
        .SelectMany(segment => segment.Volumes).Select(id => Volumes[id]).FirstOrDefault();

    public void Apply(Change change)
    {
        change.ApplyTo(this);
        _uncommitted.Add(change);
    }

    /// <summary>
    /// Records which members a group is about to be written without. Returns false, and records nothing, if they are more than it
    /// tolerates: some of them must stay trusted, or the group could never be read again.
    /// </summary>
    public bool TryMarkStale(Group group)
    {
        var lagging = group.LaggingMembers;
        var isTolerated = lagging.Count <= group.Layout.Tolerance;
        if (isTolerated && lagging != group.StaleMembers)
        {
            Apply(new Change.SetStale(group.Id, lagging, group.StaleMembers.IsEmpty ? Generation : group.StaleSince));
        }

        return isTolerated;
    }

    /// <summary>Records whether a page is on the disks. Consecutive pages share one change.</summary>
    public void SetStored(Group group, int page, bool isStored)
    {
        if (_uncommitted is [.., Change.SetStoredPages last] && last == last with { Group = group.Id, AreStored = isStored }
            && last.FirstPage + last.Count == page)
        {
            group.StoredPages[page] = isStored;
            _uncommitted[^1] = last with { Count = last.Count + 1 };
            return;
        }

        Apply(new Change.SetStoredPages(group.Id, page, 1, isStored));
    }

    /// <summary>The disks that some group was written without.</summary>
    public HashSet<PoolDisk> StaleDisks() =>
        [.. Groups.Values.Where(group => !group.StaleMembers.IsEmpty)
            .SelectMany(group => group.StaleMembers.ToArray().Select(member => group.Slabs[member].Disk))];

    public List<Change> TakeUncommitted()
    {
        foreach (var volume in Volumes.Values.Where(volume => volume.LostBlocks.HasChanged))
        {
            _uncommitted.Add(new Change.SetLostBlocks(volume.Id, [.. volume.LostBlocks.All]));
            volume.LostBlocks.HasChanged = false;
        }

        var changes = _uncommitted;
        _uncommitted = [];
        return changes;
    }

    /// <summary>The changes that build this metadata from nothing.</summary>
    public IEnumerable<Change> Describe()
    {
        if (Features != Features.None)
        {
            yield return new Change.SetFormat(Features, Geometry);
        }

        foreach (var happening in History)
        {
            yield return new Change.AddEvent(happening);
        }

        foreach (var volume in Volumes.Values)
        {
            yield return new Change.AddVolume(volume.Id, volume.Name, volume.Scheme, volume.IsThin, volume.Pattern);
            yield return new Change.SetSize(volume.Id, volume.SizeBytes);
            yield return new Change.SetDemand(volume.Id, volume.Demand);
            if (volume.IsConverting)
            {
                yield return new Change.SetScheme(volume.Id, volume.Scheme, IsConverting: true);
            }

            yield return new Change.SetLostBlocks(volume.Id, [.. volume.LostBlocks.All]);
            foreach (var group in volume.Groups)
            {
                yield return new Change.AddGroup(
                    group.Id, volume.Id, group.Layout, [.. group.Slabs.Select(slab => (slab.Disk.Index, slab.Index, slab.Tracks))]);
                if (!group.StaleMembers.IsEmpty)
                {
                    yield return new Change.SetStale(group.Id, group.StaleMembers, group.StaleSince);
                }

                foreach (var (member, slab) in group.FormerSlabs)
                {
                    yield return new Change.KeepFormerSlab(group.Id, member, slab.Disk.Index, slab.Index, slab.Tracks);
                }

                if (group.IsStaging)
                {
                    yield return new Change.SetStaging(group.Id, IsStaging: true);
                }

                if (group.StoredPages.SetCount > 0)
                {
                    yield return group.StoredPages.SetCount == group.Shape.Pages
                        ? new Change.SetStoredPages(group.Id, 0, group.Shape.Pages, AreStored: true)
                        : new Change.LoadStoredPages(group.Id, group.StoredPages.Words.ToArray());
                }
            }

            foreach (var change in volume.Extents.Runs.SelectMany(volume.Kept.Describe))
            {
                yield return change;
            }
        }

        foreach (var change in Segments.Select(segment => segment.Describe()).Concat(DescribeVersions()))
        {
            yield return change;
        }
    }

    /// <summary>The part of that which gives the volumes their snapshots.</summary>
    public IEnumerable<Change> DescribeVersions() =>
    [
        .. Volumes.Values.SelectMany(volume => volume.Versions.DescribeSnapshots()),
                .. Volumes.Values.SelectMany(volume => volume.Versions.DescribeLinks()),
                .. Volumes.Values.Where(volume => volume is { IsHidden: true, Owner: null }).Select(volume =>
                    new Change.SetHidden(volume.Id, true)),
            ];

    private long ExtraBytesWith(long bytes) =>
        Math.Max(0, bytes + ((Volumes.Count - PoolGeometry.MostVolumes) * PoolGeometry.VolumeBytes)
        + Volumes.Values.Sum(volume => volume.Versions.Snapshots.Sum(snapshot => SnapshotEntry.MetadataBytesOf(snapshot.Name))));

    private long PayloadOffsetBytes(PoolDisk disk, int slab) =>
        disk.Geometry.SlabsOffsetBytes + (slab * Geometry.SlabBytes) + Geometry.ChecksumAreaBytes;

    private void SetUsed(SlabRef slab, bool used)
    {
        Invariant.Holds(_usedSlabs[slab.Disk.Index][slab.Index] != used, (slab.Disk.Index, slab.Index, used));
        _usedSlabs[slab.Disk.Index][slab.Index] = used;
    }
}
