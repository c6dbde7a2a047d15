using System.Runtime.InteropServices;
using Motley.Commits;
using Motley.Directories;
using Motley.Loads;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>Moves hot extents off overloaded disks, a <see cref="Cooling"/> at a time, for as long as the pool is quiet.</summary>
internal sealed class Tuner(Store store, JobQueue jobs, LoadMonitor monitor, Regrouper? regrouper, Pace pace)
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

    private PoolDirectory Directory => store.Directory;

    /// <summary>Planning looks at every warm extent, so it is not done again until the heat has changed by a tenth.</summary>
    public bool HasWork() => regrouper is not null && Math.Abs(monitor.TotalHeat - _settledAt) > _settledAt / 10 && NextRound() is not null;

    public async Task RunAsync()
    {
        HashSet<VolumeEntry> tuned = [];
        Dictionary<(VolumeEntry, int Extent), int> moves = [];
        while (!pace.IsInterrupted && NextRound() is { } cooling)
        {
            var moved = 0;
            foreach (var (source, extents, berth) in cooling.Moves().TakeWhile(_ => !pace.IsInterrupted && IsQuiet(cooling)))
            {
                extents.RemoveAll(extent =>
                    ++CollectionsMarshal.GetValueRefOrAddDefault(moves, (source.Volume, extent), out _) > MostMovesOfAnExtent);
                pace.TotalBytes = pace.DoneBytes + (extents.Count * Directory.Geometry.ExtentBytes);
                await (tuned.Add(source.Volume) ? jobs.RunAsync(() => RecordAsync(source.Volume)) : Task.CompletedTask);
                moved += await regrouper!.MoveAsync(source, extents, berth);
            }

            if (moved == 0)
            {
                _settledAt = IsQuiet(cooling) ? monitor.TotalHeat : _settledAt;
                return;
            }
        }
    }

    private bool IsQuiet(Cooling cooling) => cooling.HighestLoad * monitor.Rate <= QuietLoad * monitor.PeakRate;

    private Cooling? NextRound()
    {
        if (!Directory.Groups.Values.All(Allocator.IsSound) || Reshaper.Pending(Directory).Any())
        {
            return null;
        }

        var cooling = new Cooling(Directory, monitor);
        _settledAt = cooling.IsWanted ? _settledAt : monitor.TotalHeat;
        return cooling.IsWanted && IsQuiet(cooling) ? cooling : null;
    }

    /// <summary>Heat is not stored. A volume's load is, and tells a later balance to leave its fast groups alone.</summary>
    private Task RecordAsync(VolumeEntry volume)
    {
        if (!volume.IsDropped)
        {
            store.Vitals.Logger.Tuning(volume.Name);
            Directory.Apply(new Change.SetDemand(volume.Id, volume.Heat.Total * (monitor.PeakRate / monitor.TotalHeat)));
        }

        return store.DirectoryWriter.SettleAsync();
    }
}
