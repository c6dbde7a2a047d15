using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>Keeps clients' reads away from the replacements of lost disks: always, or while those are the bottleneck.</summary>
internal sealed class Redirector : IDisposable
{
    private const int SamplesPerChoice = 100;

    private static readonly TimeSpan SamplePeriod = TimeSpan.FromMilliseconds(10);

    private readonly Member[] _replacements;
    private readonly Member[] _survivors;
    private readonly Alarm _alarm;
    private double _lead;
    private int _samples;

    public Redirector(PoolDirectory directory, List<Errand> errands, Redirection redirection, TimeProvider clock)
    {
        _replacements = [.. directory.Disks.Where(disk => !disk.InService).Select(directory.SuccessorOf).OfType<Member>()];
        _survivors = [.. errands.SelectMany(errand => errand.SourceDisks).Distinct()];
        _alarm = new Alarm(clock, Sample);
        Bypass(redirection == Redirection.Off);
        if (redirection == Redirection.Monitored && _replacements.Length > 0 && _survivors.Length > 0)
        {
            _alarm.Repeat(SamplePeriod);
        }
    }

    public void Dispose()
    {
        _alarm.Stop();
        Bypass(false);
    }

    private static double BusyShare(Member[] disks) => (double)disks.Count(disk => disk.Queue.IsBusy) / disks.Length;

    private void Bypass(bool isBypassed) => Array.ForEach(_replacements, disk => disk.IsBypassed = isBypassed);

    private void Sample()
    {
        _lead += BusyShare(_replacements) - BusyShare(_survivors);
        if (++_samples % SamplesPerChoice == 0)
        {
            Bypass(_lead > 0);
            _lead = 0;
        }
    }
}
