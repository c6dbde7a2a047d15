using Motley.Directories;
using Motley.Membership;
using Motley.Models.Drives;
using Motley.Placement;
using Motley.Pools;
using Motley.Runtime;
using Motley.Scheduling;
using Motley.Simulation.Workloads;
using Motley.Volumes;

namespace Motley.Simulation.Running;

/// <summary>The engine on a scenario's drives, with one volume.</summary>
internal sealed class ModelledPool(Scenario scenario, VirtualClock clock)
{
    private readonly Dice _dice = new(~scenario.Seed);
    private readonly List<ModelledDisk> _disks = [];
    private readonly List<Member> _members = [];
    private Engine _engine = null!;
    private IVolumeIo _io = null!;

    public VolumeEntry Volume { get; private set; } = null!;

    public IReadOnlyList<ModelledDisk> Disks => _disks;

    /// <summary>The error that stopped the engine, if one did.</summary>
    public Exception? Bug => _engine.Store.Vitals.Bug;

    public EngineSettings Settings => new()
    {
        Clock = clock.Provider,
        NewId = () => new Guid([.. BitConverter.GetBytes(_dice.Next()), .. BitConverter.GetBytes(_dice.Next())]),
        IsPhantom = true,
        UnitBytes = scenario.UnitBytes,
        Mode = !scenario.IsClassic ? Mode.Normal : scenario.HoldsDiskForRewrite ? Mode.ClassicHoldingDisks : Mode.Classic,
        BareSlabBytes = scenario.SlabBytes,
        Moves = scenario.Moves with { StartsByItself = false },
        Schedule = new Schedule
        {
            Scheduler = scenario.Scheduler,
            ReadsFirst = scenario.ReadsFirst,
            BackgroundPatienceMs = scenario.IsClassic ? double.PositiveInfinity : new Schedule().BackgroundPatienceMs,
        },
    };

    public LayoutCriteria? Layout { get; private set; }

    public double? RebuildSeconds { get; private set; }

    /// <summary>Ends when the rebuilds and scrubs that events have started do.</summary>
    public Task Jobs { get; private set; } = Task.CompletedTask;

    /// <param name="halted">Is told of an error that stops the engine.</param>
    public async Task CreateAsync(Action<Exception> halted)
    {
        _disks.AddRange(scenario.Disks.Select(NewDisk));
        _engine = await Engine.CreateAsync("simulated", _disks, Settings);
        _engine.Store.Vitals.Worsened += () =>
        {
            if (Bug is { } bug)
            {
                halted(bug);
            }
        };
        _io = _engine.Classic ?? (IVolumeIo)_engine.Io;
        _members.AddRange(_engine.Store.Directory.Disks);
        var directory = _engine.Store.Directory;
        var extents = Math.Ceiling(scenario.Fill * new Allocator(directory).AvailableExtents(scenario.ChosenScheme));
        long? sizeBytes = scenario.Fill < 1 && extents > 0 ? (long)extents * directory.Geometry.ExtentBytes : null;
        Volume = await _engine.Admin.CreateAsync("volume", sizeBytes, scenario.ChosenScheme, isThin: false, scenario.Pattern);
        directory.Chores = directory.Chores with { LimitBytesPerSecond = scenario.RebuildBytesPerSecond ?? 0 };
        Layout = LayoutCriteria.Of(directory);
        foreach (var group in scenario.StartsEmpty ? [] : Volume.Groups)
        {
            group.StoredPages.Fill();
        }

        for (var disk = 0; disk < scenario.FailedDisks; disk++)
        {
            Fail(disk);
        }

        // The disks failed long ago, so the directory knows of it.
        foreach (var group in Volume.Groups)
        {
            _engine.Store.Directory.TryMarkStale(group);
        }

        await _engine.Io.FlushAsync(Volume);
    }

    /// <summary>A request that lies past the end of the volume wraps around. Classic mode takes whole blocks only.</summary>
    public (long OffsetBytes, long LengthBytes) Fit(in Request request)
    {
        var (size, grain) = (Volume.SizeBytes, scenario.IsClassic ? Block.Bytes : 1);
        var offset = request.OffsetBytes < size ? request.OffsetBytes : request.OffsetBytes % size;
        var skip = offset & (grain - 1);
        var length = request.LengthBytes == 0 ? 0 : Math.Min(size, (skip + request.LengthBytes + grain - 1) & -grain);
        return (Math.Min(offset - skip, size - length), length);
    }

