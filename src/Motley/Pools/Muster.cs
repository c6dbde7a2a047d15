using Motley.Directories;
using Motley.Disks;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>The pool that some disks make up, as far as reading them can tell. Nothing has been written yet.</summary>
/// <param name="Directory">The newest directory, with the disks at hand in service.</param>
/// <param name="Found">What was read from each of those.</param>
/// <param name="Objection">Why the pool must not be opened from these disks, or null.</param>
internal sealed record Muster(PoolDirectory Directory, IReadOnlyDictionary<Guid, Candidate> Found, string? Objection)
{
    public const string UsedApart = "it was used apart from the others";

    private const int Attempts = 5;

    public bool IsSplit { get; private init; }

    /// <param name="disks">Any disks. Of two equal copies of one disk, the first is used.</param>
    /// <param name="pool">The pool to look for.</param>
    /// <param name="note">What the host remembers of it.</param>
    /// <param name="force">Accept disks that cannot be shown to be current.</param>
    /// <param name="vitals">For the members.</param>
    /// <returns>Null if no disk holds a directory of the pool.</returns>
    public static async Task<Muster?> ReadAsync(IReadOnlyList<IDisk> disks, Guid pool, PoolNote? note, bool force, Vitals vitals)
    {
        vitals.Names.Recall(note);

        // The chosen disk may fail between giving its head and giving the rest.
        HashSet<(Guid Disk, int End)> malformed = [];
        for (var attempt = 0; attempt < Attempts + malformed.Count; attempt++)
        {
            var found = await FindAsync(disks, pool, vitals);
            foreach (var (disk, end) in malformed.Where(chain => found.ContainsKey(chain.Disk)))
            {
                found[disk].Chains[end] = null;
            }

            if (found.Values.All(disk => disk.Newest is null))
            {
                return null;
            }

            var call = new RollCall([.. found.Values.Select(disk => disk.Answer)]);
            if (await LoadAsync(call, found, note, vitals, malformed) is { } directory)
            {
                Judge(call, directory, found, force, vitals);

                // An upgrade that was cut short is finished by the opening.
                directory.DisksInService.ToList().ForEach(disk => directory.Features |= found[disk.Record.Id].Label.Features);
                var objection = call.Objection(directory.Name, note, force, id => directory.Disks.Single(disk => disk.Record.Id == id).Name)
                    ?? (force || vitals.IsReadOnly ? null : CannotSettle(directory));
                if (objection is null && !force && call.HighestGeneration < note?.Generation)
                {
                    vitals.Logger.DisksAreOld(directory.Name);
                }

                return new Muster(directory, found, objection) { IsSplit = call.IsSplit };
            }
        }

        throw new MotleyException(
            MotleyError.Unavailable,
            "The pool's disks give different answers each time they are read. Nothing was changed. Check their cables.");
    }

    private static void Judge(RollCall call, PoolDirectory directory, Dictionary<Guid, Candidate> found, bool force, Vitals vitals)
    {
        foreach (var disk in directory.DisksInService.ToList())
        {
            var candidate = found[disk.Record.Id];
            var standing = call.Judge(candidate.Answer);
            var problem = disk.Record.Fate == Fate.Barred ? disk.Record.Fault : FitToSize(disk, directory, vitals)
                ?? (standing == Standing.Diverged ? UsedApart
                : standing == Standing.RolledBack ? Distrust(disk, directory, force)
                : null);
            if (problem is not null)
            {
                disk.LeaveOut(problem);
            }
        }
    }

    /// <summary>
    /// Firmware and USB bridges take some of a disk's end, where it has only second copies and free slabs as a rule. Returns the problem
    /// if it has lost slabs that are in use. Those can take no writes, so the rest of such a disk serves only a pool that makes none.
    /// </summary>
    private static string? FitToSize(Member disk, PoolDirectory directory, Vitals vitals)
    {
        if (!disk.IsShortened || vitals.IsReadOnly)
        {
            return null;
        }

        var sizeBytes = disk.Source!.SizeBytes;
        if (!directory.WouldFit(disk, sizeBytes))
        {
            return $"it has been cut from {disk.SizeBytes} to {sizeBytes} bytes; what is left can be read after motley import --read-only";
        }

        var slabs = (int)Math.Min(disk.Geometry.SlabCount, disk.Geometry.SlabsBefore(sizeBytes, directory.Geometry));
        directory.Resize(disk, disk.Geometry with { SlabCount = slabs });
        vitals.Logger.DiskShortened(disk.Name, Sizes.Describe(disk.SizeBytes - sizeBytes));
        return null;
    }

