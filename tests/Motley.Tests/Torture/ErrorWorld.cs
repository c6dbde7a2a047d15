using Motley.Membership;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Torture;

/// <summary>
/// A <see cref="World"/> promises nothing once a volume has more faults than it tolerates. This one goes just there, with read errors, and
/// holds the pool to a stronger promise: what the disks can give in the end is all there in the end. An episode goes like this:
/// <code>
///   1. as many disks die as the volume tolerates
///   2. others fail every read for spells while clients write, or one gets bad sectors, which may be slow
///   3. jobs run, and the power is cut again and again
///   4. the errors pass, or the dead disks return, or the listed blocks are given up
///   5. with no further command the list must be empty, or in the last case name every block that fails
/// </code>
/// </summary>
internal sealed class ErrorWorld
{
    private const int Blocks = 512;
    private const int SectorsPerBlock = Block / VolumeModel.SectorBytes;

    private readonly Random _random;
    private readonly Rig _rig;
    private readonly VolumeModel _model;
    private readonly HashSet<int> _dead = [];
    private Medium _scratched;
    private TimeSpan _errorDelay;

    public ErrorWorld(int seed)
    {
        _random = new Random(seed);
        var scheme = Scheme.Parse(_random.Pick("parity1", "parity1", "2+1", "2+1", "mirror", "2+2", "evenodd:5", "sr:1x2x2", "stripe"));
        _rig = new Rig(Math.Max(3, scheme.MinWidth) + _random.Next(3)) { DisksMayHang = _random.OneIn(2) };
        _rig.Random.Bytes(seed % 1000);
        _rig.Host.HardDiskIops = _random.Pick(0, int.MaxValue);
        _model = new VolumeModel("data", scheme, isThin: false, Blocks * SectorsPerBlock);
        _rig.Create("data", Blocks * Block, $"{scheme}");
        _rig.Run(() => WriteAsync(0, Blocks));
        _rig.Close();
    }

    public Dictionary<string, int> Tally { get; } = [];

    public int Cuts { get; private set; }

    public IReadOnlyList<string> Story => _rig.Host.Messages;

    private IReadOnlyList<PoolDisk> Disks => _rig.Engine.Store.Metadata.Disks;

    public void Run(int cuts)
    {
        while (Cuts < cuts)
        {
            var members = Disks.Select(disk => _rig.Media.FindIndex(medium => medium.Name == disk.Path)).OrderBy(_ => _random.Next())
                .ToList();
            _dead.UnionWith(members.Take(_model.Tolerance));
            _scratched = _random.OneIn(3) ? null : _rig.Media[members[^1]];
            Scratch();
            for (var lives = _random.Next(1, 5); lives > 0; lives--)
            {
                Live(WorkAsync);
            }

            EndErrors();
            Restore();
        }
    }

    private void Count(string what, bool isReached = true) => Tally[what] = Tally.GetValueOrDefault(what) + (isReached ? 1 : 0);

    private void Scratch()
    {
        _errorDelay = TimeSpan.FromSeconds(_scratched is null ? 0 : _random.Pick(0, 0, 2, 40));
        var groups = _rig.Engine.Store.Metadata.Groups.Values.ToList();
        var addresses = Enumerable.Range(0, Blocks).Select(block => _rig.Locate("data", block))
            .SelectMany(at => Enumerable.Range(0, at.Group.Layout.Cells).Select(cell => at.Group.AddressOf(at.Row, cell)))
            .Concat(groups.SelectMany(group => group.AddressesOfPage(0)))
            .Where(address => address.Disk.Path == _scratched?.Name).ToList();
        for (var sectors = _random.Pick(1, 3, _errorDelay == TimeSpan.Zero ? 100 : 5); sectors > 0 && addresses.Count > 0; sectors--)
        {
            _rig.MakeUnreadable(_random.Pick(addresses));
        }
    }

    private void Open()
    {
        _rig.Open([.. _dead], force: _scratched is null);
        _rig.Disks.ForEach(disk => disk.ErrorDelay = _errorDelay);
    }

    /// <summary>Opens the pool, and does some work until the power is cut.</summary>
    private void Live(Func<Task> work)
    {
        var (ticksToCut, isOpen) = (_random.Next(_random.Pick(300, 1000, 4000)) + (_random.OneIn(5) ? 0 : 60 * Disks.Count), false);
        _rig.Tick = () =>
        {
            _rig.Loop.IsStopped |= isOpen && ticksToCut-- <= 0;
            if (_scratched is null && _random.OneIn(isOpen ? 150 : 1500))
            {
                StartSpell();
            }
        };
        try
        {
            Open();
            isOpen = true;
            _rig.Run(work);
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.Unavailable or MotleyError.Refused && _scratched is null)
        {
            // Errors as the pool opens count as the loss of a disk.
            _rig.Host.Messages.Add(failure.Message);
        }

        Count("cuts with former slabs", _rig.Engine.Store.Metadata.GroupsWithFormerSlabs.Count > 0);
        Count("cuts with blocks to retry", _rig.Volume("data").HasBlocksToRetry);
        Count("cuts in paused jobs", _rig.Status.Jobs.Any(job => job.Problem is not null));
        Count("lives with slow errors", _errorDelay > TimeSpan.Zero && _rig.Disks.Exists(disk => disk.FailedReads > 0));
        _rig.Tick = () => { };
        _rig.Host.Messages.Add("The power is cut.");
        _rig.CutPower();
        _model.Crash();
        Cuts++;
    }

    private void StartSpell()
    {
        var disk = _random.Pick(_rig.Disks);
        disk.FailsReads = true;
        _rig.Loop.After(TimeSpan.FromSeconds(_random.Pick(0.002, 0.1, 3, 20, 70)), () => disk.FailsReads = false);
    }

