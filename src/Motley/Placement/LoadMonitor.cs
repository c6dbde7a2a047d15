using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Placement;

/// <summary>
/// Watches the load of the disks and the heat of the extents, one period after another, and sleeps while there are no requests.
/// Heat fades with requests and not with time, so a quiet night still knows what the day was like.
/// </summary>
internal sealed class LoadMonitor
{
    /// <summary>Heat is halved when the mean extent has this much. Less would be mostly chance.</summary>
    private const int MostMeanHeat = 8;

    private readonly PoolMetadata _metadata;
    private readonly PoolRunState _runState;
    private readonly Limits _limits;
    private readonly ExecutorTimer _timer;
    private Dictionary<PoolDisk, (long Requests, double Load)> _disks = [];
    private long _requests;
    private bool _isAwake;

    public LoadMonitor(PoolMetadata metadata, PoolRunState runState, Limits limits) =>
        (_metadata, _runState, _limits, _timer) = (metadata, runState, limits, new ExecutorTimer(runState.Clock, EndPeriod));

    public event Action? PeriodEnded;

    /// <summary>Clients' random requests a second, in the last period.</summary>
    public double Rate { get; private set; }

    /// <summary>The same in the busiest period of late.</summary>
    public double PeakRate { get; private set; }

    public double TotalHeat => Volumes.Sum(volume => volume.Heat.Total.Total);

    public double MeanHeat => TotalHeat / Math.Max(1, Volumes.Sum(volume => (long)volume.Extents.MappedExtents));

    private IEnumerable<VolumeEntry> Volumes => _metadata.Volumes.Values;

    /// <summary>A disk's requests in the last period, over those that it can serve.</summary>
    public double LoadOf(PoolDisk disk) => _isAwake ? _disks.GetValueOrDefault(disk).Load : 0;

    /// <summary>The caller has checked the range.</summary>
    public void Note(VolumeEntry volume, long offsetBytes, long lengthBytes, bool isWrite)
    {
        _requests += volume.Heat.Count((int)(offsetBytes / _metadata.Geometry.ExtentBytes), offsetBytes, lengthBytes, isWrite)
            ? 1 : 0;
        if (!_isAwake)
        {
            _isAwake = true;
            _disks = _metadata.Disks.ToDictionary(disk => disk, disk => (disk.Queue.Requests, 0.0));
            _timer.Repeat(_limits.LoadPeriod);
        }
    }

    public void Stop() => _timer.Stop();

    private void EndPeriod()
    {
        var seconds = _limits.LoadPeriod.TotalSeconds;
        _disks = _metadata.Disks.ToDictionary(disk => disk, disk =>
            (disk.Queue.Requests, Math.Min(1, (disk.Queue.Requests - _disks.GetValueOrDefault(disk).Requests) / seconds / disk.Iops)));

        while (MeanHeat > MostMeanHeat)
        {
            Volumes.ToList().ForEach(volume => volume.Heat.Halve());
            PeakRate *= 0.75;
        }

        (Rate, _requests) = (_requests / seconds, 0);
        PeakRate = Math.Max(PeakRate, Rate);
        if (_runState.HaltReason is not null || (Rate == 0 && _disks.Values.All(disk => disk.Load == 0)))
        {
            _isAwake = false;
            _timer.Clear();
        }

        PeriodEnded?.Invoke();
    }
}
