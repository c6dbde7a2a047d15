using Motley.Devices.Scheduling;
using Motley.Engine;
using Motley.Membership;
using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Placement;
using Motley.Primitives;
using Motley.Requests;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Running;

/// <summary>The engine on a scenario's drives, with one volume.</summary>
internal sealed class ModelledPool(Scenario scenario, VirtualClock clock)
{
    private readonly Dice _dice = new(~scenario.Seed);
    private readonly List<ModelledDisk> _disks = [];
    private readonly List<PoolDisk> _poolDisks = [];
    private IVolumeIo _io = null!;

    public PoolEngine Engine { get; private set; } = null!;

    public VolumeEntry Volume { get; private set; } = null!;

    public IReadOnlyList<ModelledDisk> Disks => _disks;

    /// <summary>By the disks' numbers, those that have left included.</summary>
    public IReadOnlyList<PoolDisk> PoolDisks => _poolDisks;

    /// <summary>The error that stopped the engine, if one did.</summary>
    public Exception? Bug => Engine.Store.RunState.Bug;

    public EngineSettings Settings => new()
    {
        Clock = clock.Provider,
        NewId = () => new Guid([.. BitConverter.GetBytes(_dice.Next()), .. BitConverter.GetBytes(_dice.Next())]),
        IsDummy = true,
        MemoryBytes = scenario.MemoryBytes ?? long.MaxValue,
        Warms = !scenario.IsClassic,
        UnitBytes = scenario.UnitBytes,
        Mode = !scenario.IsClassic ? Mode.Normal : scenario.HoldsDiskForRewrite ? Mode.ClassicHoldingDisks : Mode.Classic,
        CopiesInForeground = scenario.CopiesInForeground,
        BareSlabBytes = scenario.SlabBytes,
        BareExtentBytes = scenario.ExtentBytes,
        Placement = scenario.Placement,
        ProbesDisks = !scenario.IsClassic || scenario.ExpectedRate is not null,
        Moves = scenario.Moves with { StartsByItself = false, Tunes = scenario.Tunes },
        Schedule = new SchedulingPolicy
        {
            Scheduler = scenario.Scheduler,
            ReadsFirst = scenario.ReadsFirst,
            BackgroundPatienceMs = scenario.IsClassic ? double.PositiveInfinity : new SchedulingPolicy().BackgroundPatienceMs,
        },
    };

    public LayoutCriteria? Layout { get; private set; }

    /// <summary>Makes the pool, with no volume.</summary>
    public async Task FormatAsync()
    {
        _disks.AddRange(scenario.Disks.Select(NewDisk));
        Engine = await PoolEngine.CreateAsync("simulated", _disks, Settings);
        _io = Engine.Classic ?? (IVolumeIo)Engine.Io;
        _poolDisks.AddRange(Engine.Store.Metadata.Disks);
        _poolDisks.ForEach(disk => disk.Record = disk.Record with { Domain = DomainOf(disk.Index) });
    }

    /// <param name="halted">Is told of an error that stops the engine.</param>
    public async Task CreateAsync(Action<Exception> halted)
    {
        await FormatAsync();
        Engine.Store.RunState.Worsened += () =>
        {
            if (Bug is { } bug)
            {
                halted(bug);
            }
        };
        var metadata = Engine.Store.Metadata;
        var extents = Math.Ceiling(scenario.Fill * new Allocator(metadata).AvailableExtents(scenario.ChosenScheme));
        long? sizeBytes = scenario.Fill < 1 && extents > 0 ? (long)extents * metadata.Geometry.ExtentBytes : scenario.VolumeBytes;
        var readShare = (scenario.Workload as SyntheticWorkload)?.ReadShare ?? ExpectedLoad.UsualReadShare;
        var demand = Demand.Of(scenario.ExpectedRate is { } rate ? new ExpectedLoad(rate, readShare) : null);
        Volume = await Engine.Admin.CreateAsync("volume", sizeBytes, scenario.ChosenScheme, isThin: false, scenario.Pattern, demand);
        metadata.JobState = metadata.JobState with { LimitBytesPerSecond = scenario.RebuildBytesPerSecond ?? 0 };
        Layout = LayoutCriteria.Of(metadata);
        PretendToWrite();
        for (var disk = 0; disk < scenario.FailedDisks; disk++)
        {
            Fail(disk);
        }

        // The disks failed long ago, so the metadata knows of it.
        foreach (var group in Volume.Groups)
        {
            Engine.Store.Metadata.TryMarkStale(group);
        }

        await Engine.Io.FlushAsync(Volume);
    }

