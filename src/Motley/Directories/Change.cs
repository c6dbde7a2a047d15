using Motley.Layouts;
using Motley.Runtime;

namespace Motley.Directories;

/// <summary>One alteration of the directory. A delta is a list of these, and so is a checkpoint, which starts from nothing.</summary>
internal abstract record Change
{
    public abstract void ApplyTo(PoolDirectory directory);

    public sealed record AddVolume(long Volume, string Name, Scheme Scheme, bool IsThin) : Change
    {
        public override void ApplyTo(PoolDirectory directory) =>
            directory.Volumes.Add(Volume, new VolumeEntry(Volume, Name, Scheme, IsThin, directory.Geometry));
    }

    public sealed record SetSize(long Volume, long SizeBytes) : Change
    {
        public override void ApplyTo(PoolDirectory directory) => directory.Volumes[Volume].SizeBytes = SizeBytes;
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

    public sealed record AddGroup(long Group, long Volume, Layout Layout, (int Disk, int Slab)[] Slabs) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            Invariant.Holds(Slabs.Length == Layout.Width && Slabs.DistinctBy(slab => slab.Disk).Count() == Slabs.Length, Group);
            var slabs = Array.ConvertAll(Slabs, slab => new SlabRef(directory.Disk(slab.Disk), slab.Slab));
            var group = new Group(Group, directory.Volumes[Volume], directory.ShapeOf(Layout), slabs);
            Array.ForEach(slabs, slab => directory.SetUsed(slab, true));
            directory.Groups.Add(Group, group);
            group.Volume.Groups.Add(group);
            group.Volume.GroupsWithRoom.Add(group);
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
            if (group.UsedSlots.SetCount == group.Shape.Extents)
            {
                group.Volume.GroupsWithRoom.Remove(group);
            }
        }
    }

    /// <summary>Takes their place from extents. A group that is left without any is dropped, and its slabs are free.</summary>
    public sealed record UnmapExtents(long Volume, int FirstExtent, int EndExtent) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            foreach (var (group, _, firstSlot, count) in directory.Volumes[Volume].Extents.Remove(FirstExtent, EndExtent))
            {
                for (int slot = firstSlot; slot < firstSlot + count; slot++)
                {
                    group.UsedSlots[slot] = false;
                }

                group.Volume.GroupsWithRoom.Add(group);
                if (group.UsedSlots.SetCount == 0)
                {
                    Drop(group, directory);
                }
            }
        }

        private static void Drop(Group group, PoolDirectory directory)
        {
            group.IsDropped = true;
            group.Volume.Groups.Remove(group);
            group.Volume.GroupsWithRoom.Remove(group);
            directory.Groups.Remove(group.Id);
            foreach (var slab in group.Slabs)
            {
                directory.SetUsed(slab, false);
            }
        }
    }

    /// <summary>Gives a member another slab, which holds nothing yet and so is stale.</summary>
    public sealed record ReplaceSlab(long Group, int Member, int Disk, int Slab) : Change
    {
        public override void ApplyTo(PoolDirectory directory)
        {
            var (group, slab) = (directory.Groups[Group], new SlabRef(directory.Disk(Disk), Slab));
            directory.SetUsed(group.Slabs[Member], false);
            directory.SetUsed(slab, true);
            group.Replace(Member, slab);
        }
    }

    public sealed record SetStale(long Group, MemberSet Members) : Change
    {
        public override void ApplyTo(PoolDirectory directory) => directory.Groups[Group].StaleMembers = Members;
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
}
