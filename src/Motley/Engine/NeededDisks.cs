using Motley.Membership;
using Motley.Metadata;

namespace Motley.Engine;

/// <summary>Which disks are waited for beyond their timeout, because timing them out would take a volume down.</summary>
internal static class NeededDisks
{
    /// <summary>Longer than a drive without a limit on its error recovery takes over one sector.</summary>
    private static readonly TimeSpan LongestErrorRecovery = TimeSpan.FromMinutes(5);

    /// <summary>
    /// Disks that are in trouble together are judged together. They probably share the cause, and there is no telling which will recover.
    /// </summary>
    public static bool Include(PoolMetadata metadata, PoolDisk disk)
    {
        if (!disk.InService)
        {
            return false;
        }

        // Trying a bad sector again must not cost the disk, on which the rest of that row depends.
        if (disk.TimeoutDisk?.LongestWait < LongestErrorRecovery && !disk.ReadErrors.IsFailing
            && metadata.Volumes.Values.SelectMany(volume => volume.GroupsToRetry()).Any(group => group.MemberOn(disk) is not null))
        {
            return true;
        }

        var troubled = metadata.DisksInService.Where(other => other == disk || other.IsStalled || other.ReadErrors.IsFailing).ToHashSet();
        Func<PoolDisk, bool> isTroubled = troubled.Contains;
        return troubled.Count == metadata.CountInService()
            || (disk.JournalSlots != 0 && metadata.VolumeJournaledOnlyOn(troubled) is not null)
            || metadata.Groups.Values.Any(group =>
            group.MemberOn(disk) is { } member && !group.StaleMembers.Contains(member) && group.Margin >= 0
            && (group.LaggingMembers | group.MembersWhere(isTroubled)).Count > group.Layout.Tolerance);
    }
}
