using System.IO.Compression;
using Motley.Metadata;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Format;

/// <summary>
/// A small pool that uses every part of the format: each kind of metadata change, a stale disk, stored checksum pages, and a log
/// with fresh cells, logged cells and page images that has yet to be replayed, and an entry in the journal.
/// </summary>
internal static class SamplePool
{
    private const int VolumeBytes = Mebibyte;

    /// <summary>What each volume must hold.</summary>
    public static Dictionary<string, byte[]> Contents { get; } = new()
    {
        ["parity"] = [.. Pattern(1, Block), .. Pattern(9, Block), .. Pattern(1, 80 * Block)[(2 * Block)..], .. new byte[176 * Block]],
        ["mirror"] = [.. new byte[Block], .. Pattern(2, 2 * Block)[Block..], .. Pattern(8, 512), .. new byte[(254 * Block) - 512]],
        ["thin"] = [.. Pattern(3, Block), .. new byte[255 * Block]],
    };

    /// <summary>How the snapshot of the mirror starts, in the samples that have one.</summary>
    public static byte[] SnapshotStart { get; } = [.. Pattern(2, 2 * Block), .. new byte[Block]];

    public static Rig Write()
    {
        var rig = new Rig(5);
        rig.Create("parity", VolumeBytes, "2+3");
        rig.Create("mirror", VolumeBytes, "mirror");
        rig.WriteAndFlush("parity", 0, Pattern(1, 80 * Block));
        rig.WriteAndFlush("mirror", 0, Pattern(2, 2 * Block));
        rig.Host.HardDiskIops = 2;
        rig.Reopen(without: 4);
        rig.Create("thin", 2 * VolumeBytes, "parity1", thin: true);
        rig.Create("deleted", VolumeBytes, "mirror");
        MoveBlankSpace(rig);
        rig.WriteAndFlush("thin", VolumeBytes, Pattern(4, Block));
        rig.Resize("thin", VolumeBytes, mayDiscard: true);
        rig.Delete("deleted");
        rig.WriteAndFlush("thin", 0, Pattern(3, Block));
        rig.WriteAndFlush("parity", Block, Pattern(9, Block));
        rig.Run(() => rig.Engine.Snapshots.CreateAsync([("mirror", "whole")], isScheduled: false));
        rig.Trim("mirror", 0, Block);
        rig.Flush("mirror");

        // The last write is left in the journal.
        rig.Engine.Store.Metadata.Disks.ToList().ForEach(disk => disk.Record = disk.Record with { GivenIops = 1 });
        rig.WriteAndFlush("mirror", 2 * Block, Pattern(8, 512));
        return rig;
    }

    /// <summary>Saves the flushed blocks of each disk, compressed.</summary>
    public static void Save(Rig rig, string path)
    {
        using var writer = new BinaryWriter(new GZipStream(File.Create(path), CompressionLevel.SmallestSize));
        writer.Write(rig.PoolId.ToByteArray());
        writer.Write(rig.Media.Count);
        foreach (var medium in rig.Media)
        {
            var blocks = medium.WrittenBlocks.Where(block => medium[block].Any(value => value != 0)).Order().ToList();
            writer.Write(medium.SizeBytes);
            writer.Write(blocks.Count);
            foreach (var block in blocks)
            {
                writer.Write(block);
                writer.Write(medium[block]);
            }
        }
    }

    public static Rig Load(string path)
    {
        using var reader = new BinaryReader(new GZipStream(File.OpenRead(path), CompressionMode.Decompress));
        var pool = new Guid(reader.ReadBytes(16));
        return new Rig([.. Enumerable.Range(0, reader.ReadInt32()).Select(ReadMedium)], pool);

        Medium ReadMedium(int index)
        {
            var medium = new Medium($"disk{index}", reader.ReadInt64());
            for (var blocks = reader.ReadInt32(); blocks > 0; blocks--)
            {
                medium.Write(reader.ReadInt64(), reader.ReadBytes(Block));
            }

            medium.Flush(medium.Writes);
            return medium;
        }
    }

    /// <summary>The job scheduler's changes, made where they need no copying.</summary>
    private static void MoveBlankSpace(Rig rig)
    {
        var (metadata, group) = (rig.Engine.Store.Metadata, rig.Volume("deleted").Groups.Single());
        var other = metadata.DisksInService.First(disk => group.MemberOn(disk) is null);
        metadata.Apply(new Change.ReplaceSlab(group.Id, 0, other.Index, metadata.NextFreeSlab(other, 0), default));
        metadata.Apply(new Change.SwapExtents(rig.Volume("mirror").Id, 8, 12));
        rig.Volume("thin").LostBlocks.Add(200, 202);
        rig.Limit(1 << 30);
    }

    /// <summary>Differs from block to block, and compresses well.</summary>
    private static byte[] Pattern(int seed, int length) =>
        [.. Enumerable.Range(0, length).Select(index => (byte)((seed * 31) + (index / Block * 7) + (index % 4)))];
}