    private async Task WorkAsync()
    {
        var (engine, old) = (_rig.Engine, Disks.FirstOrDefault(disk => !disk.InService && !disk.Record.IsLeaving));
        await TryAsync(() => _random.Next(6) switch
        {
            < 3 when old is not null => engine.DiskAdmin.ReplaceAsync(old, _rig.NewDisk()),
            0 => engine.DiskAdmin.ReplaceAsync(_random.Pick(Disks), _rig.NewDisk()),
            1 or 5 => engine.JobScheduler.ScrubAsync(),
            2 => engine.JobScheduler.BalanceAsync(),
            _ => engine.DiskAdmin.RebuildAsync(),
        });
        for (var requests = _random.Next(30); requests > 0; requests--)
        {
            var (block, start) = (_random.Next(Blocks - 4), _rig.Loop.Clock.GetTimestamp());

            // A write to a row with a sector that stays bad may cost a neighbour.
            var writes = _scratched is null && _random.OneIn(2);
            await TryAsync(() => writes ? WriteAsync(block, _random.Next(1, 4)) : ReadAsync(block, 4));
            Count("writes that waited for errors to pass", writes && _rig.Loop.Clock.GetElapsedTime(start).TotalSeconds >= 1);
            await _rig.Loop.SleepAsync(TimeSpan.FromMilliseconds(_random.Pick(0, 5, 3000)));
        }
    }

    private void EndErrors()
    {
        var givesUp = _scratched is not null && _random.OneIn(3);
        var deadReturn = _scratched is not null && !givesUp && _model.Tolerance > 0 && _random.OneIn(2);
        if (givesUp)
        {
            Live(() => TryAsync(_rig.Engine.GiveUpAsync));
        }
        else if (deadReturn)
        {
            _dead.Clear();
        }
        else
        {
            _rig.Media.ForEach(medium => medium.UndoDamage());
        }

        Open();
        var hadWork = _rig.Volume("data").HasBlocksToRetry;
        Count("returns of former slabs", deadReturn && _rig.Engine.Store.Metadata.GroupsWithFormerSlabs.Count > 0);
        Count("lists that emptied by themselves", !givesUp && hadWork);
        _rig.CatchUp();
        if (givesUp)
        {
            GiveUpAndOverwrite();
        }

        for (var minutes = 0; minutes < 60 && _rig.Volume("data").HasUnreadableBlocks; minutes++)
        {
            _rig.Wait(TimeSpan.FromMinutes(1));
        }

        Assert.Empty(_rig.Status.Volumes[0].LostRanges);
        _rig.Media.ForEach(medium => medium.UndoDamage());
        _rig.Reopen([.. _dead]);
        _rig.Run(() => ReadAsync(0, Blocks));
    }

    private void GiveUpAndOverwrite()
    {
        // Slow errors could take the disk out, and its sectors with it.
        _errorDelay = TimeSpan.Zero;
        _rig.Close();
        Open();
        _rig.Scrub();
        _rig.Run(_rig.Engine.GiveUpAsync);
        _rig.Rebuild();
        var volume = _rig.Volume("data");
        Assert.Equal((false, 0), (volume.HasBlocksToRetry, _rig.Engine.Store.Metadata.GroupsWithFormerSlabs.Count));
        Count("lists given up", volume.HasUnreadableBlocks);
        var listed = volume.LostBlocks.All.ToList();
        foreach (var (first, end) in listed)
        {
            _rig.Run(() => WriteAsync((int)first, (int)(end - first)));
        }

        _rig.Run(() => ReadAsync(0, Blocks));
    }

    /// <summary>The next episode shows whether all the redundancy is back.</summary>
    private void Restore()
    {
        _rig.Rebuild();
        foreach (var old in Disks.Where(disk => !disk.TakesData).ToList())
        {
            _rig.Run(() => Disks.Contains(old) ? _rig.Engine.DiskAdmin.ReplaceAsync(old, _rig.NewDisk()) : Task.CompletedTask);
            _rig.CatchUp();
        }

        Assert.Equal((Health.Healthy, 0), (_rig.Status.State, _rig.Engine.Store.Metadata.GroupsWithFormerSlabs.Count));
        _rig.Close();
        _dead.UnionWith(Enumerable.Range(0, _rig.Media.Count).Where(index => Disks.All(disk => disk.Path != _rig.Media[index].Name)));
    }

    private async Task WriteAsync(int block, int blocks)
    {
        var (first, count, bytes) = (block * SectorsPerBlock, blocks * SectorsPerBlock, new byte[blocks * Block]);
        var write = _model.StartWrite(first, count, zeros: false);
        _model.Fill(bytes, first, write.Stamp);
        _model.EndWrite(write, first, count, succeeded: false);
        await _rig.Io.WriteAsync(_rig.Volume("data"), block * Block, bytes);
        _model.EndWrite(write, first, count, succeeded: true);
        var startedAt = _model.StartFlush();
        await _rig.Io.FlushAsync(_rig.Volume("data"));
        _model.EndFlush(startedAt);
    }

    private async Task ReadAsync(int block, int blocks)
    {
        var bytes = new byte[blocks * Block];
        await _rig.Io.ReadAsync(_rig.Volume("data"), block * Block, bytes);
        _model.EndRead(_model.StartRead(), block * SectorsPerBlock, bytes);
    }

    private async Task TryAsync(Func<Task> request)
    {
        try
        {
            await request();
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.Unavailable or MotleyError.Refused or MotleyError.NoSpace)
        {
            _rig.Host.Messages.Add(failure.Message);
        }
    }
}
