using Motley.Echoes;
using Motley.Format;
using Motley.Layouts;
using Motley.Loads;
using Motley.Membership;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Directories;

/// <summary>One alteration of the directory. A delta is a list of these, and so is a checkpoint, which starts from nothing.</summary>
internal abstract record Change
{
    public abstract void ApplyTo(PoolDirectory directory);

    /// <summary>Repeats what the labels say, which may lag behind.</summary>
    public sealed record SetFormat(Features Features, PoolGeometry Geometry) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            directory.Features |= Features;
            directory.SetGeometry(Geometry);
        }
    }

    public sealed record AddVolume(long Volume, string Name, Scheme Scheme, bool IsThin, Pattern Pattern) : Change
    {
        public override void ApplyTo(PoolDirectory directory) =>
            directory.Volumes.Add(Volume, new VolumeEntry(Volume, Name, Scheme, IsThin, directory) { Pattern = Pattern });
    }

    public sealed record SetSize(long Volume, long SizeBytes) : Change
    {
        public override void ApplyTo(PoolDirectory directory) => directory.Volumes[Volume].SizeBytes = SizeBytes;
    }

    public sealed record SetScheme(long Volume, Scheme Scheme, bool IsConverting) : Change
    {
        public override void ApplyTo(PoolDirectory directory) =>
            (directory.Volumes[Volume].Scheme, directory.Volumes[Volume].IsConverting) = (Scheme, IsConverting);
    }

    public sealed record SetDemand(long Volume, Demand Demand) : Change
    {
        public override void ApplyTo(PoolDirectory directory) => directory.Volumes[Volume].Demand = Demand;
    }

    /// <summary>Drops a volume with all its groups.</summary>
    public sealed record DropVolume(long Volume) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var volume = directory.Volumes[Volume];
            new UnmapExtents(Volume, 0, int.MaxValue).ApplyTo(directory);
            volume.IsDropped = true;
            directory.Volumes.Remove(Volume);
        }
    }

    public sealed record AddGroup(long Group, long Volume, Layout Layout, (int Disk, int Slab, Tracks Tracks)[] Slabs) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            Invariant.Holds(Slabs.Length == Layout.Width && Slabs.DistinctBy(slab => slab.Disk).Count() == Slabs.Length, Group);
            var slabs = Array.ConvertAll(Slabs, slab => new SlabRef(directory.Disk(slab.Disk), slab.Slab, slab.Tracks));
            var group = new Group(Group, directory.Volumes[Volume], directory.ShapeOf(Layout), slabs);
            Array.ForEach(slabs, slab => directory.Take(slab, group));
            directory.Groups.Add(Group, group);
            directory.Pairs.Count(group, 1);
            group.Volume.Groups.Add(group);
            group.Volume.NoteRoomIn(group);
        }
    }

    /// <summary>Gives extents a place. The slots must read as zeros.</summary>
    public sealed record MapExtents(long Group, int FirstExtent, int FirstSlot, int Count) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var group = directory.Groups[Group];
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
        public override void ApplyTo(PoolDirectory directory)
        {
            var group = directory.Groups[Group];
            if (!group.Volume.Extents.Within(FirstExtent, FirstExtent + Count).Any())
            {
                new MapExtents(Group, FirstExtent, FirstSlot, Count).ApplyTo(directory);
            }

            var run = group.Volume.Extents.Within(FirstExtent, FirstExtent + Count).FirstOrDefault();
            Invariant.Holds(run.Group == group && run.FirstExtent == FirstExtent && run.FirstSlot == FirstSlot && run.Count == Count, this);
            group.Volume.Kept.Mark(FirstExtent, Count, AreKept);
        }
    }

    /// <summary>Takes their place from extents. A group that is left without any is dropped, and its slabs are free.</summary>
    public sealed record UnmapExtents(long Volume, int FirstExtent, int EndExtent) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            foreach (var (group, firstExtent, firstSlot, count) in directory.Volumes[Volume].Extents.Remove(FirstExtent, EndExtent))
            {
                group.Volume.Kept.Mark(firstExtent, count, areKept: false);
                for (int slot = firstSlot; slot < firstSlot + count; slot++)
                {
                    group.UsedSlots[slot] = false;
                }

                if (group.UsedSlots.SetCount == 0)
                {
                    Drop(group, directory);
                }

                group.Volume.NoteRoomIn(group);
            }
        }

        private static void Drop(Group group, PoolDirectory directory)
        {
            new ReleaseFormerSlabs(group.Id).ApplyTo(directory);
            group.IsDropped = true;
            group.Volume.Groups.Remove(group);
            directory.Groups.Remove(group.Id);
            directory.Pairs.Count(group, -1);
            foreach (var slab in group.Slabs)
            {
                directory.Release(slab);
            }
        }
    }

    /// <summary>Two extents of a volume trade places.</summary>
    public sealed record SwapExtents(long Volume, int Extent, int Other) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var extents = directory.Volumes[Volume].Extents;
            var (one, other) = (extents.Remove(Extent, Extent + 1).Single(), extents.Remove(Other, Other + 1).Single());
            extents.Add(one with { FirstExtent = Other });
            extents.Add(other with { FirstExtent = Extent });
        }
    }

    /// <summary>Gives a member another slab, which holds all that the member should.</summary>
    public sealed record ReplaceSlab(long Group, int Member, int Disk, int Slab, Tracks Tracks) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var (group, slab) = (directory.Groups[Group], new SlabRef(directory.Disk(Disk), Slab, Tracks));
            directory.Release(group.Slabs[Member]);
            directory.Take(slab, group);
            directory.Pairs.Count(group, -1);
            group.Replace(Member, slab);
            directory.Pairs.Count(group, 1);
            Invariant.Holds(group.Slabs.Count(other => other.Disk == slab.Disk) == 1, this);
        }
    }

    /// <summary>Takes again the slab that a member has just left.</summary>
    public sealed record KeepFormerSlab(long Group, int Member, int Disk, int Slab, Tracks Tracks) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var (group, slab) = (directory.Groups[Group], new SlabRef(directory.Disk(Disk), Slab, Tracks));
            Invariant.Holds(Member < group.Layout.Width, this);
            directory.Take(slab, group);
            group.FormerSlabs = [.. group.FormerSlabs, new FormerSlab(Member, slab)];
            directory.GroupsWithFormerSlabs.Add(group);
        }
    }

    public sealed record ReleaseFormerSlabs(long Group) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var group = directory.Groups[Group];
            Array.ForEach(group.FormerSlabs, former => directory.Release(former.Slab));
            group.FormerSlabs = [];
            directory.GroupsWithFormerSlabs.Remove(group);
        }
    }

    public sealed record SetStale(long Group, MemberSet Members, long Since) : Change
    {
        public override void ApplyTo(PoolDirectory directory) =>
            (directory.Groups[Group].StaleMembers, directory.Groups[Group].StaleSince) = (Members, Since);
    }

    public sealed record SetOnLoan(long Group, bool IsOnLoan) : Change
    {
        public override void ApplyTo(PoolDirectory directory) => directory.Groups[Group].IsOnLoan = IsOnLoan;
    }

    public sealed record SetStoredPages(long Group, int FirstPage, int Count, bool AreStored) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var group = directory.Groups[Group];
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
        public override void ApplyTo(PoolDirectory directory) => directory.Groups[Group].StoredPages.Load(Words);
    }

    public sealed record SetLostBlocks(long Volume, (long First, long End)[] Ranges) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            directory.Volumes[Volume].LostBlocks.Load(Ranges);
            directory.Volumes[Volume].BlocksToRetry.Load(Ranges);
        }
    }

    /// <summary>Adds to the history, which keeps only the latest events.</summary>
    public sealed record AddEvent(PoolEvent Event) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            directory.History.Add(Event);
            directory.History.RemoveRange(0, Math.Max(0, directory.History.Count - Chronicle.MostEvents));
        }
    }
}