    private static async Task<Dictionary<Guid, Candidate>> FindAsync(IEnumerable<IDisk> disks, Guid pool, Vitals vitals)
    {
        List<Candidate?> candidates = [];
        foreach (var read in disks.Select(disk => Candidate.ReadAsync(disk, pool)).ToList())
        {
            candidates.Add(await read);
        }

        Dictionary<Guid, Candidate> found = [];
        foreach (var disk in candidates.OfType<Candidate>().OrderByDescending(disk => disk.Newest?.Head.Rank))
        {
            if (!found.TryAdd(disk.Id, disk))
            {
                vitals.Logger.DiskLeftOut(disk.Disk.Path, $"it is a copy of {found[disk.Id].Disk.Path}");
            }
        }

        return found;
    }

    /// <summary>Returns null if the leader's chain has changed, or makes no sense and has been added to those that do not.</summary>
    private static async Task<PoolDirectory?> LoadAsync(
        RollCall call, Dictionary<Guid, Candidate> found, PoolNote? note, Vitals vitals, HashSet<(Guid, int)> malformed)
    {
        var leader = found[call.Leader.DiskId];
        var members = call.Head.Disks.Select(record => new Member(
            record with { Path = note?.Disks.FirstOrDefault(noted => noted.Id == record.Id)?.Path ?? record.Path },
            found.GetValueOrDefault(record.Id)?.Disk,
            vitals));
        var generation = Math.Max(call.HighestGeneration, note?.Generation ?? 0);
        var directory = new PoolDirectory(
            leader.Label.PoolId, leader.Label.PoolName, leader.Contents.Pool, [.. members], generation, call.Head.NextId)
        {
            Chores = call.Head.Chores,
        };
        try
        {
            var chain = await Chain.ReadAsync(leader.Disk, leader.Contents, leader.Newest!.Area, change => change.ApplyTo(directory));
            if (chain?.Head.Generation != call.Head.Generation)
            {
                return null;
            }

            DirectoryCheck.Run(directory);
            return directory;
        }
        catch (InvalidDataException)
        {
            malformed.Add((leader.Id, leader.Newest!.Area / 2));
            return null;
        }
    }

    /// <summary>
    /// Nothing lists what a disk that went back in time has missed, so it is stale in all its groups. That takes another disk to vouch
    /// for each ledger page. Returns the problem if there is none.
    /// </summary>
    private static string? Distrust(Member disk, PoolDirectory directory, bool force)
    {
        var marks = directory.Groups.Values
            .Where(group => group.MemberOn(disk) is not null && (group.StoredPages.SetCount > 0 || !disk.Record.LogIsEmpty))
            .Select(group => (Group: group, Stale: group.StaleMembers | MemberSet.Of(group.MemberOn(disk)!.Value)))
            .ToLookup(mark => mark.Stale.Count < mark.Group.Shape.HoldersOf(0).Count);
        if (marks[false].Any() && !force)
        {
            return $"it is an old copy or its directory is damaged, and no other disk can vouch for its part of volume " +
                $"'{marks[false].First().Group.Volume.Name}'; to use it as it is, add --force";
        }

        foreach (var (group, stale) in marks[true])
        {
            directory.Apply(new Change.SetStale(group.Id, stale, Since: 0));
        }

        return null;
    }

    /// <summary>Recovery past the tolerance has to guess whether the last writes were complete. That must buy something.</summary>
    /// <remarks>A pool that is read-only guesses only in memory, which costs nothing.</remarks>
    private static string? CannotSettle(PoolDirectory directory) =>
        directory.Volumes.Count > 0
        && directory.Volumes.Values.All(volume => volume.Margin < 0)
        && directory.Disks.Any(disk => !disk.InService)
        && directory.DisksInService.Any(disk => !disk.Record.LogIsEmpty)
            ? $"Pool '{directory.Name}' was not closed, and every volume lacks more disks than it tolerates. Nothing was changed. " +
                $"Reconnect {new MemberNameList(directory.Disks.Where(disk => !disk.InService).Select(disk => disk.Name))}. " +
                "To read what is left and change nothing: motley import --read-only DIR|DISK... " +
                "To go on with it, at the risk of the blocks that were being written, add --force."
            : null;
}
