using System.Runtime.CompilerServices;
using Motley.Format;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes;

namespace Motley.Snapshots.Indexing;

/// <summary>Reads and writes one snapshot store. Its writes go straight to the write cache, and never to the journal.</summary>
internal sealed class StoreIo(
    VolumeEntry volume, Store store, WriteAdmission admission, VolumeReader reader, VolumeZeroer zeroer, VolumeFlusher flusher)
{
    /// <summary>Modelled disks keep no bytes, so the index's pages are kept here.</summary>
    private readonly Dictionary<long, byte[]>? _modelledPages = store.Blocks.IsDummy ? [] : null;

    private readonly ulong _salt = Salt.Of(store.Metadata.Id, volume.Id);

    public VolumeEntry Volume => volume;

    public BlockPool Blocks => store.Blocks;

    public int ExtentBlocks => store.Metadata.Geometry.ExtentBlocks;

    public ValueTask ReadAsync(long slot, Memory<byte> target) => reader.ReadBlocksAsync(volume, slot, target);

    /// <summary>Returns null if a slot can be put now, or else what to wait for before asking again.</summary>
    public ValueTask? Admit(long slot) => admission.Admit(volume, slot);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask WriteAsync(long slot, ReadOnlyMemory<byte> block)
    {
        while (Admit(slot) is { } wait)
        {
            await wait;
        }

        admission.Put(volume, slot, block.Span);
    }

    /// <summary>Seals a page whose body follows the room for a frame's header, and puts it in a slot that has been admitted.</summary>
    public void PutPage(long slot, byte[] page, FrameKind kind, int bodyBytes, long generation = 0)
    {
        Frame.Enclose(page, kind, bodyBytes, SaltOf(slot, generation));
        _modelledPages?[slot] = [.. page];
        admission.Put(volume, slot, page);
    }

    public async ValueTask WritePageAsync(long slot, byte[] page, FrameKind kind, int bodyBytes)
    {
        while (Admit(slot) is { } wait)
        {
            await wait;
        }

        PutPage(slot, page, kind, bodyBytes);
    }

    /// <summary>The bodies of some consecutive pages. One that is not of this kind and generation is null.</summary>
    public async ValueTask<BinaryReader?[]> ReadPagesAsync(long slot, int count, FrameKind kind, long generation = 0)
    {
        var bytes = store.Blocks.Buffer(count * Block.Bytes);
        await ReadAsync(slot, bytes);
        return [.. Enumerable.Range(0, count).Select(index =>
        {
            var page = _modelledPages is null ? bytes.Slice(index * Block.Bytes, Block.Bytes).ToArray()
                : _modelledPages.GetValueOrDefault(slot + index) ?? new byte[Block.Bytes];
            return Frame.LengthOf(kind, page) == Block.Bytes ? Frame.Open(page, SaltOf(slot + index, generation)) : null;
        })];
    }

    /// <summary>Decodes what the index says must be there.</summary>
    public T Decode<T>(BinaryReader? body, Func<BinaryReader, T> decode)
    {
        try
        {
            return Malformed.Guard(() => decode(body ?? throw new InvalidDataException()));
        }
        catch (InvalidDataException)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"The index of the snapshots of volume '{volume.Owner?.Name}' is damaged. The volume takes writes again once they are "
                + "all deleted.");
        }
    }

    public async ValueTask MapAsync(int extent)
    {
        var (startBytes, endBytes) = volume.RangeOf(extent);
        await zeroer.ProvisionAsync(volume, startBytes, endBytes);

        // The journal may be about to count on it.
        volume.Owner?.HasNewExtents = true;
    }

    public ValueTask UnmapAsync(int extent, int endExtent) =>
        zeroer.TrimAsync(volume, volume.RangeOf(extent).StartBytes, volume.RangeOf(endExtent - 1).EndBytes);

    public Task FlushAsync() => flusher.FlushAsync(volume);

    private ulong SaltOf(long slot, long generation) => _salt + ((ulong)generation << 40) + (ulong)slot;
}
