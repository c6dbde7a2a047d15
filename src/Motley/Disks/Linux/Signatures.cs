namespace Motley.Disks.Linux;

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
    /// <exception cref="MotleyException">The disk could not be examined, which must never pass for its being empty.</exception>
    public static string? Find(string path)
    {
        using var disk = DiskHandle.Open(DiskPath.Check(path), DiskAccess.Peek);
        var found = Blkid.Probe(disk).Select(Describe).Distinct().ToList();
        return found.Count > 0 ? string.Join(" and ", found) : Magics.Find(disk);
    }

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
