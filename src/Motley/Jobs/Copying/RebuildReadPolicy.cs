using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Jobs.Copying;

/// <summary>Keeps clients' reads away from the replacements of lost disks: always, or while those are the bottleneck.</summary>
internal sealed class RebuildReadPolicy : IDisposable
{
    private const int SamplesPerChoice = 100;

    private static readonly TimeSpan SamplePeriod = TimeSpan.FromMilliseconds(10);

    private readonly PoolDisk[] _replacements;
    private readonly PoolDisk[] _survivors;
    private readonly ExecutorTimer _timer;
    private double _lead;
    private int _samples;

    public RebuildReadPolicy(PoolMetadata metadata, List<GroupTask> tasks, Redirection redirection, TimeProvider clock)
    {
        _replacements = [.. metadata.Disks.Where(disk => !disk.InService).Select(metadata.SuccessorOf).OfType<PoolDisk>()];
        _survivors = [.. tasks.SelectMany(task => task.SourceDisks).Distinct()];
        _timer = new ExecutorTimer(clock, Sample);
        ReadAround(redirection == Redirection.Off);
        if (redirection == Redirection.Monitored && _replacements.Length > 0 && _survivors.Length > 0)
        {
            _timer.Repeat(SamplePeriod);
        }
    }

    public void Dispose()
    {
        _timer.Stop();
        ReadAround(false);
    }

    private static double BusyShare(PoolDisk[] disks) => (double)disks.Count(disk => disk.Queue.IsBusy) / disks.Length;

    private void ReadAround(bool isReadAround) => Array.ForEach(_replacements, disk => disk.IsReadAround = isReadAround);

    private void Sample()
    {
        _lead += BusyShare(_replacements) - BusyShare(_survivors);
        if (++_samples % SamplesPerChoice == 0)
        {
            ReadAround(_lead > 0);
            _lead = 0;
        }
    }
}
