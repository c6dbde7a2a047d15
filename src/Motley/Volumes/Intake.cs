using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Volumes;

/// <summary>The one way into the write cache. A block is admitted first, and then put with no await in between.</summary>
internal sealed class Intake(Store store, WriteCache cache, Flusher flusher, Allocator allocator, Reclaimer reclaimer)
{
    private readonly HashSet<Watch> _watches = [];
    private DateTimeOffset? _toldOfNoRoom;

    /// <summary>Is told of the blocks that change: the volume, the first, and how many.</summary>
    public event Action<VolumeEntry, long, long>? Changed;

    /// <summary>Returns null if the block can be put now, or else what to wait for before asking again.</summary>
    public Task? Admit(VolumeEntry volume, long block)
    {
        store.Vitals.ThrowIfObstructed();
        volume.ThrowIfDropped();
        if (cache.IsFull)
        {
            return flusher.WaitForRoomAsync();
        }

        if (volume.Locate(block, 1).Group is null && !allocator.TryMap(volume, (int)(block / store.Directory.Geometry.ExtentBlocks)))
        {
            return reclaimer.HasWork ? flusher.FlushAsync() : throw NoRoom(volume);
        }

        volume.Locate(block, 1).Group!.ThrowIfUnwritable();
        return null;
    }

    /// <summary>Puts whole blocks for as long as that needs no new admission, and returns how many.</summary>
    public int Put(VolumeEntry volume, long block, ReadOnlySpan<byte> bytes)
    {
        var (group, groupBlock, blocks) = volume.Locate(block, Math.Min(bytes.Length / Block.Bytes, cache.FreeBlocks));
        for (var index = 0; index < blocks; index++)
        {
            cache.Put(group!, groupBlock + index, bytes.Slice(index * Block.Bytes, Block.Bytes));
        }

        reclaimer.NoteWritten(volume, block, blocks);
        NoteChanged(volume, block, blocks);
        flusher.DrainIfFull();
        return (int)blocks;
    }

    /// <summary>Like <see cref="Put"/>, for zeros.</summary>
    public long PutZeros(VolumeEntry volume, long block, long mostBlocks)
    {
        var (group, groupBlock, blocks) = volume.Locate(block, Math.Min(mostBlocks, cache.FreeBlocks));
        for (var index = groupBlock; index < groupBlock + blocks; index++)
        {
            if (group!.IsInUse(group.Shape.PageOf(group.Shape.Locate(index).Row)))
            {
                cache.Put(group, index, default);
            }
        }

        NoteChanged(volume, block, blocks);
        flusher.DrainIfFull();
        return blocks;
    }

    /// <summary>Tells whether a block changes from now until the watch is disposed.</summary>
    public Watch StartWatching(VolumeEntry volume, long block)
    {
        var watch = new Watch(volume, block, _watches);
        _watches.Add(watch);
        return watch;
    }

    public void NoteChanged(VolumeEntry volume, long block, long blocks)
    {
        volume.ForgetLosses(block, blocks);
        Changed?.Invoke(volume, block, blocks);
        foreach (var watch in _watches)
        {
            watch.HasChanged |= watch.Volume == volume && watch.Block >= block && watch.Block < block + blocks;
        }
    }

    private MotleyException NoRoom(VolumeEntry volume)
    {
        if (!(store.Vitals.Clock.GetUtcNow() - _toldOfNoRoom < TimeSpan.FromHours(1)))
        {
            _toldOfNoRoom = store.Vitals.Clock.GetUtcNow();
            store.Vitals.Logger.PoolFull(volume.Name);
        }

        return new MotleyException(
            MotleyError.NoSpace,
            $"Pool '{store.Directory.Name}' has no room for more of thin volume '{volume.Name}'. Its data is safe. " +
            "Trim or delete something.");
    }

    public sealed class Watch(VolumeEntry volume, long block, HashSet<Watch> all) : IDisposable
    {
        public VolumeEntry Volume => volume;

        public long Block => block;

        public bool HasChanged { get; set; }

        public void Dispose() => all.Remove(this);
    }
}
