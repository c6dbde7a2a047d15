using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Engine;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>A disk as it was found, with what it takes to tell it from its copies.</summary>
/// <param name="Id">The identity in its label, which its copies share.</param>
/// <param name="Path">Where it is.</param>
/// <param name="Rank">That of its newest metadata.</param>
internal sealed record Twin(Guid Id, string Path, (long Confirmed, long Generation) Rank)
{
    /// <summary>The pool was closed, so the metadata tells of all that was written.</summary>
    public bool IsClosed { get; init; }

    /// <summary>It is the very file or drive that was last opened as this disk. A copy has another inode or serial number.</summary>
    public bool IsOriginal { get; init; }

    /// <summary>Zero for what is no file.</summary>
    public ulong Inode { get; init; }

    /// <summary>The inode that its metadata says it has. A copy that was never opened has its source's.</summary>
    public ulong RecordedInode { get; init; }

    public string? Serial { get; init; }

    /// <summary>The user has named it, or its folder.</summary>
    public bool IsNamed { get; init; }

    public static async Task<Twin> ReadAsync(IDisk disk, FoundLabel seen, HostRecord? hostRecord, bool isNamed)
    {
        var id = seen.Label.Contents!.DiskId;
        var header = (await ScannedDisk.ReadAsync(disk, seen.Label.PoolId))?.Newest?.Header;
        var (record, serial) = (header?.Find(id), hostRecord?.Disks.FirstOrDefault(noted => noted.Id == id)?.Serial);
        return new Twin(id, seen.Path, header?.Rank ?? default)
        {
            IsClosed = record?.LogIsEmpty == true,
            IsOriginal = disk.Inode > 0
                ? disk.Inode == record?.Inode && System.IO.Path.GetFileName(seen.Path) == System.IO.Path.GetFileName(record.Path)
                : serial is not null ? serial == ModelAndSerial.Of(disk).Serial
                : seen.Path == record?.Path && DiskName.IsLasting(seen.Path, inode: 0),
            Inode = disk.Inode,
            RecordedInode = record?.Inode ?? 0,
            Serial = ModelAndSerial.Of(disk).Serial,
            IsNamed = isNamed,
        };
    }
}

/// <summary>
/// Chooses among disks that have the same label, such as images and their backups. Those that it leaves out are never opened for writing.
/// <para>
/// The metadata alone cannot decide. Writes go to the log and leave the generation as it is, so a copy made while the pool was open
/// can lack flushed data and still look as new. And a copy that has been opened has a higher generation, whatever data it has.
/// So a twin wins only if the others are mere copies and none is newer. If they are as new, it must be the original too.
/// </para>
/// </summary>
/// <param name="LeftOut">Why each disk that is not to be used is not, by path.</param>
/// <param name="Objection">Why the pool must not be opened from these disks, or null.</param>
internal sealed record Twins(IReadOnlyDictionary<string, string> LeftOut, string? Objection)
{
    /// <param name="pool">The pool's name.</param>
    /// <param name="disks">All its disks that were found, whether or not they have twins.</param>
    /// <param name="force">Take those that the user has named, even if they are older.</param>
    public static Twins Judge(string pool, IReadOnlyList<Twin> disks, bool force)
    {
        Dictionary<string, string> leftOut = [];
        List<string> doubts = [];
        List<(Twin Winner, Twin Loser)> pairs = [];
        var sets = disks.GroupBy(disk => disk.Id).Select(set => set.ToList()).ToLookup(set => set.Count > 1);
        foreach (var set in sets[true])
        {
            var winner = set.Find(twin => set.TrueForAll(other => other == twin || AreOneDrive(twin, other) || Beats(twin, other, force)));
            foreach (var loser in set.Where(twin => twin != winner))
            {
                leftOut[loser.Path] = winner is null ? "it has a twin" : $"it is {Likeness(loser, winner)} of {winner.Path}";
            }

            if (winner is null)
            {
                doubts.Add(Doubt(set));
            }
            else
            {
                pairs.AddRange(set.Except([winner]).Select(loser => (winner, loser)));
            }
        }

        // If one of the originals is lost, its backup has no twin. The other backups give it away.
        foreach (var lone in sets[false].Select(set => set[0]).Where(lone => pairs.Exists(pair => IsBackupToo(lone, pair))))
        {
            leftOut[lone.Path] = "it is a copy like the others that are left alone; to use it, name only the disks to use";
        }

        return new Twins(leftOut, doubts is [] ? null
            : $"Pool '{pool}' has twins, which are copies of one disk. {string.Join(' ', doubts)} Nothing was changed. " +
                "Name the disks to use, and none of their twins: motley import DISK... If they are the older ones, add --force.");
    }

    /// <summary>A drive with two ports shows up twice. Unless the user is there to choose, the path found first will do.</summary>
    private static bool AreOneDrive(Twin twin, Twin other) =>
        twin is { Serial: not null, IsNamed: false } && other == twin with { Path = other.Path };

    private static bool Beats(Twin twin, Twin other, bool force)
    {
        var order = twin.Rank.CompareTo(other.Rank);
        if (twin.IsNamed != other.IsNamed)
        {
            return twin.IsNamed && (force || order > 0 || (order == 0 && (twin.IsClosed || !other.IsOriginal)));
        }

        return !other.IsOriginal && (twin.IsOriginal ? order >= 0 : order > 0 && twin.RecordedInode == other.RecordedInode);
    }

    private static bool IsBackupToo(Twin lone, (Twin Winner, Twin Loser) pair) =>
        !lone.IsOriginal && pair.Loser.IsNamed && pair.Winner.IsNamed && (lone.Inode > 0
            ? lone.Inode != lone.RecordedInode && (pair.Winner.IsOriginal || lone.Rank.CompareTo(pair.Winner.Rank) < 0)
            : lone.Rank == pair.Loser.Rank && lone.Rank != pair.Winner.Rank);

    private static string Likeness(Twin loser, Twin winner) => loser.Rank.CompareTo(winner.Rank) switch
    {
        < 0 => "an older copy",
        0 => "a copy",
        > 0 => "a newer twin",
    };

    private static string Doubt(List<Twin> set)
    {
        var paths = string.Join(" and ", set.Select(twin => twin.Path));
        return set.Find(twin => !twin.IsNamed) is { } used && set.Find(twin => twin.IsNamed) is { } named
                ? $"{named.Path} may lack data that is on {used.Path}."
            : set.TrueForAll(twin => twin.Rank == set[0].Rank && !twin.IsOriginal) ? $"Nothing shows which of {paths} is the backup."
            : $"{paths} were each used after they were copied.";
    }
}
