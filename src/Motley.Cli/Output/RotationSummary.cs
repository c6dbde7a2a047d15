using Motley.Placement;

namespace Motley.Cli.Output;

/// <summary>Tells what rotational copies do not give: safety, and on some disks speed.</summary>
internal static class RotationSummary
{
    public static IEnumerable<string> Tell(PoolStatus pool, IEnumerable<VolumeStatus> volumes)
    {
        var names = volumes.Where(volume => Scheme.TryParse(volume.Scheme, out var scheme) && scheme.HasRotationalCopies)
            .Select(volume => volume.Name).ToList();
        if (names is [] || pool.Problem is not null)
        {
            yield break;
        }

        yield return $"The rotational copies of {Prose.List(names)} share a disk, so they do not protect against losing it.";
        var still = pool.Disks.Where(disk => disk.State == DiskState.Online && HeadCalibrator.FoundNoGain(pool.Events, disk.Id)).ToList();
        if (still.Count > 0)
        {
            yield return $"Motley can follow no rotation on {Prose.List(still.Select(disk => $"disk {disk.Name}"))}, " +
                $"so there the copies take room and give no speed. To see why: motley status {pool.Name} --history";
        }
    }
}
