using Motley.Directories;
using Motley.Disks;
using Motley.Format;
using Motley.Membership;

namespace Motley.Pools;

/// <summary>A disk with the pool's label, and the newest directory at each of its ends.</summary>
internal sealed record Candidate(IDisk Disk, Label Label, Chain?[] Chains)
{
    public LabelContents Contents => Label.Contents!;

    public Guid Id => Contents.DiskId;

    public Chain? Newest => Chains.MaxBy(chain => chain?.Head.Generation);

    public Answer Answer => new(Id, Disk.Path, Newest?.Head) { LoggedEpoch = LoggedEpoch };

    public long LoggedEpoch { get; private init; }

    /// <summary>Returns null if the disk is not one of this pool's.</summary>
    public static async Task<Candidate?> ReadAsync(IDisk disk, Guid pool)
    {
        if (await Label.ReadAsync(disk) is not { } label || label.PoolId != pool)
        {
            return null;
        }

        var contents = label.Understood(disk.Path);
        var (chains, logOffset) = (await Chain.FindAsync(disk, contents), contents.Disk.LogOffsetBytes);
        var first = await new FrameReader(disk, contents.Disk.SlabsOffsetBytes)
            .ReadAsync(FrameKind.LogRecord, logOffset, Salt.Of(contents.DiskId, logOffset));
        return new Candidate(disk, label, chains) { LoggedEpoch = EpochOf(first) };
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
