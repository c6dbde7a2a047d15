using Motley.Format;
using Motley.Layouts;
using Motley.Membership;
using Motley.Membership.Replicas;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>One alteration of the metadata. A delta is a list of these, and so is a base record, which starts from nothing.</summary>
internal abstract partial record Change
{
    public abstract void ApplyTo(PoolMetadata metadata);

    /// <summary>Repeats what the labels say, which may lag behind.</summary>
    public sealed record SetFormat(Features Features, PoolGeometry Geometry) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            metadata.Features |= Features;
            metadata.SetGeometry(Geometry);
        }
    }

    public sealed record AddVolume(long Volume, string Name, Scheme Scheme, bool IsThin, Pattern Pattern) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            metadata.Volumes.Add(Volume, new VolumeEntry(Volume, Name, Scheme, IsThin, metadata) { Pattern = Pattern });
    }

    public sealed record SetSize(long Volume, long SizeBytes) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) => metadata.Volumes[Volume].SizeBytes = SizeBytes;
    }

    public sealed record SetScheme(long Volume, Scheme Scheme, bool IsConverting) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            (metadata.Volumes[Volume].Scheme, metadata.Volumes[Volume].IsConverting) = (Scheme, IsConverting);
    }

    public sealed record SetDemand(long Volume, Demand Demand) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) => metadata.Volumes[Volume].Demand = Demand;
    }

    /// <summary>Drops a volume with all its groups.</summary>
    public sealed record DropVolume(long Volume) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var volume = metadata.Volumes[Volume];
            new UnmapExtents(Volume, 0, int.MaxValue).ApplyTo(metadata);
            Invariant.Holds(volume.Owner?.Versions is not ({ Snapshots: [_, ..] } or { Origin: not null }) || volume.Owner.IsDropped, this);
            Invariant.Holds(!metadata.Volumes.Values.Any(other => other.Versions.Origin?.Volume == volume), this);
            if (volume.Owner is { } owner)
            {
                (owner.Versions.Store, owner.Versions.Index) = (null, null);
            }

            volume.IsDropped = true;
            metadata.Volumes.Remove(Volume);
            metadata.Segments.ForEach(segment => segment.Volumes = [.. segment.Volumes.Except([Volume])]);
        }
    }

    public sealed record AddGroup(long Group, long Volume, Layout Layout, (int Disk, int Slab, Tracks Tracks)[] Slabs) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            Invariant.Holds(Slabs.Length == Layout.Width && Slabs.DistinctBy(slab => slab.Disk).Count() == Slabs.Length, Group);
            var slabs = Array.ConvertAll(Slabs, slab => new SlabRef(metadata.Disk(slab.Disk), slab.Slab, slab.Tracks));
            var group = new Group(Group, metadata.Volumes[Volume], metadata.ShapeOf(Layout), slabs);
            Array.ForEach(slabs, slab => metadata.Take(slab, group));
            metadata.Groups.Add(Group, group);
            metadata.Pairs.Count(group, 1);
            group.Volume.Groups.Add(group);
            group.Volume.NoteRoomIn(group);
        }
    }

    /// <summary>Gives extents a place. The slots must read as zeros.</summary>
    public sealed record MapExtents(long Group, int FirstExtent, int FirstSlot, int Count) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var group = metadata.Groups[Group];
            for (var slot = FirstSlot; slot < FirstSlot + Count; slot++)
            {
                Invariant.Holds(!group.UsedSlots[slot], (Group, slot));
                group.UsedSlots[slot] = true;
            }

            group.Volume.Extents.Add(new ExtentRun(group, FirstExtent, (ushort)FirstSlot, (ushort)Count));
            group.Volume.NoteRoomIn(group);
        }
    }

    /// <summary>Sets whether extents are <see cref="KeptExtents"/>. If they do not have this place yet, they get it.</summary>
    public sealed record KeepExtents(long Group, int FirstExtent, int FirstSlot, int Count, bool AreKept) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var group = metadata.Groups[Group];
            if (!group.Volume.Extents.Within(FirstExtent, FirstExtent + Count).Any())
            {
                new MapExtents(Group, FirstExtent, FirstSlot, Count).ApplyTo(metadata);
            }

            var run = group.Volume.Extents.Within(FirstExtent, FirstExtent + Count).FirstOrDefault();
            Invariant.Holds(run.Group == group && run.FirstExtent == FirstExtent && run.FirstSlot == FirstSlot && run.Count == Count, this);
            group.Volume.Kept.Mark(FirstExtent, Count, AreKept);
        }
    }

    /// <summary>Takes their place from extents. A group that is left without any is dropped, and its slabs are free.</summary>
    public sealed record UnmapExtents(long Volume, int FirstExtent, int EndExtent) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            foreach (var (group, firstExtent, firstSlot, count) in metadata.Volumes[Volume].Extents.Remove(FirstExtent, EndExtent))
            {
                group.Volume.Kept.Mark(firstExtent, count, areKept: false);
                for (int slot = firstSlot; slot < firstSlot + count; slot++)
                {
                    group.UsedSlots[slot] = false;
                }

                if (group.UsedSlots.SetCount == 0)
                {
                    Drop(group, metadata);
                }

                group.Volume.NoteRoomIn(group);
            }
        }

        private static void Drop(Group group, PoolMetadata metadata)
        {
            new ReleaseFormerSlabs(group.Id).ApplyTo(metadata);
            group.IsDropped = true;
            group.Volume.Groups.Remove(group);
            metadata.Groups.Remove(group.Id);
            metadata.NoteDropped(group);
            metadata.Pairs.Count(group, -1);
            foreach (var slab in group.Slabs)
            {
                metadata.Release(slab);
            }
        }
    }

    /// <summary>Two extents of a volume trade places.</summary>
    public sealed record SwapExtents(long Volume, int Extent, int Other) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var extents = metadata.Volumes[Volume].Extents;
            var (one, other) = (extents.Remove(Extent, Extent + 1).Single(), extents.Remove(Other, Other + 1).Single());
            extents.Add(one with { FirstExtent = Other });
            extents.Add(other with { FirstExtent = Extent });
        }
    }

    /// <summary>Gives a member another slab, which holds all that the member should.</summary>
    public sealed record ReplaceSlab(long Group, int Member, int Disk, int Slab, Tracks Tracks) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var (group, slab) = (metadata.Groups[Group], new SlabRef(metadata.Disk(Disk), Slab, Tracks));
            metadata.Release(group.Slabs[Member]);
            metadata.Take(slab, group);
            metadata.Pairs.Count(group, -1);
            group.Replace(Member, slab);
            metadata.Pairs.Count(group, 1);
            Invariant.Holds(group.Slabs.Count(other => other.Disk == slab.Disk) == 1, this);
        }
    }

    /// <summary>Takes again the slab that a member has just left.</summary>
    public sealed record KeepFormerSlab(long Group, int Member, int Disk, int Slab, Tracks Tracks) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var (group, slab) = (metadata.Groups[Group], new SlabRef(metadata.Disk(Disk), Slab, Tracks));
            Invariant.Holds(Member < group.Layout.Width, this);
            metadata.Take(slab, group);
            group.FormerSlabs = [.. group.FormerSlabs, new FormerSlab(Member, slab)];
            metadata.GroupsWithFormerSlabs.Add(group);
        }
    }

    public sealed record ReleaseFormerSlabs(long Group) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var group = metadata.Groups[Group];
            Array.ForEach(group.FormerSlabs, former => metadata.Release(former.Slab));
            group.FormerSlabs = [];
            metadata.GroupsWithFormerSlabs.Remove(group);
        }
    }

    public sealed record SetStale(long Group, MemberSet Members, long Since) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            (metadata.Groups[Group].StaleMembers, metadata.Groups[Group].StaleSince) = (Members, Since);
    }

    public sealed record SetStaging(long Group, bool IsStaging) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) => metadata.Groups[Group].IsStaging = IsStaging;
    }

    public sealed record SetStoredPages(long Group, int FirstPage, int Count, bool AreStored) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            var group = metadata.Groups[Group];
            if (AreStored && Count == group.Shape.Pages)
            {
                group.StoredPages.Fill();
                return;
            }

            for (var page = FirstPage; page < FirstPage + Count; page++)
            {
                group.StoredPages[page] = AreStored;
            }
        }
    }

    public sealed record LoadStoredPages(long Group, ulong[] Words) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) => metadata.Groups[Group].StoredPages.Load(Words);
    }

    public sealed record SetLostBlocks(long Volume, (long First, long End)[] Ranges) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            metadata.Volumes[Volume].LostBlocks.Load(Ranges);
            metadata.Volumes[Volume].BlocksToRetry.Load(Ranges);
        }
    }

    /// <summary>Adds a segment to the journal, or changes its volumes or its end.</summary>
    public sealed record SetSegment(long Segment, ulong Salt, (int Disk, int Slot)[] Copies, long[] Volumes, int? SealedBlocks) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            if (metadata.Segments.Find(segment => segment.Id == Segment) is not { } segment)
            {
                segment = new JournalSegment(Segment, Salt, Array.ConvertAll(Copies, copy => (metadata.Disk(copy.Disk), copy.Slot)));
                metadata.AddSegment(segment);
            }

            Invariant.Holds(Volumes.All(metadata.Volumes.ContainsKey) && (SealedBlocks ?? 0) <= segment.Blocks, Segment);
            (segment.Volumes, segment.SealedBlocks) = (Volumes, SealedBlocks);
        }
    }

    public sealed record DropSegment(long Segment) : Change
    {
        public override void ApplyTo(PoolMetadata metadata) =>
            metadata.RemoveSegment(metadata.Segments.Single(segment => segment.Id == Segment));
    }

    /// <summary>Adds to the history, which keeps only the latest events.</summary>
    public sealed record AddEvent(PoolEvent Event) : Change
    {
        public override void ApplyTo(PoolMetadata metadata)
        {
            metadata.History.Add(Event);
            metadata.History.RemoveRange(0, Math.Max(0, metadata.History.Count - EventHistory.MostEvents));
        }
    }
}
