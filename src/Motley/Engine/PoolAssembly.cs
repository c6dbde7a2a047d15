using Motley.Devices;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>The pool that some disks make up, as far as reading them can tell. Nothing has been written yet.</summary>
/// <param name="Metadata">The newest metadata, with the disks at hand in service.</param>
/// <param name="Found">What was read from each of those.</param>
/// <param name="Objection">Why the pool must not be opened from these disks, or null.</param>
internal sealed record PoolAssembly(PoolMetadata Metadata, IReadOnlyDictionary<Guid, ScannedDisk> Found, string? Objection)
{
    public const string UsedApart = "it was used apart from the others";

    private const int Attempts = 5;

    public bool IsSplit { get; private init; }

    /// <param name="disks">Any disks. Of two equal copies of one disk, the first is used.</param>
    /// <param name="pool">The pool to look for.</param>
    /// <param name="hostRecord">What the host remembers of it.</param>
    /// <param name="force">Accept disks that cannot be shown to be current.</param>
    /// <param name="context">For the disks.</param>
    /// <returns>Null if no disk holds a copy of the metadata of the pool.</returns>
    public static async Task<PoolAssembly?> ReadAsync(
        IReadOnlyList<IDisk> disks, Guid pool, HostRecord? hostRecord, bool force, DiskContext context)
    {
        context.Names.Recall(hostRecord);

        // The chosen disk may fail between giving its header and giving the rest.
        HashSet<(Guid Disk, int End)> malformed = [];
        for (var attempt = 0; attempt < Attempts + malformed.Count; attempt++)
        {
            var found = await FindAsync(disks, pool, context);
            foreach (var (disk, end) in malformed.Where(metadataLog => found.ContainsKey(metadataLog.Disk)))
            {
                found[disk].MetadataLogs[end] = null;
            }

            if (found.Values.All(disk => disk.Newest is null))
            {
                return null;
            }

            var quorum = new QuorumCheck([.. found.Values.Select(disk => disk.Vote)]);
            if (await LoadAsync(quorum, found, hostRecord, context, malformed) is { } metadata)
            {
                Judge(quorum, metadata, found, force, context);

                // An upgrade that was cut short is finished by the opening.
                metadata.DisksInService.ToList().ForEach(disk => metadata.Features |= found[disk.Record.Id].Label.Features);
                var objection = quorum.Objection(
                    metadata.Name, hostRecord, force, id => metadata.Disks.Single(disk => disk.Record.Id == id).Name)
                    ?? (force || context.RunState.IsReadOnly ? null : CannotSettle(metadata));
                if (objection is null && !force && quorum.HighestGeneration < hostRecord?.Generation)
                {
                    context.RunState.Logger.DisksAreOld(metadata.Name);
                }

                return new PoolAssembly(metadata, found, objection) { IsSplit = quorum.IsSplit };
            }
        }

        throw new MotleyException(
            MotleyError.Unavailable,
            "The pool's disks give different answers each time they are read. Nothing was changed. Check their cables.");
    }