    public async Task FillAsync()
    {
        await Engine.Admin.ResizeAsync(Volume.Name, sizeBytes: null, mayDiscard: false);
        PretendToWrite();
    }

    /// <summary>A request that lies past the end of the volume wraps around. Classic mode takes whole blocks only.</summary>
    public (long OffsetBytes, long LengthBytes) Fit(in ClientRequest request)
    {
        var (size, grain) = (Volume.SizeBytes, scenario.IsClassic ? Block.Bytes : 1);
        var offset = request.OffsetBytes < size ? request.OffsetBytes : request.OffsetBytes % size;
        var skip = offset & (grain - 1);
        var length = request.LengthBytes == 0 ? 0 : Math.Min(size, (skip + request.LengthBytes + grain - 1) & -grain);
        return (Math.Min(offset - skip, size - length), length);
    }

    public ValueTask ServeAsync(Operation operation, long offsetBytes, long lengthBytes) => operation switch
    {
        Operation.Flush => new ValueTask(FlushAsync()),
        _ when lengthBytes == 0 => default,
        Operation.Trim => _io.TrimAsync(Volume, offsetBytes, lengthBytes),
        _ when lengthBytes > DummyBuffer.MostBytes => ServeInPiecesAsync(operation, offsetBytes, lengthBytes),
        Operation.Read => _io.ReadAsync(Volume, offsetBytes, DummyBuffer.Bytes((int)lengthBytes)),
        _ => _io.WriteAsync(Volume, offsetBytes, DummyBuffer.Bytes((int)lengthBytes)),
    };

    public string DomainOf(int disk) => scenario.DisksPerDomain > 1 ? $"domain{disk / scenario.DisksPerDomain}" : "";

    public bool HasFailed(int disk) => disk >= _poolDisks.Count || !_poolDisks[disk].InService;

    public void Fail(int disk) => _poolDisks[disk].TakeOut("the scenario says so");

    /// <summary>Returns the new disk's number.</summary>
    public async Task<int> JoinAsync(DriveProfile profile, Func<ModelledDisk, Task> join)
    {
        _disks.Add(NewDisk(profile, _disks.Count));
        await join(_disks[^1]);
        _poolDisks.Add(Engine.Store.Metadata.Disks[^1]);
        return _disks.Count - 1;
    }

    /// <summary>The papers' arrays had no metadata to flush, so classic mode pays for flushes only once a client asks for one.</summary>
    private Task FlushAsync()
    {
        _disks.ForEach(disk => disk.ChargesForFlushes = true);
        return _io.FlushAsync(Volume);
    }

    private void PretendToWrite()
    {
        if (!scenario.StartsEmpty)
        {
            foreach (var group in Volume.Groups)
            {
                group.StoredPages.Fill();

                // Free slots hold nothing.
                var end = group.Shape.StartOf(group.UsedSlots.SetCount);
                for (var page = group.Shape.Pages - 1; page > 0 && group.Shape.BlocksAround(page).First >= end; page--)
                {
                    group.StoredPages[page] = false;
                }
            }
        }

        if (scenario.StartsCold)
        {
            Engine.Warmer.Start();
        }
        else if (!scenario.IsClassic)
        {
            Engine.Warmer.Skip();
        }
    }

    private ModelledDisk NewDisk(DriveProfile profile, int number) =>
        new($"disk {number}", profile, profile.NewModel(scenario.CountsOverheads, _dice.NextShare()), clock)
        {
            ChargesForFlushes = !scenario.IsClassic,
            SizeBytes = (scenario.CutsDisksToSmallest ? scenario.Disks.Append(profile) : [profile]).Min(disk => disk.SizeBytes),
        };

    private async ValueTask ServeInPiecesAsync(Operation operation, long offsetBytes, long lengthBytes)
    {
        for (long done = 0; done < lengthBytes; done += DummyBuffer.MostBytes)
        {
            await ServeAsync(operation, offsetBytes + done, Math.Min(DummyBuffer.MostBytes, lengthBytes - done));
        }
    }
}
