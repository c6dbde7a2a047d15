using System.Runtime.InteropServices;
using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Volumes.Migration;

namespace Motley.Jobs.Reshaping;

/// <summary>Moves hot extents off overloaded disks, a <see cref="TieringPlanner"/> at a time, for as long as the pool is quiet.</summary>
internal sealed class Tuner(PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState, CommitQueue commits,
    LoadMonitor monitor, ExtentMigrator? migrator, JobThrottle throttle)
{
    /// <summary>Clients' requests leave the busiest disk at most this busy.</summary>
    private const double QuietLoad = 0.3;

    /// <summary>
    /// A place is priced as a whole group, but an unstriped extent lands on one member, which may be the very disk that it left.
    /// Without a limit it could go back and forth for ever.
    /// </summary>
    private const int MostMovesOfAnExtent = 4;

    /// <summary>Nothing more was to be gained at this heat.</summary>
    private double _settledAt;

    /// <summary>Planning looks at every warm extent, so it is not done again until the heat has changed by a tenth.</summary>
    public bool HasWork() => migrator is not null && Math.Abs(monitor.TotalHeat - _settledAt) > _settledAt / 10 && NextRound() is not null;

    public async Task RunAsync()
    {
        HashSet<VolumeEntry> tuned = [];
        Dictionary<(VolumeEntry, int Extent), int> moves = [];
        while (!throttle.IsInterrupted && NextRound() is { } planner)
        {
            var moved = 0;
            foreach (var (source, extents, constraint) in planner.Moves().TakeWhile(_ => !throttle.IsInterrupted && IsQuiet(planner)))
            {
                extents.RemoveAll(extent =>
                    ++CollectionsMarshal.GetValueRefOrAddDefault(moves, (source.Volume, extent), out _) > MostMovesOfAnExtent);
                throttle.TotalBytes = throttle.DoneBytes + (extents.Count * metadata.Geometry.ExtentBytes);
                if (tuned.Add(source.Volume))
                {
                    await commits.RunAsync(() => RecordAsync(source.Volume));
                }

                moved += await migrator!.MoveAsync(source, extents, constraint, throttle);
            }

            if (moved == 0)
            {
                _settledAt = IsQuiet(planner) ? monitor.TotalHeat : _settledAt;
                return;
            }
        }
    }

    private bool IsQuiet(TieringPlanner planner) => planner.HighestLoad * monitor.Rate <= QuietLoad * monitor.PeakRate;

    private TieringPlanner? NextRound()
    {
        if (!metadata.Groups.Values.All(Allocator.IsSound) || Reshaper.Pending(metadata).Any())
        {
            return null;
        }

        var planner = new TieringPlanner(metadata, monitor);
        _settledAt = planner.IsWanted ? _settledAt : monitor.TotalHeat;
        return planner.IsWanted && IsQuiet(planner) ? planner : null;
    }

    /// <summary>Heat is not stored. A volume's load is, and tells a later balance to leave its fast groups alone.</summary>
    private Task RecordAsync(VolumeEntry volume)
    {
        if (!volume.IsDropped)
        {
            runState.Logger.Tuning(volume.Name);
            metadata.Apply(new Change.SetDemand(volume.Id, volume.Heat.Total * (monitor.PeakRate / monitor.TotalHeat)));
        }

        return metadataWriter.SettleAsync();
    }
}
