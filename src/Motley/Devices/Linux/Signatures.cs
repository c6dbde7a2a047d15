namespace Motley.Devices.Linux;

/// <summary>Looks for signs that a disk holds somebody's data. It only reads, and needs no lock.</summary>
internal static class Signatures
{
    public const string Gpt = "a GPT partition table";
    public const string Mbr = "an MBR partition table";
    public const string Md = "an md RAID label";
    public const string Lvm = "an LVM label";
    public const string Luks = "a LUKS header";
    public const string Zfs = "a ZFS label";

    /// <summary>What the disk holds, in words that can follow "it holds", or null if nothing is recognised.</summary>
    /// <param name="path">The disk.</param>
    /// <param name="hasLabel">It has a Motley label. A partition table then counts only if it has a partition that is not Motley's.</param>
    /// <exception cref="MotleyException">The disk could not be examined, which must never pass for its being empty.</exception>
    public static string? Find(string path, bool hasLabel = false)
    {
        using var disk = DiskHandle.Open(DiskPath.Check(path), DiskAccess.Peek);
        var matches = Blkid.Probe(disk);
        if (hasLabel && Blkid.PartitionTypes(disk) is var types && types.TrueForAll(IsOwnType))
        {
            if (types.Count > 0)
            {
                matches.AddRange(Blkid.Probe(disk, OwnPartition.MarginBytes));
            }

            matches.RemoveAll(match => match.Usage == Blkid.PartitionTable);
        }

        if (matches.Count > 0)
        {
            return string.Join(" and ", matches.Select(Describe).Distinct());
        }

        return MagicNumbers.Find(disk) is var found && hasLabel && found is Gpt or Mbr ? null : found;
    }

    private static bool IsOwnType(string? type) => Guid.TryParse(type, out var id) && id == OwnPartition.Type;

    private static string Describe(Blkid.Match match) => match switch
    {
        { Type: "gpt" or "PMBR" } => Gpt,
        { Type: "dos" } => Mbr,
        { Type: "linux_raid_member" } => Md,
        { Type: "LVM1_member" or "LVM2_member" } => Lvm,
        { Type: "crypto_LUKS" } => Luks,
        { Type: "zfs_member" } => Zfs,
        { Type: "swap" } => "swap space",
        { Type: "swsuspend" } => "a hibernation image",
        { Usage: Blkid.PartitionTable } => $"{WithArticle(match.Type)} partition table",
        { Usage: "filesystem" } => $"{WithArticle(match.Type)} file system",
        _ => $"{WithArticle(match.Type)} signature",
    };

    /// <summary>Goes by sound: most of these names are spelled out, as in "an xfs" and "a udf".</summary>
    private static string WithArticle(string name) =>
        name is ['a' or 'e' or 'i' or 'o' or 'x', ..] or "ntfs" or "hfs" or "hfsplus" or "f2fs" ? $"an {name}" : $"a {name}";
}
