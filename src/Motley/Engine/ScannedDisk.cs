using Motley.Devices;
using Motley.Format;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Engine;

/// <summary>A disk with the pool's label, and the newest metadata at each of its ends.</summary>
internal sealed record ScannedDisk(IDisk Disk, Label Label, MetadataLog?[] MetadataLogs)
{
    public LabelContents Contents => Label.Contents!;

    public Guid Id => Contents.DiskId;

    public MetadataLog? Newest => MetadataLogs.MaxBy(metadataLog => metadataLog?.Header.Generation);

    public DiskVote Vote => new(Id, Disk.Path, Newest?.Header) { LoggedEpoch = LoggedEpoch };

    public long LoggedEpoch { get; private init; }

    /// <summary>Returns null if the disk is not one of this pool's.</summary>
    public static async Task<ScannedDisk?> ReadAsync(IDisk disk, Guid pool)
    {
        if (await Label.ReadAsync(disk) is not { } label || label.PoolId != pool)
        {
            return null;
        }

        var contents = label.Understood(disk.Path);
        var (metadataLogs, logOffset) = (await MetadataLog.FindAsync(disk, contents), contents.Disk.LogOffsetBytes);
        var first = await new FrameReader(disk, contents.Disk.SlabsOffsetBytes)
            .ReadAsync(FrameKind.LogRecord, logOffset, Salt.Of(contents.DiskId, logOffset));
        return new ScannedDisk(disk, label, metadataLogs) { LoggedEpoch = EpochOf(first) };
    }

    private static long EpochOf(OpenFrame? record)
    {
        try
        {
            return Malformed.Guard(() => record?.Body.ReadLong() ?? 0);
        }
        catch (InvalidDataException)
        {
            return 0;
        }
    }
}
