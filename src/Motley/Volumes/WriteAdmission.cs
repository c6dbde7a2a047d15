using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes;

/// <summary>The one way into the write cache. A block is admitted first, and then put with no await in between.</summary>
internal sealed class WriteAdmission(
    PoolMetadata metadata, PoolRunState runState, WriteCache cache, Flusher flusher, Allocator allocator, Reclaimer reclaimer)
{
    private readonly HashSet<ChangeWatch> _watches = [];
    private readonly Signal _released = new();
    private (VolumeEntry? Volume, int[] Extents) _held;

    /// <summary>Is told of the blocks that change: the volume, the first, and how many.</summary>
    public event Action<VolumeEntry, long, long>? Changed;

    /// <summary>Is told of each group that is made for a block.</summary>
    public event Action<Group>? MadeGroup;

    /// <summary>Returns null if the block can be put now, or else what to wait for before asking again.</summary>
    public ValueTask? Admit(VolumeEntry volume, long block)
    {
        runState.ThrowIfSuspended();
        volume.ThrowIfDropped();
        if (WaitIfHeld(volume, block, block + 1) is { } release)
        {
            return release;
        }

        if (cache.IsFull)
        {
#pragma warning disable CA2012 // The caller awaits it once.
            return flusher.WaitForRoomAsync();
#pragma warning restore CA2012
        }

        if (volume.Locate(block, 1).Group is null && !TryMap(volume, block))
        {
            return reclaimer.HasWork ? new ValueTask(flusher.FlushAsync()) : throw NoRoom(volume);
        }

        volume.LocateInPlace(block, 1).Group!.ThrowIfUnwritable();
        if (volume.Redirects.At(block) is { } redirect)
        {
            volume.LocateInPlace(block + redirect.ShiftBlocks, 1).Group!.ThrowIfUnwritable();
        }

        return null;
    }

    /// <summary>Holds back the changes to some extents until <see cref="Release"/>. Only who has the volume lock may.</summary>
    public void Hold(VolumeEntry volume, int[] extents) => _held = (volume, extents);

    public void Release()
    {
        _held = default;
        _released.Raise();
    }

    /// <summary>Returns null unless some of a range is held, and otherwise what to wait for before asking again.</summary>
    public ValueTask? WaitIfHeld(VolumeEntry volume, long block, long endBlock)
    {
        long extentBlocks = metadata.Geometry.ExtentBlocks;
        foreach (var extent in _held.Volume == volume ? _held.Extents : [])
        {
            if (extent * extentBlocks < endBlock && (extent + 1) * extentBlocks > block)
            {
                return new ValueTask(_released.WaitAsync());
            }
        }

        return null;
    }

    /// <summary>Puts whole blocks for as long as that needs no new admission, and returns how many.</summary>
    public int Put(VolumeEntry volume, long block, ReadOnlySpan<byte> bytes)
    {
        var (group, groupBlock, blocks) = Claim(volume, block, bytes.Length / Block.Bytes);
        for (var index = 0; index < blocks; index++)
        {
            Block.Copy(bytes.Slice(index * Block.Bytes, Block.Bytes), cache.Put(group, groupBlock + index).Span);
        }

        NoteWritten(volume, block, blocks);
        return blocks;
    }

    /// <summary>Like <see cref="Put"/>, for blocks that are handed over.</summary>
    public void Take(VolumeEntry volume, long block, BufferSwap swap)
    {
        var (group, groupBlock, blocks) = Claim(volume, block, swap.Left);
        for (var index = 0; index < blocks; index++)
        {
            swap.Swap(ref cache.Put(group, groupBlock + index));
        }

        NoteWritten(volume, block, blocks);
    }

    /// <summary>Like <see cref="Put"/>, for zeros.</summary>
    public long PutZeros(VolumeEntry volume, long block, long mostBlocks)
    {
        var (group, groupBlock, blocks) = volume.Locate(block, Math.Min(mostBlocks, cache.FreeBlocks));
        for (var index = 0; index < blocks; index++)
        {
            if (group!.IsInUse(group.Shape.PageOf(group.Shape.Locate(groupBlock + index).Row)))
            {
                cache.PutZeros(group, groupBlock + index);
            }
        }

        NoteChanged(volume, block, blocks);
        flusher.DrainIfDue();
        return blocks;
    }

    /// <summary>Tells whether some blocks change from now until the watch is disposed.</summary>
    public ChangeWatch StartWatching(VolumeEntry volume, long block, long blocks = 1)
    {
        var watch = new ChangeWatch(volume, block, block + blocks, _watches);
        _watches.Add(watch);
        return watch;
    }

    public void NoteChanged(VolumeEntry volume, long block, long blocks)
    {
        volume.ForgetLosses(block, blocks);
        Changed?.Invoke(volume, block, blocks);
        TellWatches(volume, block, blocks);
    }

    public void TellWatches(VolumeEntry volume, long block, long blocks)
    {
        foreach (var watch in _watches)
        {
            watch.HasChanged |= watch.Volume == volume && watch.End > block && watch.First < block + blocks;
        }
    }

    /// <summary>Stops at the end of the extent, since the next may be steered another way.</summary>
    private (Group Group, GroupBlock GroupBlock, int Blocks) Claim(VolumeEntry volume, long block, int wanted)
    {
        var extentBlocks = metadata.Geometry.ExtentBlocks;
        var most = Math.Min(Math.Min(wanted, cache.FreeBlocks), extentBlocks - (int)(block % extentBlocks));
        var (group, groupBlock, blocks) = volume.Locate(block, volume.Redirects.At(block)?.Claim(block, most) ?? most);
        Invariant.Holds(group is { IsDropped: false } && blocks > 0, (volume.Name, block));
        return (group!, groupBlock, (int)blocks);
    }

    private void NoteWritten(VolumeEntry volume, long block, int blocks)
    {
        reclaimer.NoteWritten(volume, block, blocks);
        NoteChanged(volume, block, blocks);
        flusher.DrainIfDue();
    }

    private bool TryMap(VolumeEntry volume, long block)
    {
        var (groups, extent) = (volume.Groups.Count, (int)(block / metadata.Geometry.ExtentBlocks));
        var isMapped = allocator.TryMap(volume, extent);
        volume.KnownExtents[extent] = isMapped;
        volume.HasNewExtents |= isMapped;
        if (volume.Groups.Count > groups)
        {
            MadeGroup?.Invoke(volume.Locate(block, 1).Group!);
        }

        return isMapped;
    }

    private MotleyException NoRoom(VolumeEntry volume) => new(
        MotleyError.NoSpace,
        volume.Owner is { } owner
                    ? $"Pool '{metadata.Name}' has no room for the blocks that the snapshots of volume '{owner.Name}' must keep. "
                                    + $"Its data is safe. Delete a snapshot, or add a disk. "
                                                    + $"To see what each would free: motley snapshot list {metadata.Name}"
                    : volume.IsHidden
                        ? $"Pool '{metadata.Name}' has no room for the rest of the stream for volume '{volume.Name}'. Add a disk."
                                : $"Pool '{metadata.Name}' has no room for more of thin volume '{volume.Name}'. "
                                    + "Its data is safe. Trim or delete something.");

    public sealed class ChangeWatch(VolumeEntry volume, long first, long end, HashSet<ChangeWatch> all) : IDisposable
    {
        public VolumeEntry Volume => volume;

        public long First => first;

        public long End => end;

        public bool HasChanged { get; set; }

        public void Dispose() => all.Remove(this);
    }
}
