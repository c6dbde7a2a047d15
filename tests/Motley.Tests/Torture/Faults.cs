using Motley.Devices;
using Motley.Engine;
using Motley.Format;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Torture;

/// <summary>
/// Harms disks, and keeps count. A disk that has been harmed in any way is a suspect until the pool has been seen healthy again.
/// A volume that tolerates as many disks as there are suspects must lose nothing.
/// </summary>
internal sealed class Faults(World world, int mostSuspects, bool disksLie)
{
    private readonly Random _random = world.Random;
    private readonly List<Medium> _suspects = [];
    private readonly HashSet<Medium> _away = [];
    private readonly Dictionary<Medium, Action> _images = [];
    private readonly HashSet<string> _filled = [];
    private readonly HashSet<string> _leaving = [];
    private bool _someHaveLied;
    private bool _isStopped;

    public IReadOnlyList<Medium> Suspects => _suspects;

    public int MostSuspects => mostSuspects;

    /// <summary>A disk that was joining at a cut may have no metadata yet, and then has no vote.</summary>
    public bool LeaveAMajority => 2 * (_suspects.Count + world.Newcomers) < world.Media.Count - 1;

    public HashSet<string> EverDamaged { get; } = [];

    public bool HostHasBeenFull { get; private set; }

    public bool AnyPromiseWasLowered { get; private set; }

    /// <summary>Does what can happen while the machine is off, and returns the disks that it then finds.</summary>
    public List<Medium> WhileOff()
    {
        HostHasBeenFull = _isStopped = false;
        _filled.Clear();
        _away.RemoveWhere(_ => _random.OneIn(2));
        while (_random.OneIn(3) && PickSuspect() is { } medium)
        {
            if (!disksLie || _random.OneIn(2))
            {
                _away.Add(medium);
            }
            else if (_images.TryGetValue(medium, out var rollBack) && _random.OneIn(3))
            {
                NoteLiar(medium);
                rollBack();
            }
            else
            {
                Rot(medium);
            }
        }

        var copied = _random.Pick(world.Media);
        _images[copied] = copied.TakeImage();
        return [.. world.Media.Except(_away)];
    }

    /// <summary>Does one thing that can happen while the pool runs.</summary>
    public void Strike(IReadOnlyList<MemoryDisk> disks, Loop loop)
    {
        if (_isStopped)
        {
            return;
        }

        if (_random.OneIn(8))
        {
            Fill(_random.Pick(disks), loop, TimeSpan.FromMilliseconds(_random.Next(3000)));
            return;
        }

        var medium = PickSuspect();
        if (disks.FirstOrDefault(disk => disk.Medium == medium) is not { } victim)
        {
            return;
        }

        switch (_random.Next(disksLie ? 4 : 1))
        {
            case 0 when victim.MayHang && _random.OneIn(2):
                victim.Delay = TimeSpan.FromSeconds(_random.Pick(0.4, 3, 1000));
                loop.After(TimeSpan.FromSeconds(_random.Next(5)), () => victim.Delay = TimeSpan.Zero);
                break;
            case 0:
                victim.Breakdown = _random.Pick(IoStatus.Gone, IoStatus.Failed);
                medium.CutPower(_random);
                _away.Add(medium);
                break;
            case 1:
                Rot(medium);
                break;
            case 2:
                StartErrors(victim, loop);
                break;
            default:
                NoteLiar(medium);
                victim.StrayShare = _random.Pick(0.02, 0.3, 1);
                break;
        }
    }

    /// <summary>A disk that is leaving is taken out of service if its host is full, so then it has to be a suspect.</summary>
    public void Fill(MemoryDisk disk, Loop loop, TimeSpan time)
    {
        if (_suspects.Contains(disk.Medium) || !_leaving.Contains(disk.Path))
        {
            disk.IsHostFull = HostHasBeenFull = true;
            _filled.Add(disk.Path);
            loop.After(time, () => disk.IsHostFull = false);
        }
    }

    /// <summary>The other half of that rule. Returns whether a disk may be told to leave.</summary>
    public bool TryLetLeave(string disk)
    {
        var mayLeave = _isStopped || !_filled.Contains(disk) || _suspects.Exists(medium => medium.Name == disk);
        _leaving.UnionWith(mayLeave ? [disk] : []);
        return mayLeave;
    }

    /// <summary>Strikes no more until <see cref="Pardon"/>, and waits until the faults that have struck have run their course.</summary>
    public async Task StopAsync(IReadOnlyList<MemoryDisk> disks, PoolEngine engine, Loop loop)
    {
        _isStopped = true;
        disks.ToList().ForEach(disk => disk.StrayShare = 0);
        await loop.SleepAsync(TimeSpan.FromSeconds(disks.Any(disk => disk.MayHang) ? 70 : 5));

        // A commit touches every disk, and so finds those that have broken.
        await engine.JobScheduler.AdjustAsync(jobState => jobState);
    }

    public void Pardon()
    {
        _suspects.Clear();
        _images.Clear();
        _someHaveLied = _isStopped = false;
    }

    /// <summary>A suspect that has left the pool can do no more harm, but what it did may not have been mended yet.</summary>
    public void Forget(List<Medium> strangers) => _away.ExceptWith(strangers);

    public void UpdatePromises()
    {
        foreach (var model in world.Volumes.Where(model => model.Tolerance < _suspects.Count))
        {
            model.Promise = _someHaveLied ? Promise.OwnBytesOrError : (Promise)Math.Max((int)model.Promise, (int)Promise.RightOrError);
            AnyPromiseWasLowered = true;
        }
    }

    public Medium PickSuspect()
    {
        var medium = _random.Pick(_suspects.Count < mostSuspects ? world.Media : [.. _suspects.Intersect(world.Media).DefaultIfEmpty()]);
        if (medium is not null && !_suspects.Contains(medium))
        {
            _suspects.Add(medium);
            UpdatePromises();
        }

        return medium;
    }

    /// <summary>A log that cannot be read is as good as lost, so past the tolerance this counts as lying.</summary>
    private void StartErrors(MemoryDisk victim, Loop loop)
    {
        NoteLiar(victim.Medium);
        var (before, isSlow) = (victim.FailedReads, _random.OneIn(3));
        (victim.FailsReads, victim.ErrorDelay) = (true, TimeSpan.FromSeconds(isSlow ? 1.5 : 0));
        loop.After(TimeSpan.FromSeconds(_random.Pick(0.01, 0.3, 2)), () =>
        {
            (victim.FailsReads, victim.ErrorDelay) = (false, TimeSpan.Zero);
            world.Tally.ErrorSpells += victim.FailedReads > before ? 1 : 0;
            world.Tally.SlowErrors += isSlow ? victim.FailedReads - before : 0;
        });
    }

    private void NoteLiar(Medium medium)
    {
        _someHaveLied = true;
        EverDamaged.Add(medium.Name);
        UpdatePromises();
    }

    /// <summary>Spares the last label: a disk that has lost both is nobody's, and only a replacement could stand in for it.</summary>
    private void Rot(Medium medium)
    {
        NoteLiar(medium);
        var share = _random.Pick(0.01, 0.1, 0.5);
        var spared = (medium.SizeBytes - DiskGeometry.LabelZoneBytes) / Medium.BlockBytes;
        foreach (var block in medium.WrittenBlocks.Where(block => block < spared && _random.NextDouble() < share))
        {
            if (_random.OneIn(2))
            {
                medium.FlipBit(block, _random.Next(8 * Medium.BlockBytes));
            }
            else
            {
                medium.Damage(block, _random.Pick(null, new byte[Medium.BlockBytes], medium[block + 1]));
            }
        }
    }
}