    private static void Judge(
        QuorumCheck quorum, PoolMetadata metadata, Dictionary<Guid, ScannedDisk> found, bool force, DiskContext context)
    {
        foreach (var disk in metadata.DisksInService.ToList())
        {
            var scanned = found[disk.Record.Id];
            var syncState = quorum.Judge(scanned.Vote);
            var problem = disk.Record.AdminState == AdminState.Offline ? disk.Record.Fault : FitToSize(disk, metadata, context)
                ?? (syncState == SyncState.Diverged ? UsedApart
                : syncState == SyncState.RolledBack ? Distrust(disk, metadata, force)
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
    private static string? FitToSize(PoolDisk disk, PoolMetadata metadata, DiskContext context)
    {
        if (!disk.IsShortened || context.RunState.IsReadOnly)
        {
            return null;
        }

        var sizeBytes = disk.Source!.SizeBytes;
        if (!metadata.WouldFit(disk, sizeBytes))
        {
            return $"it has been cut from {disk.SizeBytes} to {sizeBytes} bytes; what is left can be read after motley import --read-only";
        }

        var slabs = (int)Math.Min(disk.Geometry.SlabCount, disk.Geometry.SlabsBefore(sizeBytes, metadata.Geometry));
        metadata.Resize(disk, disk.Geometry with { SlabCount = slabs });
        context.RunState.Logger.DiskShortened(disk.Name, Sizes.Describe(disk.SizeBytes - sizeBytes));
        return null;
    }

    private static async Task<Dictionary<Guid, ScannedDisk>> FindAsync(IEnumerable<IDisk> disks, Guid pool, DiskContext context)
    {
        List<ScannedDisk?> scanned = [];
        foreach (var read in disks.Select(disk => ScannedDisk.ReadAsync(disk, pool)).ToList())
        {
            scanned.Add(await read);
        }

        Dictionary<Guid, ScannedDisk> found = [];
        foreach (var disk in scanned.OfType<ScannedDisk>().OrderByDescending(disk => disk.Newest?.Header.Rank))
        {
            if (!found.TryAdd(disk.Id, disk))
            {
                context.RunState.Logger.DiskLeftOut(disk.Disk.Path, $"it is a copy of {found[disk.Id].Disk.Path}");
            }
        }

        return found;
    }

    /// <summary>Returns null if the leader's metadata log has changed, or makes no sense and has been added to those that do not.</summary>
    private static async Task<PoolMetadata?> LoadAsync(
        QuorumCheck quorum, Dictionary<Guid, ScannedDisk> found, HostRecord? hostRecord, DiskContext context,
        HashSet<(Guid, int)> malformed)
    {
        var leader = found[quorum.Leader.DiskId];
        var disks = quorum.Header.Disks.Select(record => new PoolDisk(
            record with { Path = hostRecord?.Disks.FirstOrDefault(noted => noted.Id == record.Id)?.Path ?? record.Path },
            found.GetValueOrDefault(record.Id)?.Disk,
            context));
        var generation = Math.Max(quorum.HighestGeneration, hostRecord?.Generation ?? 0);
        var metadata = new PoolMetadata(
            leader.Label.PoolId, leader.Label.PoolName, leader.Contents.Pool, [.. disks], generation, quorum.Header.NextId)
        {
            JobState = quorum.Header.JobState,
        };
        try
        {
            var metadataLog = await MetadataLog.ReadAsync(
                leader.Disk, leader.Contents, leader.Newest!.Area, change => change.ApplyTo(metadata));
            if (metadataLog?.Header.Generation != quorum.Header.Generation)
            {
                return null;
            }

            MetadataCheck.Run(metadata);
            return metadata;
        }
        catch (InvalidDataException)
        {
            malformed.Add((leader.Id, leader.Newest!.Area / 2));
            return null;
        }
    }

    /// <summary>
    /// Nothing lists what a disk that went back in time has missed, so it is stale in all its groups. That takes another disk to vouch
    /// for each checksum page. Returns the problem if there is none.
    /// </summary>
    private static string? Distrust(PoolDisk disk, PoolMetadata metadata, bool force)
    {
        var marks = metadata.Groups.Values
            .Where(group => group.MemberOn(disk) is not null && (group.StoredPages.SetCount > 0 || !disk.Record.LogIsEmpty))
            .Select(group => (Group: group, Stale: group.StaleMembers | MemberSet.Of(group.MemberOn(disk)!.Value)))
            .ToLookup(mark => mark.Stale.Count < mark.Group.Shape.HoldersOf(0).Count);
        if (marks[false].Any() && !force)
        {
            return $"it is an old copy or its metadata is damaged, and no other disk can vouch for its part of volume " +
                $"'{marks[false].First().Group.Volume.Name}'; to use it as it is, add --force";
        }

        foreach (var (group, stale) in marks[true])
        {
            metadata.Apply(new Change.SetStale(group.Id, stale, Since: 0));
        }

        return null;
    }

    /// <summary>Recovery past the tolerance has to guess whether the last writes were complete. That must buy something.</summary>
    /// <remarks>A pool that is read-only guesses only in memory, which costs nothing.</remarks>
    private static string? CannotSettle(PoolMetadata metadata) =>
        metadata.VisibleVolumes.Any()
                && metadata.VisibleVolumes.All(volume => volume.Margin < 0)
        && metadata.Disks.Any(disk => !disk.InService)
        && metadata.DisksInService.Any(disk => !disk.Record.LogIsEmpty)
            ? $"Pool '{metadata.Name}' was not closed, and every volume lacks more disks than it tolerates. Nothing was changed. " +
                $"Reconnect {new DiskNameList(metadata.Disks.Where(disk => !disk.InService).Select(disk => disk.Name))}. " +
                "To read what is left and change nothing: motley import --read-only DIR|DISK... " +
                "To go on with it, at the risk of the blocks that were being written, add --force."
            : null;
}
