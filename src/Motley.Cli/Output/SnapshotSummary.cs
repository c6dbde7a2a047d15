using Motley.Cli.Control;
using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>What commands say of snapshots and clones.</summary>
internal static class SnapshotSummary
{
    public static IEnumerable<string> Tell(Report report)
    {
        var pool = report.Status;
        foreach (var volume in pool.Volumes)
        {
            if (Holdings(volume) is [_, ..] holdings)
            {
                yield return $"{volume.Name} {Prose.List(holdings)}.";
            }

            if (volume.IsRollingBack)
            {
                yield return $"{volume.Name} is rolled back, and can be used. Old blocks are copied back while the pool is served.";
            }

            if (volume.HasUnreadableSnapshotBlocks)
            {
                yield return $"Snapshots of {volume.Name} have blocks that cannot be read, and give errors there. Reconnect any missing " +
                    $"disk, or delete those that fail when read. To see them: motley snapshot list {pool.Name} {volume.Name}";
            }
        }

        if (pool.RetainedBytes > 0)
        {
            yield return $"Deleted volumes take {Sizes.Describe(pool.RetainedBytes)} for as long as their clones need them.";
        }

        foreach (var volume in pool.InterruptedReceives)
        {
            yield return $"A receive into {volume} was interrupted, and what has come is kept. To go on, run the same replicate again.";
        }
    }

    public static string Schedule(Report report, VolumeStatus volume)
    {
        if (volume.Retention is { } keep)
        {
            return $"Volume {volume.Name} now keeps {RetentionSyntax.Describe(keep)}. " + (report.Server is { IsWorker: false }
                ? "The server takes and prunes the snapshots."
                : $"Snapshots are taken and pruned while the pool is served: motley serve {report.Status.Name}");
        }

        return $"Volume {volume.Name} now has no schedule." + (volume.Snapshots.Any(snapshot => snapshot.IsScheduled)
            ? " The scheduled snapshots that it has stay until they are deleted, or the pool needs their room."
            : "");
    }

    /// <summary>A snapshot can come to hold a copy of all that its volume holds now. Those taken together draw on the same room.</summary>
    public static IEnumerable<string> ShortOfRoom(PoolStatus pool, IReadOnlyList<VolumeStatus> volumes)
    {
        var needy = volumes.Where(volume => HeldBytes(volume) > 0).ToList();
        return needy.Sum(volume => (double)HeldBytes(volume) / RoomFor(volume)) <= 1 ? [] : needy.Select(volume =>
            $"Writes to {volume.Name} could come to fail for lack of room (ENOSPC): its snapshot may grow to " +
            $"{Sizes.Describe(HeldBytes(volume))}, and the pool has {Sizes.Describe(RoomFor(volume))} of {volume.Scheme} free" +
            $"{(needy is [_] ? "" : " for all of these")}. A snapshot made by hand is never dropped unasked. " +
            $"Delete it when it has served, or: motley disk add {pool.Name} DISK");

        long RoomFor(VolumeStatus volume) => pool.AvailableBytes.GetValueOrDefault(volume.Scheme);
    }

    /// <summary>Goes on from a volume's name.</summary>
    public static string AndIts(IReadOnlyList<SnapshotStatus> snapshots) =>
        snapshots.Count == 0 ? "" : $" and its {Prose.Count(snapshots.Count, "snapshot")}";

    /// <summary>A further sentence for a message about deleting them, or nothing.</summary>
    public static string WhatClonesKeep(IEnumerable<SnapshotStatus> snapshots) =>
        snapshots.SelectMany(snapshot => snapshot.Clones).ToList() switch
        {
            [] => "",
            [var only] => $" What the clone {only} needs stays, and takes room until that is deleted.",
            var several => $" What the clones {Prose.List(several)} need stays, and takes room until they are deleted.",
        };

    /// <summary>A clone also holds what it reads from its origin.</summary>
    private static long HeldBytes(VolumeStatus volume) => volume.Origin is null ? volume.UsedBytes : volume.SizeBytes;

    private static List<string> Holdings(VolumeStatus volume)
    {
        string?[] holdings =
        [
            volume.Origin is null ? null : $"is a clone of {volume.Origin}",
            volume.Snapshots.Count == 0
                ? null
                : $"has {Prose.Count(volume.Snapshots.Count, "snapshot")} in {Sizes.Describe(volume.SnapshotBytes)}",
            volume.Retention is null ? null : $"keeps {RetentionSyntax.Describe(volume.Retention)} while served",
        ];
        return [.. holdings.OfType<string>()];
    }
}
