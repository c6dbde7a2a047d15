using Motley.Disks;
using Motley.Runtime;

namespace Motley.Format;

/// <summary>
/// What makes a disk a member of a pool. It is written when the disk joins, in the disk's first and last blocks.
/// Every format version starts its label with the same four fields, so any release can name a pool that it must refuse.
/// </summary>
/// <param name="Version">The format version.</param>
/// <param name="PoolId">The pool's identity.</param>
/// <param name="PoolName">The pool's name.</param>
/// <param name="RequiredFeatures">Extensions of the format without which the pool must not be opened.</param>
/// <param name="Contents">The rest, or null if this release cannot read it.</param>
internal sealed record Label(int Version, Guid PoolId, string PoolName, string[] RequiredFeatures, LabelContents? Contents)
{
    public const int CurrentVersion = 1;

    /// <summary>The label's contents, or a refusal that names what this release lacks.</summary>
    public LabelContents Understood(string path) => Contents ?? throw new MotleyException(
        MotleyError.NewerFormat,
        $"{path} belongs to pool '{PoolName}', which " +
        (Version == CurrentVersion
            ? $"needs the features {string.Join(", ", RequiredFeatures)}"
            : $"has format version {Version}, where this Motley reads version {CurrentVersion}") +
        ". Nothing was changed. Open it with a newer Motley.");

    /// <summary>The disk's label, from either end. One that this release cannot read wins, as an upgrade may have been cut short.</summary>
    public static async Task<Label?> ReadAsync(IDisk disk)
    {
        var front = await ReadAtAsync(disk, 0);
        var size = front?.Contents?.Disk.SizeBytes ?? (disk.SizeBytes / Block.Bytes * Block.Bytes);
        var back = await ReadAtAsync(disk, size - Block.Bytes);
        return front is null || (back is { Contents: null } && back.PoolId == front.PoolId) ? back : front;
    }

    /// <summary>The offsets at which the disk should have this label, and has not.</summary>
    public async Task<List<long>> FindDamageAsync(IDisk disk)
    {
        List<long> damaged = [];
        foreach (var offset in (long[])[Contents!.Disk.SizeBytes - Block.Bytes, 0])
        {
            damaged.AddRange((await ReadAtAsync(disk, offset))?.Contents == Contents ? [] : [offset]);
        }

        return damaged;
    }

    /// <summary>
    /// Writes the label at each end that lacks it, one at a time. A disk that has grown has only its first, so that goes last.
    /// </summary>
    public async Task<IoStatus> RestoreAsync(IDisk disk)
    {
        foreach (var offset in await FindDamageAsync(disk))
        {
            var block = new Frame(FrameKind.Label, Write).FirstBlock(Salt.Of(Guid.Empty, offset));
            var status = await disk.WriteAsync(offset, new[] { block });
            if (status != IoStatus.Ok || (status = await disk.FlushAsync()) != IoStatus.Ok)
            {
                return status;
            }
        }

        return IoStatus.Ok;
    }

    private static async Task<Label?> ReadAtAsync(IDisk disk, long offsetBytes)
    {
        if (offsetBytes < 0 || offsetBytes + Block.Bytes > disk.SizeBytes)
        {
            return null;
        }

        var frames = new FrameReader(disk, offsetBytes + Block.Bytes);
        if (await frames.ReadAsync(FrameKind.Label, offsetBytes, Salt.Of(Guid.Empty, offsetBytes)) is not { Body: var reader })
        {
            return null;
        }

        var label = new Label(reader.ReadInt(), reader.ReadId(), reader.ReadString(), reader.ReadList(reader.ReadString), null);
        return label is { Version: CurrentVersion, RequiredFeatures: [] }
            ? label with { Contents = new(reader.ReadId(), PoolGeometry.Read(reader), DiskGeometry.Read(reader), reader.ReadBoolean()) }
            : label;
    }

    private void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Version);
        writer.WriteId(PoolId);
        writer.Write(PoolName);
        writer.WriteList(RequiredFeatures, writer.Write);
        writer.WriteId(Contents!.DiskId);
        Contents.Pool.Write(writer);
        Contents.Disk.Write(writer);
        writer.Write(Contents.IsDestroyed);
    }
}

/// <param name="DiskId">The disk's identity.</param>
/// <param name="Pool">The sizes that the pool's disks share.</param>
/// <param name="Disk">Where things lie on this disk.</param>
/// <param name="IsDestroyed">The disk is free for other use. Until it is used, the pool can be brought back.</param>
internal sealed record LabelContents(Guid DiskId, PoolGeometry Pool, DiskGeometry Disk, bool IsDestroyed = false);