    public ValueTask ServeAsync(Operation operation, long offsetBytes, long lengthBytes) => operation switch
    {
        Operation.Flush => new ValueTask(_io.FlushAsync(Volume)),
        _ when lengthBytes == 0 => default,
        Operation.Trim => _io.TrimAsync(Volume, offsetBytes, lengthBytes),
        _ when lengthBytes > Phantom.MostBytes => ServeInPiecesAsync(operation, offsetBytes, lengthBytes),
        Operation.Read => _io.ReadAsync(Volume, offsetBytes, Phantom.Bytes((int)lengthBytes)),
        _ => _io.WriteAsync(Volume, offsetBytes, Phantom.Bytes((int)lengthBytes)),
    };

    public bool HasFailed(int disk) => disk >= _members.Count || !_members[disk].InService;

    /// <summary>Makes an event happen, and tells what came of it.</summary>
    public async Task ApplyAsync(DiskEvent happening, Action<string> tell)
    {
        switch (happening)
        {
            case DiskEvent.Fail(_, var disk):
                Fail(disk);
                tell($"disk {disk} failed");
                break;
            case DiskEvent.Add(_, var drive):
                await JoinAsync(drive, disk => _engine.DiskAdmin.AddAsync([disk]));
                tell($"disk {_disks.Count - 1} ({drive.Name}) was added");
                break;
            case DiskEvent.Replace(_, var old, var drive):
                Fail(old);
                await JoinAsync(drive ?? _disks[old].Profile, disk => _engine.DiskAdmin.ReplaceAsync(_members[old], disk));
                tell($"disk {old} was replaced by disk {_disks.Count - 1}");
                Jobs = TellWhenRebuiltAsync([old], $"disk {_disks.Count - 1}", tell);
                break;
            case DiskEvent.Rebuild:
                await _engine.DiskAdmin.RebuildAsync();
                tell("a rebuild started");
                Jobs = TellWhenRebuiltAsync([.. Enumerable.Range(0, _members.Count).Where(HasFailed)], "the pool", tell);
                break;
            case DiskEvent.Scrub:
                await _engine.Mover.ScrubAsync();
                tell("a scrub started");
                Jobs = TellWhenScrubbedAsync(tell);
                break;
        }
    }

    private void Fail(int disk) => _members[disk].TakeOut("the scenario says so");

    private ModelledDisk NewDisk(DriveProfile profile, int number) =>
        new($"disk {number}", profile, profile.NewModel(scenario.CountsOverheads, _dice.NextShare()), clock);

    private async Task JoinAsync(DriveProfile profile, Func<ModelledDisk, Task> join)
    {
        _disks.Add(NewDisk(profile, _disks.Count));
        await join(_disks[^1]);
        _members.Add(_engine.Store.Directory.Disks[^1]);
    }

    private async Task TellWhenRebuiltAsync(int[] lost, string what, Action<string> tell)
    {
        var startMs = clock.NowMs;
        await _engine.Mover.Rebuilt;
        var isWhole = lost.All(disk => _engine.Store.Directory.UsedSlabs(_members[disk]) == 0);
        RebuildSeconds = isWhole ? (clock.NowMs - startMs) / 1000 : null;
        tell(isWhole ? $"{what} was rebuilt" : $"the rebuild of {what} stopped short");
        await _engine.Mover.Running;
    }

    private async Task TellWhenScrubbedAsync(Action<string> tell)
    {
        await _engine.Mover.Running;
        tell("the scrub ended");
    }

    private async ValueTask ServeInPiecesAsync(Operation operation, long offsetBytes, long lengthBytes)
    {
        for (long done = 0; done < lengthBytes; done += Phantom.MostBytes)
        {
            await ServeAsync(operation, offsetBytes + done, Math.Min(Phantom.MostBytes, lengthBytes - done));
        }
    }
}
