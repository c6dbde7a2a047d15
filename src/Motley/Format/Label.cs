using Motley.Devices;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>
/// What makes a disk part of a pool. It is written when the disk joins, in both its <see cref="LabelZones"/>.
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

    public Features Features => FeatureNames.Parse(RequiredFeatures);

    /// <summary>The label's contents, or a refusal that names what this release lacks.</summary>
    public LabelContents Understood(string path) => Contents ?? throw new MotleyException(
        MotleyError.NewerFormat,
        $"{path} belongs to pool '{PoolName}', which " +
        (Version == CurrentVersion
            ? $"needs the features {string.Join(", ", FeatureNames.Unknown(RequiredFeatures))}"
            : $"has format version {Version}, where this Motley reads version {CurrentVersion}") +
        ". Nothing was changed. Open it with a newer Motley.");

    /// <summary>
    /// The disk's label, from either end. An upgrade may have been cut short, so it needs every feature that any copy names, and a copy
    /// that this release cannot read wins.
    /// </summary>
    public static async Task<Label?> ReadAsync(IDisk disk)
    {
        List<Label> copies = [];
        await AddCopiesAsync(LabelZones.FrontOffsets);
        var sizeBytes = copies.FirstOrDefault()?.Contents?.Disk.SizeBytes ?? (disk.SizeBytes / Block.Bytes * Block.Bytes);
        await AddCopiesAsync(LabelZones.BackOffsets(sizeBytes));
        if (copies is not [var first, ..])
        {
            return null;
        }

        copies.RemoveAll(copy => copy.PoolId != first.PoolId);
        return copies.Find(copy => copy.Contents is null)
            ?? first with { RequiredFeatures = FeatureNames.Of(FeatureNames.Parse(copies.SelectMany(copy => copy.RequiredFeatures))) };

        async Task AddCopiesAsync(long[] offsets)
        {
            foreach (var offsetBytes in offsets)
            {
                if (await ReadAtAsync(disk, offsetBytes) is { } copy)
                {
                    copies.Add(copy);
                }
            }
        }
    }

    /// <summary>The parts of the disk's label zones that are not as they should be.</summary>
    public async Task<List<ZonePart>> FindDamageAsync(IDisk disk)
    {
        List<ZonePart> damaged = [];
        foreach (var part in LabelZones.PartsOf(this, disk))
        {
            if (!await HoldsAsync(disk, part))
            {
                damaged.Add(part);
            }
        }

        return damaged;
    }

    /// <summary>Writes the damaged parts, one at a time, so that a cut always leaves a label.</summary>
    public async Task<IoStatus> RestoreAsync(IDisk disk)
    {
        foreach (var part in await FindDamageAsync(disk))
        {
            var status = await disk.WriteAsync(part.OffsetBytes, new Memory<byte>[] { part.Bytes });
            if (status != IoStatus.Ok || (status = await disk.FlushAsync()) != IoStatus.Ok)
            {
                return status;
            }
        }

        return IoStatus.Ok;
    }

    /// <summary>The block that holds it at one place.</summary>
    public byte[] Encode(long offsetBytes)
    {
        var block = new byte[Block.Bytes];
        new Frame(FrameKind.Label, Write).FirstBlock(Salt.Of(Guid.Empty, offsetBytes), block);
        Invariant.Holds(!block.AsSpan(Gpt.BootCodeBytes).ContainsAnyExcept((byte)0), this);
        return block;
    }

    private static async Task<Label?> ReadAtAsync(IDisk disk, long offsetBytes)
    {
        if (offsetBytes < 0)
        {
            return null;
        }

        var frames = new FrameReader(disk, offsetBytes + Block.Bytes);
        var frame = await frames.ReadAsync(FrameKind.Label, offsetBytes, Salt.Of(Guid.Empty, offsetBytes));
        try
        {
            return frame is null ? null : Malformed.Guard(() => Read(frame.Body));
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    private static Label Read(BinaryReader reader)
    {
        var label = new Label(reader.ReadInt(), reader.ReadId(), reader.ReadString(), reader.ReadList(reader.ReadString), null);
        if (label.Version != CurrentVersion || FeatureNames.Unknown(label.RequiredFeatures) is not [])
        {
            return label;
        }

        var contents = new LabelContents(reader.ReadId(), PoolGeometry.Read(reader), DiskGeometry.Read(reader), reader.ReadBoolean());
        Malformed.Unless(Names.IsValid(label.PoolName) && contents.Disk.Holds(contents.Pool), "a label");
        return label with { Contents = contents };
    }

    /// <summary>A label is compared by what it says, since a later release may have added optional fields.</summary>
    private async Task<bool> HoldsAsync(IDisk disk, ZonePart part)
    {
        if (part.IsLabel)
        {
            return await ReadAtAsync(disk, part.OffsetBytes) is { } found
                && (found.PoolId, found.PoolName, found.Features, found.Contents) == (PoolId, PoolName, Features, Contents);
        }

        var bytes = new byte[part.Bytes.Length];
        return await disk.ReadAsync(part.OffsetBytes, new Memory<byte>[] { bytes }) == IoStatus.Ok && bytes.SequenceEqual(part.Bytes);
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
