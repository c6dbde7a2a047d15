using Motley.Devices;
using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>Makes disks into an empty pool. The labels go on last, so a disk that has one has a copy of the metadata too.</summary>
internal static class Formatter
{
    /// <summary>Checks every disk's size before it writes to any.</summary>
    public static async Task<(PoolMetadata Metadata, List<MetadataLogWriter> Writers)> FormatAsync(
        string name, IReadOnlyList<IDisk> disks, EngineSettings settings, DiskContext context)
    {
        var metadata = Design(name, disks, settings, context);
        var poolDisks = metadata.Disks.ToList();
        List<MetadataLogWriter> metadataLogs = [.. poolDisks.SelectMany(disk => MetadataLogWriter.BothEnds(disk, []))];

        await settings.ProbeAsync(poolDisks);
        await ClearEndsAsync(poolDisks);
        await new MetadataWriter(metadata, metadataLogs, null, context.Names, context.RunState).CommitAsync();
        foreach (var disk in poolDisks.TakeWhile(_ => poolDisks.TrueForAll(disk => disk.InService)))
        {
            await metadata.LabelOf(disk).RestoreAsync(disk);
        }

        context.RunState.ThrowIfHalted();
        return poolDisks.Find(disk => !disk.InService) is not { } failed ? (metadata, metadataLogs) : throw new MotleyException(
            MotleyError.Unavailable, $"{failed.Path} cannot be used: {failed.Problem}. No pool was made. Try again without it.");
    }

    /// <summary>The pool that some disks would make. They are not touched.</summary>
    public static PoolMetadata Design(string name, IReadOnlyList<IDisk> disks, EngineSettings settings, DiskContext context)
    {
        var (pool, shapes) = Measure(disks, settings);
        var poolDisks = disks.Select((disk, index) =>
            new PoolDisk(new DiskRecord(index, settings.NewId(), shapes[index]) { LogIsEmpty = true }, disk, context)).ToList();
        return new PoolMetadata(settings.NewId(), name, pool, poolDisks, generation: 0, nextId: 1) { Features = settings.Features };
    }

    private static (PoolGeometry Pool, DiskGeometry[] Disks) Measure(IReadOnlyList<IDisk> disks, EngineSettings settings)
    {
        if (disks.FirstOrDefault(disk => disk.SizeBytes < DiskGeometry.SmallestDiskBytes) is { } tiny)
        {
            throw TooSmall(tiny, $"a disk needs at least {Sizes.Describe(DiskGeometry.SmallestDiskBytes)}");
        }

        long[] sizes = [.. disks.Select(disk => disk.SizeBytes)];
        var pool = settings.BareSlabBytes is { } slabBytes
            ? PoolGeometry.Bare(slabBytes, settings.BareExtentBytes ?? slabBytes, settings.UnitBytes)
            : PoolGeometry.For(sizes, settings.UnitBytes);
        var metadataBytes = pool.LargestMetadataBytes(sizes.Sum() / pool.SlabBytes, sizes.Length);
        var shapes = Array.ConvertAll(sizes, size => DiskGeometry.For(size, pool, metadataBytes, settings.Features));
        return Array.FindIndex(shapes, shape => shape.SlabCount < DiskGeometry.FewestSlabs) is >= 0 and var small
            ? throw TooSmall(disks[small], $"beside these disks it must hold {DiskGeometry.FewestSlabs} slabs of " +
                $"{Sizes.Describe(pool.SlabBytes)} and {Sizes.Describe(4 * shapes[small].MetadataAreaBytes)} of metadata")
            : (pool, shapes);
    }

    private static MotleyException TooSmall(IDisk disk, string need) => new(
        MotleyError.InvalidArgument,
        $"{disk.Path} is too small: it has {Sizes.Describe(disk.SizeBytes)}, and {need}. Nothing was changed. Leave it out.");

    /// <summary>Removes the signatures of whatever was there, so that no other program takes the disk for its own.</summary>
    public static async Task ClearEndsAsync(List<PoolDisk> disks)
    {
        var zeros = BlockPool.Aligned(DiskGeometry.LabelZoneBytes);
        var io = new IoBatch();
        foreach (var disk in disks)
        {
            io.Add(disk, 0, zeros);
            io.Add(disk, disk.SizeBytes - zeros.Length, zeros);
        }

        await io.WriteAsync();
    }
}
