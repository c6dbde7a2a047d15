using Motley.Directories;
using Motley.Disks;
using Motley.Format;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>Makes disks into an empty pool. The labels go on last, so a disk that has one has a directory too.</summary>
internal static class Formatter
{
    /// <summary>Checks every disk's size before it writes to any.</summary>
    public static async Task<(PoolDirectory Directory, List<ChainWriter> Chains)> FormatAsync(
        string name, IReadOnlyList<IDisk> disks, EngineSettings settings, Vitals vitals)
    {
        var directory = Design(name, disks, settings, vitals);
        var members = directory.Disks.ToList();
        List<ChainWriter> chains = [.. members.SelectMany(disk => ChainWriter.BothEnds(disk, []))];

        await settings.ProbeAsync(members);
        await ClearEndsAsync(members);
        await new DirectoryWriter(directory, chains, null, vitals).CommitAsync();
        foreach (var disk in members.TakeWhile(_ => members.TrueForAll(disk => disk.InService)))
        {
            await directory.LabelOf(disk).RestoreAsync(disk);
        }

        vitals.ThrowIfHalted();
        return members.Find(disk => !disk.InService) is not { } failed ? (directory, chains) : throw new MotleyException(
            MotleyError.Unavailable, $"{failed.Path} cannot be used: {failed.Problem}. No pool was made. Try again without it.");
    }

    /// <summary>The pool that some disks would make. They are not touched.</summary>
    public static PoolDirectory Design(string name, IReadOnlyList<IDisk> disks, EngineSettings settings, Vitals vitals)
    {
        var (pool, shapes) = Measure(disks, settings);
        var members = disks.Select((disk, index) =>
            new Member(new DiskRecord(index, settings.NewId(), shapes[index]) { LogIsEmpty = true }, disk, vitals)).ToList();
        return new PoolDirectory(settings.NewId(), name, pool, members, generation: 0, nextId: 1) { Features = settings.Features };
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
        var directoryBytes = pool.LargestDirectoryBytes(sizes.Sum() / pool.SlabBytes, sizes.Length);
        var shapes = Array.ConvertAll(sizes, size => DiskGeometry.For(size, pool, directoryBytes));
        return Array.FindIndex(shapes, shape => shape.SlabCount < DiskGeometry.FewestSlabs) is >= 0 and var small
            ? throw TooSmall(disks[small], $"beside these disks it must hold {DiskGeometry.FewestSlabs} slabs of " +
                $"{Sizes.Describe(pool.SlabBytes)} and {Sizes.Describe(4 * shapes[small].DirectoryAreaBytes)} of directory")
            : (pool, shapes);
    }

    private static MotleyException TooSmall(IDisk disk, string need) => new(
        MotleyError.InvalidArgument,
        $"{disk.Path} is too small: it has {Sizes.Describe(disk.SizeBytes)}, and {need}. Nothing was changed. Leave it out.");

    /// <summary>Removes the signatures of whatever was there, so that no other program takes the disk for its own.</summary>
    public static async Task ClearEndsAsync(List<Member> disks)
    {
        var zeros = BlockPool.Aligned(DiskGeometry.LabelZoneBytes);
        var transfer = new Transfer();
        foreach (var disk in disks)
        {
            transfer.Add(disk, 0, zeros);
            transfer.Add(disk, disk.SizeBytes - zeros.Length, zeros);
        }

        await transfer.WriteAsync();
    }
}
