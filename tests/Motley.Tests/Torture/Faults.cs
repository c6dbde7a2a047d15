using Motley.Disks;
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
    private readonly List<List<Medium>> _suspects = [];
    private readonly HashSet<Medium> _away = [];
    private readonly Dictionary<Medium, Action> _images = [];
    private bool _someHaveLied;

    /// <summary>Each is a disk, or a disk and those that may have replaced it.</summary>
    public IReadOnlyList<List<Medium>> Suspects => _suspects;

    public HashSet<string> EverDamaged { get; } = [];

    public bool HostHasBeenFull { get; private set; }

    public bool AnyPromiseWasLowered { get; private set; }

    /// <summary>Does what can happen while the machine is off, and returns the disks that it then finds.</summary>
    public List<Medium> WhileOff()
    {
        HostHasBeenFull = false;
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
        if (_random.OneIn(8))
        {
            var full = _random.Pick(disks);
            full.IsHostFull = HostHasBeenFull = true;
            loop.After(TimeSpan.FromMilliseconds(_random.Next(3000)), () => full.IsHostFull = false);
            return;
        }

        var medium = PickSuspect();
        if (disks.FirstOrDefault(disk => disk.Medium == medium) is not { } victim)
        {
            return;
        }

        switch (_random.Next(disksLie ? 3 : 1))
        {
            case 0:
                victim.Breakdown = _random.Pick(IoStatus.Gone, IoStatus.Failed);
                medium.CutPower(_random);
                _away.Add(medium);
                break;
            case 1:
                Rot(medium);
                break;
            default:
                NoteLiar(medium);
                victim.StrayShare = _random.Pick(0.02, 0.3, 1);
                break;
        }
    }

    /// <summary>Clears the suspects. Until there is a scrub, damage that no read has met has to be undone here.</summary>
    public void Pardon(IReadOnlyList<MemoryDisk> disks)
    {
        foreach (var disk in disks)
        {
            disk.StrayShare = 0;
            disk.Medium.UndoDamage();
        }

        _suspects.Clear();
        _someHaveLied = false;
    }

    /// <summary>A replacement is a suspect in the old disk's place: it holds nothing yet.</summary>
    public void PassOn(string oldName, Medium replacement) =>
        _suspects.Find(line => line.Exists(medium => medium.Name == oldName))?.Add(replacement);

    public void Forget(List<Medium> strangers) => _suspects.ForEach(line => line.RemoveAll(strangers.Contains));

    public void UpdatePromises()
    {
        foreach (var model in world.Volumes.Where(model => model.Scheme.FailuresTolerated < _suspects.Count))
        {
            model.Promise = _someHaveLied ? Promise.OwnBytesOrError : (Promise)Math.Max((int)model.Promise, (int)Promise.RightOrError);
            AnyPromiseWasLowered = true;
        }
    }

    private Medium PickSuspect()
    {
        var medium = _random.Pick(_suspects.Count < mostSuspects ? world.Media : [.. _suspects.SelectMany(line => line).DefaultIfEmpty()]);
        if (medium is not null && !_suspects.Exists(line => line.Contains(medium)))
        {
            _suspects.Add([medium]);
            UpdatePromises();
        }

        return medium;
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
